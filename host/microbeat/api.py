"""The one call that most programs need."""

import os
from collections.abc import Callable

from numpy.typing import ArrayLike

from microbeat import targets
from microbeat.design import design
from microbeat.errors import InputError
from microbeat.events import Event, from_records, with_whole_gaps
from microbeat.profiles import Profile, Range, load_profile
from microbeat.samples import as_array, to_counts


def process(
    samples: ArrayLike,
    rate_hz: float,
    profile: str | os.PathLike[str] | Profile,
    target: str = "host",
    *,
    heart_rate: Range | None = None,
    breath_rate: Range | None = None,
    progress: Callable[[float], None] | None = None,
) -> list[Event]:
    """Find the beats and breaths in a recording.

    `samples` is 1-D or (samples, channels): counts of up to 24 bits, or floats in any unit, with
    NaN for a lost sample. `profile` is a name or a TOML path. `target` is `host`, `native`,
    `micropython`, `bytecode`, `ulab`, `pico`, or a board's port or URL; all give equal events.
    `heart_rate` and `breath_rate` are (low, high) a minute, in place of the profile's ranges; a
    rate outside is withheld. `progress` is called with the share done.

    Events come in the order in which a board sends them, so each kind is in time order.

    >>> import numpy as np
    >>> belt = np.sin(2 * np.pi * 0.25 * np.arange(0, 90, 0.04))
    >>> statuses = [e for e in process(belt, 25, "breath") if e.kind == "status"]
    >>> round(statuses[-1].breath_rate)
    15
    """
    loaded = load_profile(profile, heart_rate=heart_rate, breath_rate=breath_rate)
    array = as_array(samples)
    if array.ndim == 3 and loaded.signal == "speckle":
        design(loaded, rate_hz, 2)  # refuse an impossible rate before the long work
        array = targets.frame_sums(array, rate_hz, target, progress=progress)
    if array.ndim == 2 and array.shape[1] > loaded.max_channels >= array.shape[0]:
        raise InputError(
            f"samples of shape {array.shape} look transposed: pass (samples, channels)"
        )
    counts = to_counts(array)
    plan = design(loaded, rate_hz, counts.shape[1])
    records = targets.run(plan, counts, target, progress=progress)
    return list(with_whole_gaps(from_records(zip(*records.T.tolist(), strict=True))))
