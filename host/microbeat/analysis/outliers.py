"""Outliers, by the median absolute deviation (MAD) or by Grubbs's test."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from scipy.ndimage import median_filter

from microbeat.analysis.timeline import Flags, Floats
from microbeat.errors import InputError

MAD_TO_SD = 1.4826


def mad_outliers(values: ArrayLike, limit: float = 3.0, *, neighbours: int | None = None) -> Flags:
    """Flag values more than `limit` scaled MADs from the median, and those that are not finite.

    With `neighbours`, the median and the MAD run along the series, over that many values.

    >>> mad_outliers([10, 11, 9, 10, 12, 30]).tolist()
    [False, False, False, False, False, True]
    """
    series = np.asarray(values, float)
    known = np.isfinite(series)
    flags = ~known
    if known.any():
        deviation = np.abs(series[known] - running_median(series[known], neighbours))
        spread = MAD_TO_SD * running_median(deviation, neighbours)
        # Coarse values can be mostly equal. A MAD of 0 would then flag the smallest step.
        spread[spread == 0] = np.sqrt(np.pi / 2) * deviation.mean()
        flags[known] = deviation > limit * spread
    return flags


def grubbs_outliers(values: ArrayLike, alpha: float = 0.05) -> Flags:
    """Flag what Grubbs's two-sided test rejects, one value at a time, and what is not finite.

    The test assumes that the other values are normally distributed.

    >>> grubbs_outliers([10, 11, 9, 10, 12, 30]).tolist()
    [False, False, False, False, False, True]
    """
    if not 0 < alpha < 1:
        raise InputError(f"alpha must lie between 0 and 1, not {alpha}")
    series = np.asarray(values, float)
    if series.ndim != 1:
        raise InputError(f"values must be 1-D, not of shape {series.shape}")
    order = np.argsort(series)
    order = order[np.isfinite(series[order])]
    middle = len(order) // 2
    ranked = series[order] - series[order[middle : middle + 1]]
    # Sums run outwards from the median, so that a huge outlier leaves no rounding error behind.
    powers = np.array([ranked, ranked**2])
    below = np.cumsum(powers[:, :middle][:, ::-1], axis=1)[:, ::-1]
    sums = np.concatenate([-below, np.zeros((2, 1)), np.cumsum(powers[:, middle:], axis=1)], axis=1)
    low, stop = 0, len(ranked)
    while (count := stop - low) > 2 and ranked[low] < ranked[stop - 1]:
        mean, mean_square = (sums[:, stop] - sums[:, low]) / count
        sd = np.sqrt(max(mean_square - mean**2, 0) * count / (count - 1))
        t = special.stdtrit(count - 2, 1 - alpha / (2 * count))
        limit = sd * (count - 1) * t / np.sqrt(count * (count - 2 + t**2))
        under, over = mean - ranked[low], ranked[stop - 1] - mean
        if max(under, over) <= limit:
            break
        low, stop = (low + 1, stop) if under > over else (low, stop - 1)
    flags = np.ones(len(series), bool)
    flags[order[low:stop]] = False
    return flags


def running_median(values: Floats, neighbours: int | None) -> Floats:
    if neighbours is None or len(values) <= neighbours:
        return np.full(len(values), np.median(values) if len(values) else np.nan)
    return np.asarray(median_filter(values, neighbours, mode="mirror"))
