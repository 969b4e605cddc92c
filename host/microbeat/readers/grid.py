"""Stamped rows, placed on an even grid: jitter is evened out and dropouts are left empty."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from microbeat.errors import InputError
from microbeat.readers import limits
from microbeat.readers.steps import (
    BLOCK_ROWS,
    NEIGHBOURS,
    lost_time,
    mend_stalls,
    mend_strays,
    typical_period,
)

_STUTTER_S = 0.025
_STUTTER_EVERY_S = 5
_SMOOTHED_STAMPS = 64


@dataclass
class Grid:
    slots: np.ndarray
    """For each row, its index among evenly spaced samples."""
    period: float
    drift: np.ndarray
    """For each row, by how many periods the smoothed clock is ahead of its slot."""
    jitter: float
    """How many periods the stamps stray from the smoothed clock, at most."""
    restarts: int
    """How often the clock jumped back for good."""


def fit_grid(stamps: np.ndarray, after_blank: np.ndarray, channels: int) -> Grid:
    """`after_blank` tells, for each step, whether a row without a sample was dropped there."""
    period, batch = typical_period(stamps)
    steps = np.diff(stamps)
    mend_strays(steps, period, NEIGHBOURS * period * batch)
    restarts = steps < -NEIGHBOURS * period * batch
    # How long a reset took is unknown, so one missing sample marks it.
    steps[restarts] = 2 * period
    mend_stalls(steps, period, batch)
    slots, period = _slots(steps, restarts, after_blank, period, batch, channels)

    # Of rows that share a stamp only one is on time, and the others would tilt the fit.
    is_packet_end = np.append(steps > period * batch / 2, False)
    fitted = is_packet_end if batch > 2 and is_packet_end.sum() > 2 else slice(None)
    ahead = np.concatenate([[0], np.cumsum(steps, out=steps)]) / period - slots
    del steps
    centred = slots - slots[fitted].mean()
    stretch = float(centred[fitted] @ ahead[fitted] / (centred[fitted] @ centred[fitted]))
    if not (period > 0 and stretch > -1):
        raise InputError("its clock does not advance; give --rate")
    centred *= stretch
    ahead -= centred
    ahead /= 1 + stretch
    window = min(int(_SMOOTHED_STAMPS * batch), len(ahead))
    drift = ndimage.uniform_filter1d(ahead, window, mode="reflect", output=centred)
    ahead -= drift
    drift -= drift[0]
    jitter = float(max(ahead.max(), -ahead.min()))
    return Grid(slots, period * (1 + stretch), drift, jitter, int(restarts.sum()))


def _slots(
    steps: np.ndarray,
    restarts: np.ndarray,
    after_blank: np.ndarray,
    period: float,
    batch: float,
    channels: int,
) -> tuple[np.ndarray, float]:
    """Each row's index once the dropouts are counted in, and a better period."""
    lost = np.empty_like(steps)
    start = 0
    for block in np.array_split(steps, len(steps) // BLOCK_ROWS + 1):
        lost[start : start + len(block)] = lost_time(block, period, batch)
        start += len(block)
    marked = after_blank & (steps > (batch + 0.5) * period) & (lost == 0)
    lost[marked] = steps[marked] - period
    intact = (lost == 0) & ~restarts
    if batch < 1.5 and intact.any() and (mean := float(steps.mean(where=intact))) > 0:
        period = mean
    missing = np.round(lost / period, out=lost)
    missing[restarts] = 1
    if not missing.sum() * channels <= limits.MISSING_VALUES:
        raise InputError(
            f"its clock jumps by {missing.max():.3g} samples after row {missing.argmax() + 1:,}, "
            "too far for a dropout; split the file there"
        )
    slots = np.arange(len(steps) + 1)
    slots[1:] += np.cumsum(missing, out=missing).astype(np.int64)
    return slots, period


def place(values: np.ndarray, grid: Grid, follow_drift: bool) -> np.ndarray:
    """One column on the grid. Only a clock whose pace wanders makes it interpolate."""
    placed = np.full(grid.slots[-1] + 1, np.nan)
    placed[grid.slots] = values
    if not follow_drift or len(known := np.flatnonzero(~np.isnan(placed))) < 2:
        return placed
    times = np.maximum.accumulate(grid.slots + grid.drift)
    positions = np.interp(np.arange(int(times[-1]) + 1), times, grid.slots)
    bridged = np.interp(np.arange(len(placed)), known, placed[known])
    # The spline would turn a constant into rounding noise, were the level left in.
    level = bridged[0]
    even = ndimage.map_coordinates(bridged - level, [positions], order=3, mode="nearest") + level
    is_lost = np.isnan(placed)
    even[is_lost[np.floor(positions).astype(int)] | is_lost[np.ceil(positions).astype(int)]] = (
        np.nan
    )
    return even


def bridge_stutter(samples: np.ndarray, rate_hz: float) -> int:
    """Interpolate short holes, in place, if they are so many that no interval would be left.

    Returns how many there were.
    """
    edges = np.diff(np.isnan(samples).all(axis=1), prepend=False, append=False)
    holes = np.flatnonzero(edges).reshape(-1, 2)
    holes = holes[np.diff(holes)[:, 0] <= max(2, _STUTTER_S * rate_hz)]
    if len(holes) < max(10, len(samples) / rate_hz / _STUTTER_EVERY_S):
        return 0
    slots = np.concatenate([np.arange(start, stop) for start, stop in holes])
    for column in samples.T:
        if len(known := np.flatnonzero(~np.isnan(column))):
            column[slots] = np.interp(slots, known, column[known])
    return len(holes)
