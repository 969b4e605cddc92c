"""Regenerates shared_specs/vectors/ from the simulator and the reference.

python tools/make_vectors.py
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from microbeat import paths
from microbeat.parity import storage
from microbeat.parity.cases import FAULTS, Case
from microbeat.parity.vector import Vector, expect, expect_camera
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


# By the kind of signal that a profile names.
SCENES = {
    "ecg": Scene(250, 1, 14, {"heart_rate": 84}),
    "pulse": Scene(72.16, 2, 40, {"breath_rate": 18}),
    "piezo": Scene(100, 2, 24, {"heart_rate": 78, "breath_rate": 20}),
    "imu": Scene(104, 3, 14, {"heart_rate": 72}),
    "breath": Scene(12.5, 2, 64, {"breath_rate": 20, "apnoeas": [(32, 13)]}),
    "speckle": Scene(53, 2, 24, {"breath_rate": 20, "frame_size": 16}),
}
_TEST_PROFILES = Path(__file__).parents[1] / "tests" / "parity" / "profiles"
_GAP_BEFORE_END_S = (2.3, 2.1)


def _scene(profile: Profile) -> Vector:
    scene = SCENES[profile.signal]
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
    return expect(profile, scene.rate_hz, counts)


def _extremes() -> Vector:
    profile = load_profile("ecg")
    faults = tuple((name, i / len(FAULTS), 0.5) for i, name in enumerate(FAULTS))
    case = Case(profile.min_rate_hz, 1, 8, seed=0, swing_bits=25, faults=faults)
    return expect(profile, case.rate_hz, case.counts(profile))


def main() -> None:
    profiles = map(load_profile, [*profile_names(), *sorted(_TEST_PROFILES.glob("*.toml"))])
    texts = {
        p.name: storage.dumps(_scene(p), f"A synthetic {p.signal} signal with one gap.")
        for p in profiles
    }
    texts["extremes"] = storage.dumps(_extremes(), "Full-scale noise, steps and lost samples.")
    frames = simulate("speckle", seconds=42, rate_hz=8, frame_size=5).samples.astype(np.uint8)
    texts["camera"] = storage.dumps(expect_camera(frames, 8), "Synthetic speckle frames.")
    paths.VECTORS.mkdir(exist_ok=True)
    for stale in paths.VECTORS.glob("*.json"):
        stale.unlink()
    for name, text in texts.items():
        (paths.VECTORS / f"{name}.json").write_text(text, encoding="utf-8", newline="\n")
        print(f"{name}.json: {len(text) // 1024} KiB")


if __name__ == "__main__":
    main()
