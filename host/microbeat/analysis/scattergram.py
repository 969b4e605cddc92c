"""Folded scattergrams of the beats over the breathing cycle, after Mozzini et al."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from microbeat.analysis.outliers import mad_outliers
from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import Floats, beats_of_one_channel, field, of_kind, times_s
from microbeat.errors import InputError
from microbeat.events import Event

Parameter = Literal["interval", "amplitude", "slope"]

MIN_POINTS = 15
_MIN_CYCLES = 2


@dataclass(frozen=True, eq=False)
class Cycles:
    starts_s: Floats
    ends_s: Floats
    origin: Literal["onset", "mark"]
    """A cycle starts with inspiration, or at a breath's `t_ms` if the breaths carry no onset."""


@dataclass(frozen=True, eq=False)
class Scattergram:
    cycle_pct: Floats
    values: Floats
    """As shares of the largest."""
    outliers: int = 0


def breath_cycles(
    events: Sequence[Event], paced_s: float | None = None, tolerance_s: float = 0.5
) -> Cycles:
    """The trusted breathing cycles; with `paced_s`, those that last that long ± `tolerance_s`.

    >>> from microbeat.analysis import events_from_times
    >>> breaths = events_from_times([0, 6, 12.3, 16, 22], "breath")
    >>> breath_cycles(breaths, paced_s=6).starts_s.tolist()
    [0.0, 6.0, 16.0]
    """
    breaths = of_kind(events, "breath")
    marks_s, onsets_s = times_s(breaths), field(breaths, "onset_ms") / 1000
    from_onset = 2 * np.isfinite(onsets_s).sum() > len(breaths)
    edges_s = onsets_s if from_onset else marks_s
    intervals_s = field(breaths, "interval_ms")[1:] / 1000
    # The comparison with the marks drops a cycle across a breath that a capture has lost.
    kept = (np.diff(marks_s) < 1.5 * intervals_s) & (np.diff(edges_s) > 0)
    what = "trusted breaths"
    if paced_s is not None:
        kept &= np.abs(np.diff(edges_s) - paced_s) <= tolerance_s
        what += f" of {paced_s:g} ± {tolerance_s:g} s"
    require_count(int(kept.sum()), _MIN_CYCLES, what)
    return Cycles(edges_s[:-1][kept], edges_s[1:][kept], "onset" if from_onset else "mark")


def folded_scattergram(
    events: Sequence[Event], parameter: Parameter = "interval", cycles: Cycles | None = None
) -> Scattergram:
    """A parameter of each trusted beat against its place in the breathing cycle.

    An interval stands at its midpoint. Values beyond three scaled MADs are dropped, and the rest
    divided by the largest. `cycles` defaults to all the trusted breaths in `events`.

    >>> from microbeat.analysis import events_from_times
    >>> events = events_from_times(range(25)) + events_from_times(range(0, 25, 4), "breath")
    >>> folded_scattergram(events).cycle_pct[:5].tolist()
    [12.5, 37.5, 62.5, 87.5, 12.5]
    """
    if parameter not in get_args(Parameter):
        choices = ", ".join(get_args(Parameter))
        raise InputError(f"parameter is {parameter!r}; choose from {choices}")
    beats = of_kind(events, "beat") if parameter == "interval" else beats_of_one_channel(events)
    beats = [e for e in beats if e.interval_ms]
    require_count(len(beats), MIN_POINTS, "trusted beats")
    at_s = times_s(beats)
    if parameter == "interval":
        values = field(beats, "interval_ms")
        at_s -= values / 2000
    else:
        values = np.abs(field(beats, parameter))
        if not (values > 0).any():
            raise NotEnoughDataError(f"these beats carry no {parameter}")
    cycles = cycles or breath_cycles(events)
    cycle = np.maximum(np.searchsorted(cycles.starts_s, at_s, "right") - 1, 0)
    share = (at_s - cycles.starts_s[cycle]) / (cycles.ends_s - cycles.starts_s)[cycle]
    inside = (share >= 0) & (share < 1) & (values > 0)
    share, values = share[inside], values[inside]
    kept = ~mad_outliers(values)
    require_count(int(kept.sum()), MIN_POINTS, "trusted beats within the chosen breaths")
    return Scattergram(100 * share[kept], values[kept] / values[kept].max(), int((~kept).sum()))
