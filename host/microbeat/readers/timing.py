"""A table's chosen columns as evenly spaced samples at a known rate."""

from dataclasses import dataclass

import numpy as np

from microbeat.errors import InputError
from microbeat.readers import clock as clocks
from microbeat.readers import limits
from microbeat.readers.grid import Grid, bridge_stutter, fit_grid, place
from microbeat.readers.steps import typical_period
from microbeat.readers.table import Column, Table, counted

_CONTRADICTION = 0.01
# A rate is rounded for as long as the last sample moves by less than this.
_ROUNDING_S = 0.0005
_WANDER_S = 0.01


@dataclass
class Timed:
    samples: np.ndarray
    rate_hz: float
    start_s: float
    notes: list[str]


def time_roles(table: Table) -> dict[Column, str]:
    """The columns that are clocks, counters or text. A lone column is always the signal."""
    if table.all_signals or len(table.columns) < 2:
        return {}
    roles = {}
    for column in table.columns:
        if column.is_text:
            roles[column] = "text"
        elif clocks.is_counter(column):
            roles[column] = "counter"
        elif clocks.is_clock(column):
            roles[column] = "clock"
        elif column.is_date or column.words[:1] in (["time"], ["timestamp"]):
            roles[column] = "erratic clock"
    return roles


def even_samples(
    chosen: list[Column], roles: dict[Column, str], given_hz: float | None, markers: list[Column]
) -> Timed:
    """`markers` are the columns that may hold a row of their own between the samples."""
    stated_hz = chosen[0].rate_hz
    if any(column.rate_hz != stated_hz for column in chosen):
        rates = ", ".join(f"{column.label} at {column.rate_hz:g} Hz" for column in chosen)
        raise InputError(f"the columns differ in rate ({rates}); choose others with --columns")
    has_sample = np.logical_or.reduce([~np.isnan(column.values) for column in chosen])
    if not has_sample.any():
        raise InputError(f"column {chosen[0].label} holds no numbers")
    timers = {
        role: [column for column in roles if roles[column] == role and column not in chosen]
        for role in ("clock", "counter")
    }
    if timers["clock"] and has_sample.sum() > 2:
        return _by_clock(chosen, clocks.finest(timers["clock"]), has_sample, given_hz)

    if timers["counter"] and not (given_hz or stated_hz):
        raise InputError(
            f"column {timers['counter'][0].label} counts by one, which may be samples or "
            "milliseconds; give --rate (1000 for milliseconds)"
        )
    rate_hz, notes = settle_rate(given_hz, stated_hz, "the header")
    is_event = np.zeros(len(has_sample), bool)
    for marker in markers:
        is_event |= ~has_sample & ~np.isnan(marker.values)
    if is_event.any():
        notes.append(f"skipped {counted(is_event.sum(), 'row')} with an event but no sample")
    rows = np.flatnonzero(~is_event)
    slots = _slots_by_counter(timers["counter"][0], rows) if timers["counter"] else None
    if slots is None:
        return Timed(np.stack([c.values[rows] for c in chosen], axis=1), rate_hz, 0.0, notes)
    samples = np.full((slots[-1] + 1, len(chosen)), np.nan)
    for index, column in enumerate(chosen):
        samples[slots, index] = column.values[rows]
    return Timed(samples, rate_hz, 0.0, notes)


