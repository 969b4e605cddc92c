"""Checks that a target computes what the reference does, bit for bit, at every stage."""

import os
from collections.abc import Callable, Iterable
from contextlib import nullcontext

import numpy as np
from numpy.typing import ArrayLike

from microbeat.parity.compare import Mismatch, ParityError, compare, compare_camera
from microbeat.parity.vector import expect, expect_camera
from microbeat.profiles import Profile, load_profile
from microbeat.samples import as_array, to_counts
from microbeat.targets import Target, open_target

__all__ = ["Mismatch", "ParityError", "assert_parity"]


def assert_parity(
    samples: ArrayLike,
    rate_hz: float,
    profile: str | os.PathLike[str] | Profile,
    target: str | Target = "micropython",
    *,
    blocks: Iterable[int] | None = None,
    heap_lock: bool = False,
    progress: Callable[[float], None] | None = None,
) -> None:
    """Raise ParityError, an AssertionError, unless every stage's output equals the reference's.

    The first four arguments are those of `microbeat.process`. The error names the first stage and
    sample that differ, and both values. `blocks` gives the frames in each call of the device's
    `feed`, and repeats. With `heap_lock`, allocating after start-up raises a TargetError.
    """
    __tracebackhide__ = True  # for pytest
    loaded = load_profile(profile)
    array = as_array(samples)
    with nullcontext(target) if target == "native" else open_target(target) as chosen:
        mismatch = None
        if array.ndim == 3:
            video = expect_camera(np.asarray(array), rate_hz)
            mismatch = compare_camera(video, chosen, heap_lock=heap_lock)
            array = video.sums
        if mismatch is None:
            vector = expect(loaded, rate_hz, to_counts(array))
            mismatch = compare(
                vector, chosen, blocks=blocks, heap_lock=heap_lock, progress=progress
            )
    if mismatch:
        raise ParityError(mismatch)
