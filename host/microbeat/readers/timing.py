"""A table's chosen columns as evenly spaced samples at a known rate."""

from dataclasses import dataclass, replace

import numpy as np

from microbeat.errors import InputError
from microbeat.readers import clock as clocks
from microbeat.readers import limits
from microbeat.readers.grid import Grid, bridge_stutter, fit_grid, follow_drift
from microbeat.readers.steps import PERIOD_ROWS, typical_period
from microbeat.readers.table import HEAD_ROWS, Column, Table, counted
from microbeat.series import Series, Store, interpolated, padded, place, side_by_side

_CONTRADICTION = 0.01
# A rate is rounded for as long as the last sample moves by less than this.
_ROUNDING_S = 0.0005
_WANDER_S = 0.01
_STAGGERED_ROWS = 16


@dataclass
class Timed:
    samples: Series
    rate_hz: float
    start_s: float
    notes: list[str]


def time_roles(table: Table) -> dict[Column, str]:
    """The columns that are clocks, counters or text. A lone one must also be named so."""
    if table.all_signals or (len(table.columns) < 2 and not clocks.is_named_time(table.columns[0])):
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
    chosen: list[Column],
    roles: dict[Column, str],
    given_hz: float | None,
    markers: list[Column],
    most_missing: float,
) -> Timed:
    """`markers` are the columns that may hold a row of their own between the samples.

    `most_missing` is how many values may stand in for dropouts.
    """
    stated_hz = chosen[0].rate_hz
    if any(c.rate_hz != stated_hz or c.length != chosen[0].length for c in chosen):
        facts = (f"at {c.rate_hz:g} Hz" if c.rate_hz else f"with {c.length:,} rows" for c in chosen)
        rates = ", ".join(f"{c.label} {fact}" for c, fact in zip(chosen, facts, strict=True))
        raise InputError(f"the columns differ in rate ({rates}); choose others with --columns")
    rows = side_by_side([column.series for column in chosen])
    if all(np.isnan(block).all() for block in rows.blocks()):
        raise InputError(f"column {chosen[0].label} holds no numbers")
    head = ~np.isnan(rows[:HEAD_ROWS])
    if is_staggered := head.any(axis=0).all() and not head.all(axis=1).any():
        rows = rows.map(_in_first_columns_rows, margin=_STAGGERED_ROWS)
    beside = [column for column in roles if column not in chosen and column.length == len(rows)]
    timers = {role: [c for c in beside if roles[c] == role] for role in ("clock", "counter")}
    if timers["clock"]:
        clock = clocks.clock_for(chosen[0], timers["clock"])
        if 0 < 1.5 * clock.survey.filled < chosen[0].survey.filled < 1:
            # A sample that is missing from a packet keeps its place.
            clock = replace(clock, source=_for_every_row(clock.series, clock.is_date))
        stamped = _with_samples(rows, clock)
        if len(stamped.rows) > 2:
            return _by_clock(stamped, clock, given_hz, stated_hz, most_missing / len(chosen))

    if not (given_hz or stated_hz) and {"rr", "ibi", "nn"}.intersection(chosen[0].words):
        raise InputError(f"column {chosen[0].label} holds the intervals of beats, not a waveform")
    if timers["counter"] and not (given_hz or stated_hz):
        raise InputError(
            f"column {timers['counter'][0].label} counts by one, so it gives no rate; give --rate, "
            "which is 1000 only if that column is in milliseconds"
        )
    rate_hz, notes = settle_rate(given_hz, stated_hz, "the header")
    counters = [counter.series for counter in timers["counter"][:1]]
    store = Store(len(counters) + len(chosen))
    for span in rows.spans():
        block, keep = rows[span], np.ones(span.stop - span.start, bool)
        keep &= ~(np.isnan(block[:, 0]) & is_staggered)
        for marker in markers:
            keep &= ~np.isnan(block).all(axis=1) | np.isnan(marker.series[span])
        columns = [*(counter[span] for counter in counters), *block.T]
        store.append(columns if keep.all() else [column[keep] for column in columns])
    if events := len(rows) - store.length:
        notes.append(f"skipped {counted(events, 'row')} with an event but no sample")
    rows = store.rows(first=len(counters))
    slots = _slots_by_counter(store.column(0)) if counters else None
    return Timed(rows if slots is None else place(rows, slots), rate_hz, 0.0, notes)


def _in_first_columns_rows(block: np.ndarray) -> np.ndarray:
    """For sensors that each write rows of their own: each takes its next value to the first's."""
    rows, moved = np.flatnonzero(~np.isnan(block[:, 0])), np.full(block.shape, np.nan)
    for values, target in zip(block.T, moved.T, strict=True):
        if len(own := np.flatnonzero(~np.isnan(values))):
            nearest = own[np.searchsorted(own, rows).clip(max=len(own) - 1)]
            is_near = np.abs(nearest - rows) < _STAGGERED_ROWS
            target[rows[is_near]] = values[nearest[is_near]]
    return moved


@dataclass
class _Stamped:
    """The rows that hold a sample."""

    rows: Series
    stamps: Series
    after_blank: Series
    """For each step between them, whether a row without a sample was dropped there."""
    first: int
    last: int
    """The first and last one's numbers among all rows."""