def _by_clock(
    chosen: list[Column], clock: Column, has_sample: np.ndarray, given_hz: float | None
) -> Timed:
    notes = []
    rows = np.flatnonzero(has_sample)
    stamps = clock.values[rows]
    known = stamps[~np.isnan(stamps)] if np.isnan(stamps).any() else stamps
    if len(known) < 2:
        raise InputError(f"the clock in column {clock.label} is empty in the rows with samples")
    if np.count_nonzero(known[1:] < known[:-1]) > np.count_nonzero(known[1:] > known[:-1]):
        rows, stamps, known = rows[::-1], stamps[::-1], known[::-1]
        notes.append("the newest row comes first, so the rows were reversed")
    stamps = _filled(clocks.unwrapped(known, clock.is_date), ~np.isnan(stamps))
    stated_hz = chosen[0].rate_hz
    unit, unit_s = clocks.unit_of(clock, typical_period(stamps)[0], given_hz or stated_hz)
    grid = fit_grid(stamps, np.abs(np.diff(rows)) > 1, len(chosen))
    clock_hz = _rounded(1 / (grid.period * unit_s), int(grid.slots[-1]))

    source = f"the clock in column {clock.label} ({unit})"
    if stated_hz and not _contradicts(stated_hz, clock_hz):
        rate_hz, said = settle_rate(given_hz, stated_hz, "the header")
    else:
        rate_hz, said = settle_rate(given_hz, clock_hz, source)
        if stated_hz and not given_hz:
            said.append(f"warning: the header says {stated_hz:g} Hz; --rate overrides the clock")
    wander_s = float(np.ptp(grid.drift)) / rate_hz
    # A rate that was given or stated means that the sensor is steady and the clock is not.
    follow_drift = not (given_hz or stated_hz) and wander_s > max(_WANDER_S, 3 / rate_hz)
    notes += said + _describe(grid, rate_hz, wander_s if follow_drift else 0)
    samples = np.stack([place(c.values[rows], grid, follow_drift) for c in chosen], axis=1)
    if has_sample.all() and (holes := bridge_stutter(samples, rate_hz)):
        notes.append(f"warning: the clock skips briefly {holes:,} times; these were interpolated")
    start_s = float(stamps[0] * unit_s)
    if rows[0] < rows[-1]:
        # Stamped blanks at either end are missing samples, and times count from the first.
        ends = (clock.values[: rows[0] + 1], clock.values[rows[-1] :])
        lead, tail = (_blank_periods(end, grid.period) for end in ends)
        if lead or tail:
            samples = np.pad(samples, ((lead, tail), (0, 0)), constant_values=np.nan)
            start_s -= lead / clock_hz
    return Timed(samples, rate_hz, start_s, notes)


def _blank_periods(stamps: np.ndarray, period: float) -> int:
    periods = np.nan_to_num((stamps[-1] - stamps[0]) / period)
    return int(np.clip(np.round(periods), 0, len(stamps) - 1))


def _filled(known: np.ndarray, is_stamped: np.ndarray) -> np.ndarray:
    """Stamps for every row, where a logger stamps only the first of each packet."""
    if is_stamped.all():
        return known
    rows, at = np.arange(len(is_stamped)), np.flatnonzero(is_stamped)
    beyond = rows - np.clip(rows, at[0], at[-1])
    return np.interp(rows, at, known) + beyond * np.median(np.diff(known) / np.diff(at))


def _slots_by_counter(counter: Column, rows: np.ndarray) -> np.ndarray | None:
    """Where the rows belong if the counter skips; None if it never does or is erratic."""
    counts = counter.values[rows]
    steps = np.diff(counts)
    if np.isnan(counts).any():
        return None
    steps[steps < 0] += counts.max() - counts.min() + 1
    if (steps == 1).all() or steps.min() < 1 or steps.sum() > 2 * len(rows):
        return None
    return np.concatenate([[0], np.cumsum(steps)]).astype(np.int64)


def settle_rate(
    given_hz: float | None, found_hz: float | None, source: str
) -> tuple[float, list[str]]:
    if given_hz is None:
        if found_hz is None:
            raise InputError("it has no usable clock and states no rate; give --rate")
        try:
            return limits.check_rate(found_hz), [f"rate: {found_hz:.7g} Hz, from {source}"]
        except InputError:
            raise InputError(
                f"{source} gives {found_hz:g} Hz, which is impossible; give --rate"
            ) from None
    if found_hz and _contradicts(given_hz, found_hz):
        return given_hz, [
            f"warning: --rate {given_hz:g} contradicts {source}, which gives {found_hz:.7g} Hz; "
            f"using {given_hz:g} Hz"
        ]
    return given_hz, []


def _contradicts(one_hz: float, other_hz: float) -> bool:
    return abs(one_hz - other_hz) > _CONTRADICTION * other_hz


def _rounded(rate_hz: float, samples: int) -> float:
    """The roundest rate that fits, so that 250 Hz stamped in milliseconds is exactly 250."""
    for digits in range(9):
        rounded = round(rate_hz, digits)
        if rounded and abs(samples / rounded - samples / rate_hz) < _ROUNDING_S:
            return rounded
    return rate_hz


def _describe(grid: Grid, rate_hz: float, wander_s: float) -> list[str]:
    notes = []
    if grid.jitter > 0.1:
        notes.append(
            f"evened out stamps that jitter by up to {1000 * grid.jitter / rate_hz:.3g} ms"
        )
    if wander_s:
        notes.append(f"the pace wanders by {1000 * wander_s:,.0f} ms, so samples were interpolated")
    if grid.restarts:
        notes.append(
            f"warning: the clock jumps back {counted(grid.restarts, 'time')}; "
            "the parts were joined with a gap of one sample"
        )
    return notes
