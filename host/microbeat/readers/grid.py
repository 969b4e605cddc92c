"""Stamped rows, placed on an even grid: jitter is evened out and dropouts are left empty.

A stamp that is late and then caught up with is jitter. A delay that stays is a dropout.
Everything here is in the clock's own unit.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from microbeat.errors import InputError
from microbeat.readers import limits

_NEIGHBOURS = 16
_LONG_BURSTS = 6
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


def fit_grid(stamps: np.ndarray, after_blank: np.ndarray, channels: int) -> Grid:
    """`after_blank` tells, for each step, whether a row without a sample was dropped there."""
    period, batch = typical_period(stamps)
    stamps = _without_strays(stamps - stamps[0], period * batch)
    steps = np.diff(stamps)
    restarts = steps < -_NEIGHBOURS * period * batch
    # How long a reset took is unknown, so one missing sample marks it.
    stamps = stamps + np.concatenate([[0], np.cumsum(np.where(restarts, 2 * period - steps, 0))])
    stamps = _without_stalls(stamps, period, batch)
    lost = _lost_time(stamps, period, batch)
    excess = np.diff(stamps) - period
    marked = (restarts | after_blank) & (excess > (batch - 0.5) * period) & (lost == 0)
    lost[marked] = excess[marked]

    intact = lost == 0
    if intact.any() and (mean := np.diff(stamps)[intact].mean()) > 0 and batch < 1.5:
        period = mean
    missing = np.round(lost / period)
    missing[restarts] = 1
    if not missing.sum() * channels <= limits.MISSING_VALUES:
        raise InputError(
            f"its clock jumps by {missing.max():,.0f} samples after row {missing.argmax() + 1:,}, "
            "too far for a dropout; split the file there"
        )
    slots = np.concatenate([[0], np.cumsum(missing.astype(np.int64) + 1)])

    centred = slots - slots.mean()
    period = float(centred @ stamps / (centred @ centred))
    if not period > 0:
        raise InputError("its clock does not advance; give --rate")
    ahead = stamps / period - slots
    window = min(int(_SMOOTHED_STAMPS * batch), len(ahead))
    drift = ndimage.uniform_filter1d(ahead, window, mode="reflect")
    jitter = float(np.abs(ahead - drift).max())
    return Grid(slots, period, drift - drift[0], jitter, int(restarts.sum()))


def place(values: np.ndarray, grid: Grid, follow_drift: bool) -> np.ndarray:
    """One column on the grid. Only a clock whose pace wanders makes it interpolate."""
    placed = np.full(grid.slots[-1] + 1, np.nan)
    placed[grid.slots] = values
    known = np.flatnonzero(~np.isnan(placed))
    if not follow_drift or len(known) < 2:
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


def _without_strays(stamps: np.ndarray, step: float) -> np.ndarray:
    """Replace a stamp that lost or gained a digit on the wire by one between its neighbours."""
    if len(stamps) < 8:
        return stamps
    padded = np.concatenate([[stamps[1] - step], stamps, [stamps[-2] + step]])
    before, after = padded[:-2], padded[2:]
    far = _NEIGHBOURS * step
    outside = (stamps < np.minimum(before, after) - far) | (
        stamps > np.maximum(before, after) + far
    )
    return np.where(outside & (np.abs(after - before) < far), (before + after) / 2, stamps)


def _without_stalls(stamps: np.ndarray, period: float, batch: float) -> np.ndarray:
    """Spread out the rows that a stalled logger stamped all at once when it woke."""
    lateness = stamps - period * np.arange(len(stamps))
    rises = np.diff(lateness)
    for step in np.flatnonzero(rises > _LONG_BURSTS * batch * period):
        ahead = lateness[step + 1 : step + 1 + int(min(2 * rises[step] / period, 100_000))]
        if ahead.min() - lateness[step] < rises[step] / 4:
            ahead[: ahead.argmin()] = ahead.min()
    return lateness + period * np.arange(len(stamps))


def _lost_time(stamps: np.ndarray, period: float, batch: float) -> np.ndarray:
    """For each step, how long the dropout in it lasts; 0 if there is none."""
    steps = np.diff(stamps)
    excess = steps - period
    burst = period * batch
    width = int(_NEIGHBOURS * max(batch / 4, 1)) | 1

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
