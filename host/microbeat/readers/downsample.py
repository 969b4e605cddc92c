"""Bringing a sound card's rate down to one that the profiles accept."""

from collections.abc import Callable

import numpy as np

from microbeat.readers.table import Progress

HIGHEST_RATE_HZ = 2000
_AIM_HZ = 1000
_BLOCK_SAMPLES = 1 << 20
# resample_poly's filter reaches this many output samples to either side.
_MARGIN = 10


def factor_for(rate_hz: float) -> int:
    return 1 if rate_hz <= HIGHEST_RATE_HZ else round(rate_hz / _AIM_HZ)


def downsample(
    fetch: Callable[[int, int], np.ndarray], length: int, factor: int, progress: Progress
) -> np.ndarray:
    """Low-pass without delay and keep every `factor`th row of `fetch(start, stop)`."""
    from scipy.signal import resample_poly

    stride = _BLOCK_SAMPLES // factor * factor
    pieces = []
    level = None
    for start in range(0, length, stride):
        lead = min(start, _MARGIN * factor)
        block = fetch(start - lead, min(start + stride + _MARGIN * factor, length))
        # Without its level, a constant stays exactly constant.
        level = np.nan_to_num(block[0]) if level is None else level
        slow = resample_poly(block - level, 1, factor, axis=0, padtype="edge") + level
        pieces.append(slow[lead // factor : (lead + stride) // factor])
        progress(min((start + stride) / length, 1.0))
    return np.concatenate(pieces)
