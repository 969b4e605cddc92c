"""Making, cutting and moving lists of events."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microbeat.errors import InputError
from microbeat.events import Event

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def events_from_times(
    times_s: ArrayLike, kind: str = "beat", *, excluded_s: Iterable[Sequence[float]] = ()
) -> list[Event]:
    """Events at known times, such as a reference's beats.

    Every interval is trusted, unless it touches one of the (start, end) spans of `excluded_s`.

    >>> [e.interval_ms for e in events_from_times([1, 2, 3, 4.5], excluded_s=[(2.2, 2.4)])]
    [None, 1000.0, None, 1500.0]
    """
    times = np.unique(np.asarray(times_s, float))
    if not np.isfinite(times).all():
        raise InputError("times must be finite numbers of seconds")
    before = np.concatenate([[np.nan], times[:-1]])
    trusted = np.isfinite(before)
    for start, end in excluded_s:
        trusted &= (times < start) | (before > end)
    return [
        Event(kind, 1000 * at, 1000 * (at - previous) if known else None, 100)
        for at, previous, known in zip(
            times.tolist(), before.tolist(), trusted.tolist(), strict=False
        )
    ]


def between(events: Sequence[Event], start_s: float, end_s: float) -> list[Event]:
    """The events from `start_s` up to `end_s`. An interval that began earlier is withheld.

    >>> [(e.t_ms, e.interval_ms) for e in between(events_from_times([1, 2, 3, 4]), 1.5, 4)]
    [(2000.0, None), (3000.0, 1000.0)]
    """
    start_ms, end_ms = 1000 * start_s, 1000 * end_s
    return [
        replace(e, interval_ms=None) if e.interval_ms and e.t_ms - e.interval_ms < start_ms else e
        for e in events
        if start_ms <= e.t_ms < end_ms
    ]


def shifted(events: Sequence[Event], by_s: float) -> list[Event]:
    """The events on another device's clock.

    >>> shifted([Event("beat", 1000.0, onset_ms=900.0)], 2.5)[0].onset_ms
    3400.0
    """

    def later(time_ms: float | None) -> float | None:
        return None if time_ms is None else time_ms + 1000 * by_s

    return [
        replace(
            e, t_ms=e.t_ms + 1000 * by_s, onset_ms=later(e.onset_ms), crest_ms=later(e.crest_ms)
        )
        for e in events
    ]


def of_kind(events: Sequence[Event], kind: str) -> list[Event]:
    return sorted((e for e in events if e.kind == kind), key=lambda e: e.t_ms)


def beats_of(events: Sequence[Event], site: int | None = None) -> list[Event]:
    """The `beat` events, or the `pulse` events of one input column."""
    if site is None:
        return of_kind(events, "beat")
    return [e for e in of_kind(events, "pulse") if e.channel == site]


def beats_of_one_channel(events: Sequence[Event]) -> list[Event]:
    """The beats as the most used channel saw them, since shapes on two channels do not compare."""
    beats = of_kind(events, "beat")
    for channel, _ in Counter(e.channel for e in beats).most_common(1):
        pulses = [] if channel is None else beats_of(events, channel)
        return pulses or [e for e in beats if e.channel == channel]
    return []


def times_s(events: Sequence[Event]) -> Floats:
    return field(events, "t_ms") / 1000


def field(events: Sequence[Event], name: str) -> Floats:
    """One field of each event, with NaN for None."""
    return np.array([getattr(e, name) for e in events], float)


def runs(flags: Flags) -> list[tuple[int, int]]:
    """The (first, past the last) index of each run of true flags."""
    edges = np.flatnonzero(np.diff(flags.astype(np.int8), prepend=0, append=0)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