def _with_samples(rows: Series, clock: Column) -> _Stamped:
    store, first, last = Store(2 + rows[:1].shape[1]), -1, -1
    for span in rows.spans():
        block = rows[span]
        kept = np.flatnonzero(~np.isnan(block).all(axis=1))
        if len(kept):
            after_blank = np.diff(kept, prepend=last - span.start) > 1
            columns = [clock.series[span], *block.T]
            if len(kept) < len(block):
                columns = [column[kept] for column in columns]
            store.append([after_blank, *columns])
            first = span.start + int(kept[0]) if first < 0 else first
            last = span.start + int(kept[-1])
    return _Stamped(store.rows(first=2), store.column(1), store.column(0).part(1), first, last)


def _by_clock(
    stamped: _Stamped,
    clock: Column,
    given_hz: float | None,
    stated_hz: float | None,
    most_missing: float,
) -> Timed:
    notes = []
    rows, stamps, after_blank = stamped.rows, stamped.stamps, stamped.after_blank
    head = stamps[:PERIOD_ROWS]
    steps = np.diff(head[~np.isnan(head)])
    if not len(steps):
        raise InputError(f"the clock in column {clock.label} is empty in the rows with samples")
    if is_reversed := np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0):
        rows, stamps, after_blank = (part.backwards() for part in (rows, stamps, after_blank))
        notes.append("the newest row comes first, so the rows were reversed")
    stamps = _for_every_row(stamps, clock.is_date)
    period, batch = typical_period(stamps[:PERIOD_ROWS])
    unit, unit_s = clocks.unit_of(clock, period, given_hz or stated_hz)
    grid = fit_grid(stamps, after_blank, period, batch, most_missing)
    clock_hz = _rounded(1 / (grid.period * unit_s), int(grid.slots.at(-1)))

    source = f"the clock in column {clock.label} ({unit})"
    if stated_hz and not _contradicts(stated_hz, clock_hz):
        rate_hz, said = settle_rate(given_hz, stated_hz, "the header")
    else:
        rate_hz, said = settle_rate(given_hz, clock_hz, source)
        if stated_hz and not given_hz:
            said.append(f"warning: the header says {stated_hz:g} Hz; --rate overrides the clock")
    wander_s = float(np.ptp(grid.drift.extremes())) / rate_hz
    # A rate that was given or stated means that the sensor is steady and the clock is not.
    least_s = max(_WANDER_S, max(3, grid.jitter) / rate_hz)
    wanders = not (given_hz or stated_hz) and wander_s > least_s
    notes += said + _describe(grid, rate_hz, wander_s if wanders else 0)
    samples = place(rows, grid.slots)
    may_stutter = len(samples) > len(rows) == clock.length
    samples = follow_drift(samples, grid) if wanders else samples
    samples, holes = bridge_stutter(samples, rate_hz) if may_stutter else (samples, 0)
    if holes:
        notes.append(f"warning: the clock skips briefly {holes:,} times; these were interpolated")
    start_s = stamps.at(0) * unit_s
    if not is_reversed:
        # Stamped blanks at either end are missing samples, and times count from the first.
        ends = (clock.series.part(0, stamped.first + 1), clock.series.part(stamped.last))
        lead, tail = (_blank_periods(end, grid.period) for end in ends)
        if lead or tail:
            samples = padded(samples, lead, tail)
            start_s -= lead / clock_hz
    return Timed(samples, rate_hz, start_s, notes)


def _blank_periods(stamps: Series, period: float) -> int:
    periods = np.nan_to_num((stamps.at(-1) - stamps.at(0)) / period)
    return int(np.clip(np.round(periods), 0, len(stamps) - 1))


def _for_every_row(stamps: Series, is_date: bool) -> Series:
    """Stamps without overflows, also where a logger stamps only the first row of each packet."""
    if not np.isnan(stamps.total()):
        return clocks.unwrapped(stamps, is_date)
    store = Store(2)
    for span in stamps.spans():
        block = stamps[span]
        store.append([span.start + np.flatnonzero(~np.isnan(block)), block[~np.isnan(block)]])
    at, known = store.column(0), clocks.unwrapped(store.column(1), is_date)
    period = float(np.median(known.steps()[:PERIOD_ROWS] / at.steps()[:PERIOD_ROWS]))
    # A lost packet is a jump before the next stamp, not a slower pace all through the last packet.
    is_lost = known.steps().map(lambda time, rows: time > 1.5 * period * rows, at.steps())
    is_steady = is_lost.total() < 0.05 * len(at)
    between = interpolated(len(stamps), at, known)

    def fetch(start: int, stop: int) -> np.ndarray:
        near, rows = at.rows_between(start, stop, margin=1), np.arange(start, stop)
        heads = at[near]
        packet = np.maximum(np.searchsorted(heads, rows, side="right") - 1, 0)
        is_open = np.append(is_lost[near][: len(heads) - 1] * is_steady, 1)[packet] > 0
        carried = known[near][packet] + (rows - heads[packet]) * period
        return np.where(is_open | (rows < heads[0]), carried, between[start:stop])

    return Series(len(stamps), fetch).stored()


def _slots_by_counter(counts: Series) -> Series | None:
    """Where the rows belong if the counter skips; None if it never does or is erratic."""
    low, high = counts.extremes()
    if np.isnan(low) or len(counts) < 2:
        return None
    steps = counts.steps().map(lambda steps: np.where(steps < 0, steps + high - low + 1, steps))
    least, most = steps.extremes()
    return None if most == 1 or least < 1 or steps.total() > 2 * len(counts) else steps.running()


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
