"""Events, and how they are read from the device's ten-word records."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, make_dataclass, replace
from typing import Any

# The index of each name is its code in shared_specs/pipeline.md.
KINDS = ("", "beat", "breath", "status", "apnoea", "gap", "pulse", "pause", "premature")
PREMATURE = KINDS.index("premature")
STATES = ("learning", "ok", "motion", "no_signal", "clipping", "noisy")
REASONS = (None, "weak", "machine", "hum", "too_fast", "too_slow", "unclear")
RHYTHMS = (None, "steady", "irregular")

_ALWAYS = {
    "beat": ("interval_ms", "quality", "premature"),
    "pulse": ("interval_ms", "quality"),
    "breath": ("interval_ms", "quality"),
    "status": ("heart_rate", "breath_rate", "state", "reason", "rhythm", "breath_reason"),
    "apnoea": ("duration_ms",),
    "gap": ("duration_ms",),
}
_WHERE_MEASURED = ("channel", "amplitude", "slope", "onset_ms", "crest_ms", "slope_transit_ms")
# The `report` stage cuts a gap once it is 15 minutes old. Its parts meet to within a hop.
_GAP_PART_MS, _GAP_SEAM_MS = 899_000, 1000


@dataclass(frozen=True, slots=True, repr=False)
class Event:
    """One finding. A field that its kind lacks, or that is unknown, is None.

    Times count from the first sample, in steps of 0.1 ms. A `pulse` is one site's beat, sent
    beside `beat` when several sites are measured.
    """

    kind: str
    t_ms: float
    interval_ms: float | None = None
    quality: int | None = None
    heart_rate: float | None = None
    breath_rate: float | None = None
    state: str | None = None
    duration_ms: float | None = None
    channel: int | None = None
    """The input column, from 0, that the finding leans on most."""
    amplitude: int | None = None
    """Peak to peak, in units proportional to the input's counts."""
    slope: int | None = None
    """Of the rising edge, in amplitude units per 10 ms."""
    onset_ms: float | None = None
    """When the pulse, the J wave or the breath began to rise."""
    crest_ms: float | None = None
    """Where a pulse's derivative crosses zero. Its steepest rise is `t_ms`."""
    slope_transit_ms: float | None = None
    """From a pulse's onset to its crest."""
    reason: str | None = None
    """Why there is no heart rate, where `state` does not say it all."""
    rhythm: str | None = None
    """Whether the last intervals were `steady` or `irregular`. It is no diagnosis."""
    breath_reason: str | None = None
    premature: bool | None = None
    """Whether a beat was seen to come early for its rhythm."""

    def __post_init__(self) -> None:
        if self.kind == "beat" and self.premature is None:
            object.__setattr__(self, "premature", False)

    def to_dict(self) -> dict[str, Any]:
        """The fields of this event's kind, as `--format jsonl` writes them."""
        measured = [name for name in _WHERE_MEASURED if getattr(self, name) is not None]
        names = ("kind", "t_ms", *_ALWAYS.get(self.kind, ()), *measured)
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"Event({', '.join(f'{k}={v!r}' for k, v in self.to_dict().items())})"


# A frozen class takes five times as long to fill in, and a night has 60,000 events.
_Draft: Any = make_dataclass(
    "_Draft", [(each.name, each.type, None) for each in fields(Event)], slots=True
)


class GapJoiner:
    """A board tells of a long gap every 15 minutes. These parts become one event, at its end."""

    def __init__(self) -> None:
        self._gap: Event | None = None

    def joined(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if self._gap:
                yield from self._within_gap(self._gap, event)
            elif event.kind == "gap" and (event.duration_ms or 0) >= _GAP_PART_MS:
                self._gap = event
            else:
                yield event

    def finish(self) -> list[Event]:
        gap, self._gap = self._gap, None
        return [gap] if gap else []

    def _within_gap(self, gap: Event, event: Event) -> list[Event]:
        after_ms = event.t_ms - gap.t_ms - (gap.duration_ms or 0)
        if event.kind == "gap" and gap.t_ms < event.t_ms and after_ms < _GAP_SEAM_MS:
            part_ms = event.duration_ms or 0
            self._gap = replace(gap, duration_ms=round(event.t_ms + part_ms - gap.t_ms, 1))
            return self.finish() if part_ms < _GAP_PART_MS else []
        is_over = after_ms > 0 and (event.kind != "status" or event.state != "no_signal")
        return [*self.finish(), *self.joined([event])] if is_over else [event]


def with_whole_gaps(events: Iterable[Event]) -> Iterator[Event]:
    """All events of one recording, through a `GapJoiner`."""
    joiner = GapJoiner()
    yield from joiner.joined(events)
    yield from joiner.finish()


def from_records(records: Iterable[Sequence[int]]) -> list[Event]:
    """Read the records of whole hops. A `premature` one becomes a field of the beat after it."""
    events = []
    premature = False
    for record in records:
        announces = record[0] == PREMATURE
        if not announces:
            events.append(from_record(record, premature))
        premature = announces
    return events


def from_record(record: Sequence[int], premature: bool = False) -> Event:
    """Read one event record, as shared_specs/pipeline.md lays it out."""
    code, second, tenths, value, quality, channel, amplitude, slope, onset, crest = record
    kind = KINDS[code]
    at = second * 10_000 + tenths
    event = _Draft(kind, at / 10)
    if kind == "status":
        event.heart_rate, event.breath_rate = value / 10 or None, quality / 10 or None
        event.state, event.rhythm = STATES[channel], RHYTHMS[slope]
        event.reason, event.breath_reason = REASONS[amplitude], REASONS[onset]
    elif kind in ("apnoea", "gap"):
        event.duration_ms = value / 10
    elif kind not in ("pause", "premature"):
        event.interval_ms, event.quality, event.channel = value / 10 or None, quality, channel
        event.amplitude, event.slope = amplitude or None, slope or None
        event.onset_ms = (at - onset) / 10 if onset else None
        event.crest_ms = (at + crest) / 10 if crest else None
        event.slope_transit_ms = (onset + crest) / 10 if onset and crest else None
        event.premature = premature if kind == "beat" else None
    event.__class__ = Event
    return event
