"""What the steps between a clock's stamps show: its period, damage, stalls and dropouts.

A stamp that is late and then caught up with is jitter. A delay that stays is a dropout.
Everything here is in the clock's own unit.
"""

import numpy as np
from scipy import ndimage

from microbeat.errors import InputError

NEIGHBOURS = 16
PERIOD_ROWS = 1 << 19
_LONG_BURSTS = 6
LONGEST_STALL_ROWS = 20_000


def typical_period(stamps: np.ndarray) -> tuple[float, float]:
    """The time from row to row, dropouts aside, and how many rows arrive under one stamp."""
    steps = np.diff(stamps)
    if _is_steady(steps):
        usual = np.median(steps)
        is_plain = (np.abs(steps - usual) < 0.8 * usual) | _is_rounding(steps)
        return float(steps[is_plain].mean()), 1.0
    coarse = stamps[:: max(len(stamps) // 16, 1)]
    strides = np.diff(coarse)
    if not (strides > 0).any():
        raise InputError("its clock does not advance; give --rate")
    rough = np.median(strides[strides > 0]) / max(len(stamps) // 16, 1)
    advances = np.flatnonzero(np.diff(stamps, prepend=-np.inf) > rough / 8)
    marks = advances[:: int(np.clip(len(advances) // 8, 1, 32))]
    periods = np.diff(stamps[marks]) / np.diff(marks)
    if not (periods > 0).any():
        return float(rough), 1.0
    return float(np.median(periods[periods > 0])), len(stamps) / len(advances)


def mend_strays(steps: np.ndarray, period: float, far: float) -> None:
    """Put a stamp that lost or gained a digit on the wire between its neighbours."""
    if len(steps) < 8:
        return
    for step in np.flatnonzero(np.abs(steps[:-1]) > far):
        both = steps[step] + steps[step + 1]
        if abs(both) < far and steps[step] * steps[step + 1] < 0:
            steps[step : step + 2] = both / 2
    for end in (0, -1):
        if abs(steps[end]) > far:
            steps[end] = period


def mend_stalls(steps: np.ndarray, period: float, batch: float) -> None:
    """Spread out the rows that a stalled logger stamped all at once when it woke."""
    for step in np.flatnonzero(steps > (_LONG_BURSTS * batch + 1) * period):
        ahead = steps[step : step + int(min(2 * steps[step] / period, LONGEST_STALL_ROWS)) + 1]
        lateness = np.cumsum(ahead - period)
        if lateness.min() < lateness[0] / 4:
            caught_up = ahead[: lateness.argmin() + 1]
            caught_up[:] = caught_up.mean()


def lost_time(steps: np.ndarray, period: float, batch: float) -> np.ndarray:
    """For each step, how long the dropout in it lasts; 0 if there is none."""
    excess = steps - period
    if np.abs(excess).max() < 0.1 * period:
        return np.zeros(len(steps))
    burst = period * batch
    width = int(NEIGHBOURS * max(batch / 4, 1)) | 1

    def lasting(excess: np.ndarray) -> np.ndarray:
        """Stamps come late, never early, so the least lateness nearby is the true one."""
        lateness = np.concatenate([[0], np.cumsum(excess)])
        before = ndimage.minimum_filter1d(lateness, width, mode="nearest", origin=width // 2)
        after = ndimage.minimum_filter1d(lateness, width, mode="nearest", origin=-(width // 2))
        return after[1:] - before[:-1]

    # Long dropouts are taken out first, or the steps beside them would pass for dropouts too.
    long = np.where(excess > _LONG_BURSTS * burst, excess, 0)
    stays = lasting(excess - long)
    threshold = np.clip(6 * np.median(np.abs(stays)), 0.8 * burst, 4 * burst)
    if _is_steady(steps):
        threshold = 0.8 * period
    lost = np.minimum(stays, excess)
    lost[(lost <= threshold) | _is_rounding(steps)] = 0
    if not _is_steady(steps):
        # At either end there are too few rows to tell jitter from a short dropout.
        lost[:width] = lost[-width:] = 0
    return np.where(long > 0, np.maximum(long + stays, 0), lost)


def _is_steady(steps: np.ndarray) -> bool:
    """Whether nearly all steps are alike, and hardly any makes up for a late one."""
    usual = np.median(steps)
    return bool(
        np.mean(np.abs(steps - usual) < 0.3 * usual) > 0.85 and np.mean(steps < usual / 2) < 0.002
    )


def _is_rounding(steps: np.ndarray) -> np.ndarray:
    """Double steps of a clock that ticks about once a row, such as millis() at 977 Hz."""
    tick = np.median(steps)
    doubles = np.abs(steps - 2 * tick) < tick / 100
    is_one_digit = tick > 0 and abs(np.log10(tick) - round(np.log10(tick))) < 1e-3
    return doubles & (is_one_digit and doubles.sum() >= 5)
