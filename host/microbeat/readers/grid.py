"""Stamped rows, placed on an even grid: jitter is evened out and dropouts are left empty."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from microbeat.errors import InputError
from microbeat.readers.steps import (
    LONGEST_STALL_ROWS,
    NEIGHBOURS,
    lost_time,
    mend_stalls,
    mend_strays,
)
from microbeat.series import Series, Store, interpolated, row_numbers, side_by_side

_STUTTER_S = 0.025
_STUTTER_EVERY_S = 5
_SMOOTHED_STAMPS = 64
# A cubic spline forgets a sample within this many.
_SPLINE_REACH = 32
_RESTART = -1


@dataclass
class Grid:
    slots: Series
    """For each row, its index among evenly spaced samples."""
    period: float
    drift: Series
    """For each row, by how many periods the smoothed clock is ahead of its slot."""
    jitter: float
    """How many periods the stamps stray from the smoothed clock, at most."""
    restarts: int
    """How often the clock jumped back for good."""


def fit_grid(
    stamps: Series, after_blank: Series, period: float, batch: float, most_missing: float
) -> Grid:
    """`after_blank` tells, for each step, whether a row without a sample was dropped there."""
    steps, lost, period = _mended(stamps.steps(), after_blank, period, batch)
    missing = lost.map(lambda lost: np.where(lost == _RESTART, 1, np.round(lost / period)))
    slots = row_numbers(len(stamps))
    if missing_count := missing.total():
        if not missing_count <= most_missing:
            raise InputError(_describe_jump(missing))
        slots = missing.map(lambda missing: missing + 1).running()
    ahead = steps.running().map(lambda elapsed, slots: elapsed / period - slots, slots)

    # Of rows that share a stamp only one is on time, and the others would tilt the fit.
    weights = slots.map(np.ones_like)
    is_packet_end = steps.map(lambda steps: steps > period * batch / 2)
    if batch > 2 and is_packet_end.total() > 2:
        weights = is_packet_end
    middle = weights.map(np.multiply, slots.part(0, len(weights))).total() / weights.total()
    moments = np.zeros(2)
    for rows in weights.spans():
        centred = weights[rows] * (slots[rows] - middle)
        moments += centred @ ahead[rows], centred @ centred
    stretch = float(moments[0] / moments[1])
    if not (period > 0 and stretch > -1):
        raise InputError("its clock does not advance; give --rate")

    window = min(int(_SMOOTHED_STAMPS * batch), len(slots))

    def smoothed(ahead: np.ndarray, slots: np.ndarray) -> np.ndarray:
        level = (ahead - stretch * (slots - middle)) / (1 + stretch)
        smooth = ndimage.uniform_filter1d(level, window, mode="reflect")
        return np.stack([smooth, np.abs(level - smooth)]).T

    store, jitter = Store(1), 0.0
    for block in ahead.map(smoothed, slots, margin=window).blocks():
        store.append([block[:, 0]])
        jitter = max(jitter, float(block[:, 1].max()))
    first = store.column(0).at(0)
    drift = store.column(0).map(lambda smooth: smooth - first)
    restarts = int(lost.map(lambda lost: lost == _RESTART).total())
    return Grid(slots, period * (1 + stretch), drift, jitter, restarts)


def _mended(
    steps: Series, after_blank: Series, period: float, batch: float
) -> tuple[Series, Series, float]:
    """The steps without their damage, the time lost in each, and a better period."""

    def mend(steps: np.ndarray, after_blank: np.ndarray) -> np.ndarray:
        mend_strays(steps, period, NEIGHBOURS * period * batch)
        restarts = steps < -NEIGHBOURS * period * batch
        # How long a reset took is unknown, so one missing sample marks it.
        steps[restarts] = 2 * period
        mend_stalls(steps, period, batch)
        lost = lost_time(steps, period, batch)
        marked = (after_blank > 0) & (steps > (batch + 0.5) * period) & (lost == 0)
        lost[marked] = steps[marked] - period
        lost[restarts] = _RESTART
        return np.stack([steps, lost]).T

    store, intact = Store(2), np.zeros(2)
    for block in steps.map(mend, after_blank, margin=LONGEST_STALL_ROWS).blocks():
        store.append(block.T)
        is_intact = block[:, 1] == 0
        intact += block[:, 0].sum(where=is_intact), np.count_nonzero(is_intact)
    better = float(intact[0] / intact[1]) if batch < 1.5 and intact[0] > 0 else period
    return store.column(0), store.column(1), better


def _describe_jump(missing: Series) -> str:
    size, row = max((missing[r].max(), r.start + missing[r].argmax() + 1) for r in missing.spans())
    return (
        f"its clock jumps by {size:.3g} samples after row {row:,}, "
        "too far for a dropout; split the file there"
    )


def follow_drift(placed: Series, grid: Grid) -> Series:
    """Interpolated to an even rate, for a clock whose pace wanders."""
    times = grid.slots.map(np.add, grid.drift).running(np.maximum).part(1)
    positions = interpolated(int(times.at(-1)) + 1, times, grid.slots)

    def fetch(start: int, stop: int) -> np.ndarray:
        at = positions[start:stop]
        first = max(int(at[0]) - _SPLINE_REACH, 0)
        near = placed[first : int(at[-1]) + _SPLINE_REACH]
        return np.stack([_spline(values, at - first) for values in near.T], axis=1)

    return Series(len(positions), fetch).stored()


def _spline(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    is_lost = np.isnan(values)
    if not len(known := np.flatnonzero(~is_lost)):
        return np.full(len(positions), np.nan)
    bridged = np.interp(np.arange(len(values)), known, values[known])
    # The spline would turn a constant into rounding noise, were the level left in.
    level = bridged[0]
    even = ndimage.map_coordinates(bridged - level, [positions], order=3, mode="nearest") + level
    below, above = np.floor(positions).astype(int), np.ceil(positions).astype(int)
    return np.where(is_lost[below] | is_lost[above], np.nan, even)


def bridge_stutter(samples: Series, rate_hz: float) -> tuple[Series, int]:
    """Interpolate short holes, if they are so many that no interval would be left.

    Returns the samples, and how many holes there were.
    """
    longest = int(max(2, _STUTTER_S * rate_hz))

    def in_hole(block: np.ndarray) -> np.ndarray:
        """2 where a short hole starts, and 1 in the rest of it."""
        edges = np.diff(np.isnan(block).all(axis=1), prepend=False, append=False)
        holes = np.flatnonzero(edges).reshape(-1, 2)
        holes = holes[np.diff(holes)[:, 0] <= longest]
        marks = np.zeros(len(block) + 1, np.int8)
        marks[holes[:, 0]], marks[holes[:, 1]] = 1, -1
        return (np.cumsum(marks) + (marks == 1))[:-1]

    def bridged(values: np.ndarray, marks: np.ndarray) -> np.ndarray:
        values, slots = values.copy(), np.flatnonzero(marks)
        if len(known := np.flatnonzero(~np.isnan(values))):
            values[slots] = np.interp(slots, known, values[known])
        return values

    marks = samples.map(in_hole, margin=longest + 1)
    holes = int(marks.map(lambda marks: marks == 2).total())
    if holes < max(10, len(samples) / rate_hz / _STUTTER_EVERY_S):
        return samples, 0
    samples, marks = samples.stored(), marks.stored()
    columns = map(samples.column, range(samples[:1].shape[1]))
    return side_by_side([c.map(bridged, marks, margin=longest + 1) for c in columns]), holes
