"""Regenerates shared_specs/vectors/ from the simulator and the reference.

python tools/make_vectors.py [NAME ...]
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from microbeat import paths
from microbeat.design import design
from microbeat.parity import storage
from microbeat.parity.cases import FAULTS, Case
from microbeat.parity.vector import expect, expect_camera
from microbeat.profiles import Profile, load_profile, profile_names
from microbeat.reference.camera import frame_sums
from microbeat.samples import MISSING
from microbeat.simulate import simulate


class Scene(NamedTuple):
    """Just long enough for the detectors to lock: the emulator has to run it too."""

    rate_hz: float
    channels: int
    seconds: float
    options: dict[str, Any]


# By profile, or else by the kind of signal that it names.
SCENES = {
    "ecg": Scene(250, 1, 14, {"heart_rate": 84}),
    "pulse": Scene(72.16, 2, 40, {"breath_rate": 18}),
    "piezo": Scene(100, 2, 24, {"heart_rate": 78, "breath_rate": 20}),
    "piezo-seat": Scene(50, 1, 44, {"heart_rate": 78, "breath_rate": 20}),
    "imu": Scene(104, 3, 22, {"heart_rate": 72, "breath_rate": 24}),
    "breath": Scene(12.5, 2, 64, {"breath_rate": 20, "apnoeas": [(32, 13)]}),
    "speckle": Scene(53, 2, 24, {"breath_rate": 20, "frame_size": 16}),
}
_GAP_BEFORE_END_S = (2.3, 2.1)


def _scene(profile: Profile) -> str:
    scene = SCENES.get(profile.name) or SCENES[profile.signal]
    scene = scene._replace(
        rate_hz=max(scene.rate_hz, profile.min_rate_hz),
        channels=int(np.clip(scene.channels, profile.min_channels, profile.max_channels)),
    )
    camera = profile.signal == "speckle"
    counts = simulate(
        profile.signal,
        seconds=scene.seconds,
        rate_hz=scene.rate_hz,
        channels=None if camera else scene.channels,
        **scene.options,
    ).samples
    counts = frame_sums(counts, scene.rate_hz) if camera else counts
    counts[slice(*(-round(s * scene.rate_hz) for s in _GAP_BEFORE_END_S))] = MISSING
    vector = expect(profile, scene.rate_hz, counts)
    return storage.dumps(vector, f"A synthetic {profile.signal} signal with one gap.")


def _extremes() -> str:
    profile = load_profile("ecg")
    faults = tuple((name, i / len(FAULTS), 0.5) for i, name in enumerate(FAULTS))
    case = Case(profile.min_rate_hz, 1, 8, seed=0, swing_bits=25, faults=faults)
    vector = expect(profile, case.rate_hz, case.counts(profile))
    return storage.dumps(vector, "Full-scale noise, steps and lost samples.")


def _camera() -> str:
    frames = simulate("speckle", seconds=42, rate_hz=8, frame_size=5).samples.astype(np.uint8)
    return storage.dumps(expect_camera(frames, 8), "Synthetic speckle frames.")


def _earlier_profiles() -> dict[str, Profile]:
    """Enough of them to run each stage that only stored plans and captures still name."""

    def stages(profile: Profile) -> set[str]:
        scene = SCENES.get(profile.name) or SCENES[profile.signal]
        return set(design(profile, scene.rate_hz, scene.channels).stage_names())

    covered = set[str]().union(*(stages(load_profile(name)) for name in profile_names()))
    earlier = {
        f"{path.stem}-{path.parent.name}": load_profile(path)
        for path in sorted(paths.PROFILES.glob("earlier/*/*.toml"))
    }
    chosen: dict[str, Profile] = {}
    while True:
        name = max(earlier, key=lambda name: len(stages(earlier[name]) - covered))
        if stages(earlier[name]) <= covered:
            return chosen
        chosen[name] = earlier[name]
        covered |= stages(earlier[name])


def main() -> None:
    profiles = map(load_profile, profile_names())
    makers: dict[str, Callable[[], str]] = {p.name: partial(_scene, p) for p in profiles}
    makers |= {name: partial(_scene, p) for name, p in _earlier_profiles().items()}
    makers |= {"ecg-extremes": _extremes, "camera": _camera}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(makers)}; or all")
    names = parser.parse_args().names
    for unknown in set(names) - set(makers):
        parser.error(f"there is no vector {unknown!r}")
    for path in paths.VECTORS.glob("*-[0-9]*.json"):
        if path.stem not in makers:
            path.unlink()
    for name, make in makers.items():
        if not names or name in names or name.removesuffix("-extremes") in names:
            path, text = paths.VECTORS / f"{name}.json", make()
            same = path.is_file() and path.read_text(encoding="utf-8") == text
            path.write_text(text, encoding="utf-8", newline="\n")
            print(f"{path.name}: {len(text) // 1024} KiB, {'unchanged' if same else 'changed'}")


if __name__ == "__main__":
    main()
