"""Which columns count time or samples, and in what unit."""

import re
from dataclasses import replace

import numpy as np

from microbeat.errors import InputError
from microbeat.labelled import words_of
from microbeat.readers.table import HEAD_ROWS, Column
from microbeat.series import Series

_TIME_WORDS = (
    "time",
    "stamp",
    "clock",
    "tick",
    "elapsed",
    "epoch",
    "unix",
    "date",
    "zeit",
)
_TIME_NAMES = {"t", "ts", "tempo", "tiempo", "temps", "tijd", "tid", "czas", "uptime"}
_COUNTER_WORDS = {
    "n",
    "i",
    "nseq",
    "seq",
    "index",
    "idx",
    "counter",
    "row",
    "frame",
    "no",
    "nr",
    "id",
}
_UNITS = {
    "seconds": (1.0, r"s|secs?|seconds?|sekunden?"),
    "milliseconds": (1e-3, r"ms|msecs?|millis|milliseconds?"),
    "microseconds": (1e-6, r"[uμ]s|[uμ]secs?|micros|microseconds?"),
    "nanoseconds": (1e-9, r"ns|nsecs?|nanos|nanoseconds?"),
    "minutes": (60.0, r"min|minutes?"),
    "hours": (3600.0, r"hrs|hours?"),
    "days": (86_400.0, r"days?"),
    "Siemens ticks of 2.5 ms": (2.5e-3, r"tics"),
}
_DECIMAL_UNITS = list(_UNITS)[:4]
UNIX_TIMES_S = (1e9, 4e9)
_USUAL_RATES_HZ = (10, 2500)
_OTHER_TICKS_HZ = (32_768, 1e4, 1e7)  # a watch crystal, Xsens and .NET
_POSSIBLE_RATES_HZ = (1, 50_000)


def is_named_time(column: Column) -> bool:
    return names_time(column.name)


def names_time(name: str) -> bool:
    words = words_of(name)
    if any(word.startswith(_TIME_WORDS) for word in words):
        return True
    # S1 and T2 are sensors.
    if not words or re.search(r"\d", name):
        return False
    return words[0] in _TIME_NAMES or (len(words) == 1 and _named_unit(name) is not None)


def is_counter(column: Column) -> bool:
    """Whether it counts the rows one by one, perhaps starting again at some power of two."""
    values = _head(column)
    steps = np.diff(values)
    if column.is_date or is_named_time(column) or len(steps) < 2:
        return False
    if _within(values[0], UNIX_TIMES_S) and column.survey.filled < 0.5:
        return False  # A packet a second.
    is_whole = bool((values == np.round(values)).all())
    is_named = bool(_COUNTER_WORDS.intersection(column.words))
    if is_named and steps.min() >= 0 and steps.max() == 1 and column.rate_hz:
        # It counts packets, or has stuck at its highest value.
        return True
    return is_whole and np.mean(steps == 1) > (0.7 if is_named or steps.min() < -2 else 0.97)


