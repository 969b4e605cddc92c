"""Band-pass, template matching and Pan-Tompkins, each alone and without a profile.

Each takes the targets of `process`, and gives the same integers on all. On a board they are the
classes of `ubeat.routines`.

>>> from microbeat.simulate import simulate
>>> ecg = simulate("ecg", seconds=20, rate_hz=250, heart_rate=60).samples.ravel()
>>> beats = pan_tompkins(ecg, 250)
>>> clean = bandpass(ecg, 250, 1, 30)
>>> scores = match_template(clean, clean[beats[5] - 25 : beats[5] + 25])
>>> bool(scores[beats[5] - 25] == 1000), bool(scores[beats[6] - 25] > 900)
(True, True)
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microbeat.errors import InputError
from microbeat.routines.kinds import BandPass, PanTompkins, TemplateMatch
from microbeat.routines.running import run
from microbeat.samples import COUNT_LIMIT, as_array, to_counts

__all__ = ["bandpass", "match_template", "pan_tompkins"]

_LEAST_ROUNDED_SWING = 64


def bandpass(
    counts: ArrayLike, rate_hz: float, low_hz: float, high_hz: float, *, target: str = "host"
) -> NDArray[np.int64]:
    """Filter 1-D or (samples, channels) counts causally, with a gain of 1 in the band."""
    array = _complete(counts, "counts", (1, 2))
    low, high = float(array.min()), float(array.max())
    too_fine = high - low < _LEAST_ROUNDED_SWING and not np.array_equal(array, np.rint(array))
    if too_fine or not -COUNT_LIMIT <= round(low) <= round(high) < COUNT_LIMIT:
        raise InputError(f"scale values of {low:g} to {high:g} to whole counts within ±2^24")
    frames = np.rint(array.astype(float)).astype(np.int32).reshape(len(array), -1)
    routine = BandPass(rate_hz, low_hz, high_hz, frames.shape[1])
    return run(routine, frames, target).reshape(array.shape)


def match_template(
    counts: ArrayLike, template: ArrayLike, *, target: str = "host"
) -> NDArray[np.int64]:
    """The correlation, −1000 to 1000, of `template` with each `counts[i : i + len(template)]`."""
    signal, pattern = _one_channel(counts, "counts"), _one_channel(template, "the template")
    routine = TemplateMatch(pattern[:, 0].tolist())
    if len(pattern) > len(signal):
        raise InputError(f"the template has {len(pattern)} counts, the signal only {len(signal)}")
    return run(routine, signal, target)[len(pattern) - 1 :]


def pan_tompkins(counts: ArrayLike, rate_hz: float, *, target: str = "host") -> NDArray[np.int64]:
    """The sample numbers of the R waves, in an ECG such as `process` takes."""
    frames = to_counts(counts)
    return run(PanTompkins(rate_hz, frames.shape[1]), frames, target)


def _complete(values: ArrayLike, name: str, dimensions: tuple[int, ...]) -> NDArray[Any]:
    array = as_array(values)
    if array.ndim not in dimensions:
        raise InputError(f"{name} cannot have the shape {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"there is a NaN or an infinity in {name}: fill it in first")
    return array


def _one_channel(values: ArrayLike, name: str) -> NDArray[np.int32]:
    counts = to_counts(_complete(values, name, (1, 2)))
    if counts.shape[1] != 1:
        raise InputError(f"{name} must be one channel, not {counts.shape[1]}")
    return counts
