"""A plan: the integers that the reference and the device both run."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

# Declared: bus
_BUS_INPUT = 5
_TABLE_ROWS = 3
_MARK_WORDS = 9
_EVENT_WORDS = 10
_FORMAT_VERSION = 1
_WORD_LIMIT = 1_073_741_823
# End of declared

FORMAT_VERSION = _FORMAT_VERSION
WORD_LIMIT = _WORD_LIMIT
INPUT_AT = _BUS_INPUT
TABLE_HEADER_WORDS = _TABLE_ROWS
MARK_WORDS = _MARK_WORDS
EVENT_WORDS = _EVENT_WORDS


@dataclass(frozen=True, eq=False)
class Signal:
    """A stream of frames on the bus, and what the designer knows about it."""

    at: int
    channels: int
    frames: int
    rate_hz: float
    bound: int
    """No value is larger in magnitude, for any input."""
    units_per_count: float = 1.0
    """0 after an automatic gain, which leaves no fixed relation to the input."""
    fixed_delay_s: float = 0.0
    filters: tuple[tuple[NDArray[np.float64], float], ...] = ()
    """The recursive filters upstream, as SciPy sections with their rates."""

    @property
    def words(self) -> int:
        return self.frames * self.channels

    @property
    def frame_us(self) -> int:
        return round(1e6 / self.rate_hz)

    def delay_s(self, at_hz: float) -> float:
        """The group delay from the pipeline's input to this signal."""
        delay_s = self.fixed_delay_s
        for sections, rate_hz in self.filters:
            turn = np.exp(-2j * np.pi * at_hz / rate_hz * np.arange(3))
            for polynomials, sign in ((sections[:, :3], 1), (sections[:, 3:], -1)):
                response = polynomials @ turn
                if not response.all():  # At a filter's null, the delay is that just beside it.
                    return self.delay_s(at_hz * (1 - 1e-4))
                frames = (polynomials @ (turn * np.arange(3))) / response
                delay_s += sign * float(frames.real.sum()) / rate_hz
        return delay_s


@dataclass(frozen=True)
class Table:
    """Marks or events on the bus: at most `capacity` rows a hop."""

    at: int
    capacity: int
    width: int = MARK_WORDS

    @property
    def words(self) -> int:
        return TABLE_HEADER_WORDS + self.capacity * self.width


class StateSpan(NamedTuple):
    """A named part of a step's state: `each` runs of `words`, and the range of their values."""

    name: str
    first: int
    """Counted from the end of the parameters."""
    words: int
    stride: int
    each: int
    least: int
    most: int


@dataclass(frozen=True, eq=False)
class Step:
    name: str
    stage: str
    """The stage that runs it, by the name that plans store."""
    params: Any
    """A NamedTuple of ints; a tuple of ints may come last."""
    state_words: int
    output: Signal | Table
    bounds: Mapping[str, int] = field(default_factory=dict)
    """The largest magnitude that each accumulator can reach, for any input."""
    summary: str = ""
    state: tuple[StateSpan, ...] = ()
    ranges: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    """Of a signal's values, or of each word of a row. The last holds for any further words."""

    def param_words(self) -> list[int]:
        words: list[int] = []
        for value in self.params:
            words += map(int, value) if isinstance(value, tuple) else [int(value)]
        return words


@dataclass(frozen=True, eq=False)
class Plan:
    profile: str
    rate_hz: float
    channels: int
    hop: int
    bus_words: int
    steps: tuple[Step, ...]

    def stage_names(self) -> list[str]:
        return [step.stage for step in self.steps]

    def words(self) -> list[int]:
        """The plan as the device takes it; shared_specs/pipeline.md has the format."""
        events_at = self.steps[-1].output.at
        words = [FORMAT_VERSION, self.channels, self.hop, self.bus_words, events_at]
        words.append(len(self.steps))
        for step in self.steps:
            params = step.param_words()
            words += [len(params) + step.state_words, len(params), *params]
        return words

    @property
    def id(self) -> str:
        text = " ".join([*self.stage_names(), *map(str, self.words())])
        return f"{zlib.crc32(text.encode('ascii')):08x}"
