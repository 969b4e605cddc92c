"""From a user's array to the integer counts that every target takes."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microbeat.errors import InputError

MISSING = -(2**29)
COUNT_LIMIT = 2**24
USUAL_PERCENTILE = 75
_SCALED_BITS = 22
# Scaling to a wild outlier would flatten the signal, so its usual swing keeps this many bits.
_LEAST_SWING_BITS = 10


def as_array(samples: ArrayLike, *, may_be_empty: bool = False) -> NDArray[np.generic]:
    """The samples as an array of real numbers."""
    try:
        if isinstance(samples, np.ma.MaskedArray):
            samples = np.ma.filled(samples.astype(float), np.nan)
        array = np.asarray(samples)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (ValueError, TypeError, OverflowError) as error:
        raise InputError("samples must be numbers, in rows of equal length") from error
    if array.dtype.kind not in "iuf":
        raise InputError(f"samples must be real numbers, not {array.dtype}")
    if array.size == 0 and not may_be_empty:
        raise InputError("there are no samples")
    return array


def to_counts(samples: ArrayLike) -> NDArray[np.int32]:
    """Counts of shape (samples, channels).

    A channel of whole numbers within ±2^24 passes unchanged. Any other loses its median and is
    scaled by a power of two. A frame that holds NaN or infinity becomes MISSING in all channels.
    """
    array = as_array(samples)
    if array.ndim not in (1, 2):
        raise InputError(f"samples must be 1-D or (samples, channels), not of shape {array.shape}")
    columns = array.reshape(len(array), -1)
    if (whole := _unchanged(columns)) is not None:
        return whole
    counts = np.full(columns.shape, MISSING, np.int32)
    finite = np.isfinite(columns).all(axis=1)
    if finite.any():
        present = slice(None) if finite.all() else finite
        for channel in range(columns.shape[1]):
            counts[present, channel] = _channel_counts(columns[present, channel])
    return counts


def are_counts(values: NDArray[np.generic]) -> bool:
    return _unchanged(values) is not None


def _unchanged(values: NDArray[np.generic]) -> NDArray[np.int32] | None:
    with np.errstate(invalid="ignore"):
        counts = values.astype(np.int32, order="C")
    fits = counts.min() >= -COUNT_LIMIT and counts.max() < COUNT_LIMIT
    return counts if fits and np.array_equal(counts, values) else None


def shift_for(largest: float, usual: float) -> int:
    """The power of two for a channel with these distances from its median."""
    largest_bits, usual_bits = int(np.frexp(largest)[1]), int(np.frexp(usual)[1])
    return max(_SCALED_BITS - largest_bits, _LEAST_SWING_BITS - usual_bits)


def scaled(swing: NDArray[np.float64], shift: int) -> NDArray[np.float64]:
    with np.errstate(over="ignore"):
        return np.rint(np.ldexp(swing, shift)).clip(-(2**_SCALED_BITS), 2**_SCALED_BITS)


def _channel_counts(values: NDArray[np.generic]) -> NDArray[np.generic]:
    if are_counts(values):
        return values
    # A quarter of each value keeps the differences finite for any float.
    swing = values.astype(np.float64) / 4
    swing -= np.median(swing)
    size = np.abs(swing)
    moving = size[size > 0]
    if len(moving) == 0:
        return swing
    return scaled(swing, shift_for(moving.max(), np.percentile(moving, USUAL_PERCENTILE)))
