"""Bringing a sound card's rate down to one that the profiles accept."""

import numpy as np

from microbeat.readers.table import Progress
from microbeat.series import Series, Store

HIGHEST_RATE_HZ = 2000
_AIM_HZ = 1000
_BLOCK_SAMPLES = 1 << 18
# resample_poly's filter reaches this many output samples to either side.
_MARGIN = 10


def factor_for(rate_hz: float) -> int:
    return 1 if rate_hz <= HIGHEST_RATE_HZ else round(rate_hz / _AIM_HZ)


def downsample(rows: Series, factor: int, progress: Progress) -> Store:
    """Low-pass without delay and keep every `factor`th row."""
    from scipy.signal import resample_poly

    stride = _BLOCK_SAMPLES // factor * factor
    # Without its level, a constant stays exactly constant.
    level = np.nan_to_num(rows[:1][0])
    store = Store(len(level))
    for start in range(0, len(rows), stride):
        lead = min(start, _MARGIN * factor)
        block = rows[start - lead : start + stride + _MARGIN * factor]
        slow = resample_poly(block - level, 1, factor, axis=0, padtype="edge") + level
        store.append(slow[lead // factor : (lead + stride) // factor].T)
        progress(min((start + stride) / len(rows), 1.0))
    return store