def is_clock(column: Column) -> bool:
    """Whether it keeps running one way, as no heartbeat or breath does."""
    values = _head(column)
    is_named = column.is_date or is_named_time(column)
    # A stamp may be out of order with its neighbours and still belong to a clock.
    for lag in (1, max(len(values) // 64, 1)) if is_named else (1,):
        steps = np.diff(values[::lag])
        forward, back = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        if is_named and max(forward, back) > 10 * min(forward, back):
            return True
        if forward >= 4 and back <= forward // 50:
            return True
    return False


def as_clock(column: Column) -> Column:
    """A column of the times from row to row becomes their sum. Any other is returned as it is."""
    words = set(column.words)
    is_time = words & {"t", "time"} or _named_unit(column.name)
    is_step = "dt" in words or ("delta" in words and is_time)
    if not is_step or column.is_date or is_clock(column) or not (_head(column) >= 0).all():
        return column
    elapsed = column.series.map(np.nan_to_num).running().part(1)
    return replace(column, source=elapsed)


def clock_for(signal: Column, clocks: list[Column]) -> Column:
    """Where each signal has a clock of its own, that one. Else the one whose steps are most even:
    the sensor's, not the phone's."""
    before = [clock for clock in clocks if clock.number < signal.number]
    if before and before[-1].name:
        clocks = [c for c in clocks if c is before[-1] or c.name != before[-1].name]
    clocks = [c for c in clocks if abs(c.survey.filled - signal.survey.filled) < 0.01] or clocks

    def unevenness(column: Column) -> float:
        # Packets of different sizes have a stamp each.
        steps = np.abs(np.diff(_head(column))) / np.diff(np.flatnonzero(~np.isnan(column.head)))
        low, middle, high = np.percentile(steps, (2, 50, 98))
        spread = (high - low) / middle if middle else np.inf
        return round(spread, 3) + (0 if column.is_date or is_named_time(column) else 1)

    return min(clocks, key=unevenness)


def unit_of(clock: Column, period: float, expected_hz: float | None) -> tuple[str, float]:
    """The unit's description and its length in seconds. `period` is a sample's, in that unit."""
    if clock.is_date:
        return "dates", 1.0
    if unit := _named_unit(clock.name):
        return unit, _UNITS[unit][0]
    first = float(_head(clock)[0])
    rates_hz = {unit: 1 / (period * _UNITS[unit][0]) for unit in _UNITS}
    if 2e4 < first < 1e6 and period < 2e-6:
        return "days, judged by their size", _UNITS["days"][0]
    if expected_hz:
        for ticks_hz in (expected_hz, *_OTHER_TICKS_HZ):
            if abs(ticks_hz / period / expected_hz - 1) < 0.01:
                return f"ticks of {ticks_hz:g} Hz", 1 / ticks_hz
        unit = min(_DECIMAL_UNITS, key=lambda unit: abs(np.log(rates_hz[unit] / expected_hz)))
        return unit, _UNITS[unit][0]
    possible = [u for u in _DECIMAL_UNITS if _within(rates_hz[u], _POSSIBLE_RATES_HZ)]
    likely = (
        [unit for unit in possible if _within(first * _UNITS[unit][0], UNIX_TIMES_S)]
        or [unit for unit in possible if _within(rates_hz[unit], _USUAL_RATES_HZ)]
        or [unit for unit in possible if unit == "seconds" and period < 0.5]
    )
    if len(likely) == 1:
        return f"{likely[0]}, judged by their size", _UNITS[likely[0]][0]
    readings = " or ".join(f"{rates_hz[unit]:.6g} Hz if in {unit}" for unit in possible)
    raise InputError(
        f"the unit of the clock in column {clock.label} is unclear"
        f"{f' ({readings})' if readings else ''}; give --rate"
    )


def unwrapped(stamps: Series, is_date: bool) -> Series:
    """Carry a timer past its overflow, and a time of day past the hour, noon or midnight."""
    steps, top = stamps.steps(), stamps.extremes()[1]
    if top <= 0 or steps.extremes()[0] >= -top / 2:
        return stamps
    slack = max(100 * np.percentile(np.abs(steps[:HEAD_ROWS]), 90), is_date)

    def wraps(span: float) -> Series:
        return steps.map(lambda s: span * ((s < -span / 2) & (s + span > 0) & (s + span <= slack)))

    # A column of fractions, beside one of seconds, starts again at a power of ten.
    limits = [2 ** np.ceil(np.log2(top + 1)), 10 ** np.ceil(np.log10(top + 1))]
    for span in (3600, 43_200, 86_400) if is_date else sorted(limits):
        if wraps(span).total():
            return stamps.map(np.add, wraps(span).running())
    return stamps


def named_unit_s(name: str) -> float | None:
    """The length in seconds of the unit in a column's name."""
    unit = _named_unit(name)
    return _UNITS[unit][0] if unit else None


def _named_unit(name: str) -> str | None:
    for word in reversed(words_of(name)):
        for unit, (_, spellings) in _UNITS.items():
            if re.fullmatch(f"(time(stamp)?(?!s$))?({spellings})", word):
                return unit
    return None


def _head(column: Column) -> np.ndarray:
    values = column.head
    return values[~np.isnan(values)]


def _within(value: float, span: tuple[float, float]) -> bool:
    return span[0] <= value <= span[1]
