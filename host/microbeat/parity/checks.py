"""The inputs that `microbeat verify` runs, each made only when its turn comes."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microbeat import paths
from microbeat.errors import MicrobeatError, ProfileError
from microbeat.parity import storage
from microbeat.parity.cases import random_case
from microbeat.parity.compare import (
    Mismatch,
    compare,
    compare_camera,
    compare_checksums,
    compare_reference,
)
from microbeat.parity.vector import CameraVector, Vector, expect, expect_camera
from microbeat.profiles import Profile
from microbeat.runtimes import Board
from microbeat.samples import to_counts
from microbeat.targets import Target

Check = tuple[str, Vector | CameraVector]

# Odd sizes, so that blocks end at ever-changing places in a hop.
BLOCKS = (1, 997, 13, 2999)
_DRAWS = 20


def vector_paths() -> list[Path]:
    found = sorted(paths.VECTORS.glob("*.json"))
    if not found:
        raise MicrobeatError(f"there are no test vectors in {paths.VECTORS}")
    return found


def stored(files: Iterable[Path]) -> Iterator[Check]:
    for path in files:
        yield f"vector {path.stem}", storage.load(path)


def random(profiles: Iterable[Profile], count: int, seconds: float, seed: int) -> Iterator[Check]:
    for profile in profiles:
        for number in range(count):
            generator = np.random.default_rng([seed, number, *profile.name.encode()])
            yield f"random {profile.name} {number + 1}", _draw(profile, seconds, generator)


def _draw(profile: Profile, seconds: float, generator: np.random.Generator) -> Vector:
    """A user's profile may be refused at many rates; at its default one, that is an error."""
    for _ in range(_DRAWS):
        case = random_case(profile, seconds, generator)
        try:
            return expect(profile, case.rate_hz, case.counts(profile))
        except ProfileError:
            continue
    case = replace(case, rate_hz=profile.default_rate_hz, channels=profile.default_channels)
    return expect(profile, case.rate_hz, case.counts(profile))


def recorded(name: str, samples: NDArray[Any], rate_hz: float, profile: Profile) -> Iterator[Check]:
    if samples.ndim == 3:
        video = expect_camera(samples, rate_hz)
        yield f"{name}, frames", video
        samples = video.sums
    yield name, expect(profile, rate_hz, to_counts(samples))


def run(
    vector: Vector | CameraVector,
    target: Target | None,
    progress: Callable[[float], None] | None = None,
) -> Mismatch | None:
    """Without a target, the reference is what is checked."""
    if isinstance(vector, CameraVector):
        return compare_camera(vector, target or "host")
    if target is None:
        return compare_reference(vector)
    mismatch = None
    if isinstance(target.runtime, Board) and target.runtime.has_crc32():
        mismatch = compare_checksums(vector, target, blocks=BLOCKS, progress=progress)
        if not mismatch:
            return None
    return compare(vector, target, blocks=BLOCKS, progress=progress) or mismatch
