"""Each routine's integers: as Python for a board, and run by the reference or natively."""

import textwrap
from collections.abc import Sequence
from numbers import Real
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from microbeat import targets
from microbeat.design import design
from microbeat.design.filters import bandpass
from microbeat.errors import InputError
from microbeat.events import KINDS
from microbeat.plan import FORMAT_VERSION, INPUT_AT, TABLE_HEADER_WORDS, Plan
from microbeat.profiles import MAX_CHANNELS
from microbeat.samples import COUNT_LIMIT

Counts = NDArray[np.int32]
Results = NDArray[np.int64]

# Declared: match
_MOST_TERMS = 1024
_OLDEST = 5
_WINDOW = 9
# End of declared

_HOP = 1024


class Routine(Protocol):
    stages: Sequence[str]

    def python(self) -> str:
        """The expression that makes it on a board."""

    def here(self, counts: Counts, target: str) -> Results:
        """What that would give for (samples, channels) counts, on `host` or `native`."""


class BandPass:
    stages: Sequence[str] = ("bandpass",)

    def __init__(self, rate_hz: float, low_hz: float, high_hz: float, channels: int = 1) -> None:
        if not all(isinstance(hz, Real) and np.isfinite(hz) for hz in (rate_hz, low_hz, high_hz)):
            raise InputError("the rate and the band's edges must be numbers of hertz")
        if not 1 <= channels <= MAX_CHANNELS:
            raise InputError(f"a filter takes 1 to {MAX_CHANNELS} channels, not {channels}")
        self._rows = bandpass.unit_gain_rows(low_hz, high_hz, rate_hz, 2 * COUNT_LIMIT)
        self._coefficients = tuple(word for row in self._rows for word in row)
        self._rate_hz, self._channels = rate_hz, channels

    def python(self) -> str:
        channels = [f"channels={self._channels}"] * (self._channels > 1)
        return _call("BandPass", self._coefficients, *channels)

    def here(self, counts: Counts, target: str) -> Results:
        changes, sections = counts - counts[0], len(self._rows)
        if target == "native":
            state_words = len(self._coefficients) * self._channels
            return _natively("bandpass", [sections, *self._coefficients], state_words, changes)
        from microbeat.reference.bus import Bus
        from microbeat.reference.filters.bandpass import run

        plan = Plan("bandpass", self._rate_hz, self._channels, len(counts), 0, ())
        bus = Bus(plan, counts, 1, np.zeros((1, INPUT_AT), np.int64))
        bus.signals[0] = changes.astype(np.int64)
        params = bandpass.Params(0, 0, self._channels, len(counts), sections, self._coefficients)
        return run(params, bus).ravel()


class TemplateMatch:
    stages: Sequence[str] = ("match",)

    def __init__(self, template: list[int]) -> None:
        if not 2 <= len(template) <= _MOST_TERMS:
            raise InputError(f"a template has 2 to {_MOST_TERMS:,} counts, not {len(template):,}")
        if min(template) == max(template):
            raise InputError("the template is flat, so nothing can match it")
        self._template = template

    def python(self) -> str:
        return _call("TemplateMatch", self._template)

    def here(self, counts: Counts, target: str) -> Results:
        terms = len(self._template)
        if target == "native":
            return _natively(
                "match", [terms, *[0] * (_WINDOW - _OLDEST), *self._template], 0, counts
            )
        from microbeat.reference.match import scores

        found = scores(counts[:, 0].astype(np.int64), np.array(self._template, np.int64))
        return np.concatenate([np.zeros(terms - 1, np.int64), found])


class PanTompkins:
    def __init__(self, rate_hz: float, channels: int = 1) -> None:
        self._rate_millihz = round(1000 * design("ecg", rate_hz, channels).rate_hz)
        self._plan = design("ecg", self._rate_millihz / 1000, channels)
        self.stages: Sequence[str] = self._plan.stage_names()

    def python(self) -> str:
        return _call("PanTompkins", str(self._rate_millihz), tuple(self.stages), self._plan.words())

    def here(self, counts: Counts, target: str) -> Results:
        records = targets.run(self._plan, counts, target)
        seconds, tenths_ms = records[records[:, 0] == KINDS.index("beat"), 1:3].T
        return ((10_000 * seconds + tenths_ms) * self._rate_millihz + 5 * 10**6) // 10**7


def _call(name: str, *arguments: str | Sequence[object]) -> str:
    texts = [each if isinstance(each, str) else repr(tuple(each)) for each in arguments]
    if len(line := f"{name}({', '.join(texts)})") < 88:
        return line
    wrapped = (textwrap.fill(f"{text},", 96, subsequent_indent=" ") for text in texts)
    return f"{name}(\n" + textwrap.indent("\n".join(wrapped), "    ") + "\n)"


class _OneStep(NamedTuple):
    """A program whose one step writes after the input. Its table of events stays empty."""

    stage: str
    channels: int
    parameters: list[int]
    state_words: int

    def stage_names(self) -> list[str]:
        return [self.stage]

    def words(self) -> list[int]:
        sink = INPUT_AT + _HOP * self.channels
        table = sink + _HOP * self.channels
        step = [INPUT_AT, sink, self.channels, _HOP, *self.parameters]
        head = [FORMAT_VERSION, self.channels, _HOP, table + TABLE_HEADER_WORDS, table, 1]
        return [*head, len(step) + self.state_words, len(step), *step]


def _natively(stage: str, parameters: list[int], state_words: int, counts: Counts) -> Results:
    running = targets.start(
        _OneStep(stage, counts.shape[1], parameters, state_words), "native", trace=True
    )
    whole_hops = np.pad(counts, ((0, -len(counts) % _HOP), (0, 0)))
    sink = slice(INPUT_AT + _HOP * counts.shape[1], -TABLE_HEADER_WORDS)
    outputs = [chunk.buses[0, sink] for chunk in running.feed(whole_hops)]
    return np.concatenate(outputs, dtype=np.int64)[: counts.size]
