"""Outliers by the median and the median absolute deviation (MAD)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter

from microbeat.analysis.timeline import Flags, Floats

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


def running_median(values: Floats, neighbours: int | None) -> Floats:
    if neighbours is None or len(values) <= neighbours:
        return np.full(len(values), np.median(values) if len(values) else np.nan)
    return np.asarray(median_filter(values, neighbours, mode="mirror"))
