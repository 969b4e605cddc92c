"""The reference's view of the bus: each stream whole, from the first hop to the last."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numba.extending import register_jitable
from numpy.typing import ArrayLike, NDArray

from microbeat.plan import Plan

Words = NDArray[np.int64]


# Declared: bus
_FLAG_LOST = 1
_FLAG_FLAT = 2
_FLAG_CLIPPED = 4
_FLAG_FINAL = 8
_FLAG_LOUD = 16
_STATE_LEARNING = 0
_STATE_OK = 1
_STATE_MOTION = 2
_STATE_NO_SIGNAL = 3
_STATE_CLIPPING = 4
_STATE_NOISY = 5
_KIND_BEAT = 1
_KIND_BREATH = 2
_KIND_STATUS = 3
_KIND_APNOEA = 4
_KIND_GAP = 5
_KIND_PULSE = 6
_KIND_PAUSE = 7
_KIND_PREMATURE = 8
_REASON_WEAK = 1
_REASON_MACHINE = 2
_REASON_HUM = 3
_REASON_TOO_FAST = 4
_REASON_TOO_SLOW = 5
_REASON_UNCLEAR = 6
_RHYTHM_STEADY = 1
_RHYTHM_IRREGULAR = 2
_BUS_FLAGS = 0
_MARK_KIND = 0
_MARK_AGE_US = 1
_MARK_VALUE_US = 2
_MARK_QUALITY = 3
_MARK_CHANNEL = 4
_MARK_AMPLITUDE = 5
_MARK_SLOPE = 6
_MARK_ONSET_US = 7
_MARK_CREST_US = 8
# End of declared

LOST, FLAT, CLIPPED, FINAL, LOUD = _FLAG_LOST, _FLAG_FLAT, _FLAG_CLIPPED, _FLAG_FINAL, _FLAG_LOUD
LEARNING, OK, MOTION = _STATE_LEARNING, _STATE_OK, _STATE_MOTION
NO_SIGNAL, CLIPPING, NOISY = _STATE_NO_SIGNAL, _STATE_CLIPPING, _STATE_NOISY
BEAT, BREATH, STATUS, APNOEA = _KIND_BEAT, _KIND_BREATH, _KIND_STATUS, _KIND_APNOEA
GAP, PULSE, PAUSE, PREMATURE = _KIND_GAP, _KIND_PULSE, _KIND_PAUSE, _KIND_PREMATURE
WEAK, MACHINE, HUM = _REASON_WEAK, _REASON_MACHINE, _REASON_HUM
TOO_FAST, TOO_SLOW, UNCLEAR = _REASON_TOO_FAST, _REASON_TOO_SLOW, _REASON_UNCLEAR
STEADY, IRREGULAR = _RHYTHM_STEADY, _RHYTHM_IRREGULAR
KIND, AGE_US, VALUE_US, QUALITY = _MARK_KIND, _MARK_AGE_US, _MARK_VALUE_US, _MARK_QUALITY
CHANNEL, AMPLITUDE, SLOPE = _MARK_CHANNEL, _MARK_AMPLITUDE, _MARK_SLOPE
ONSET_US, CREST_US = _MARK_ONSET_US, _MARK_CREST_US


@dataclass
class Marks:
    """A table over all hops."""

    hop: Words
    """For each row, the hop that wrote it, in rising order."""
    rows: Words
    state: Words
    """The STATE word after each hop."""
    rate: Words
    """The RATE word after each hop."""


@dataclass
class Bus:
    """A stage's reference is `run(params, bus)`; it returns (frames, channels) words or Marks."""

    plan: Plan
    counts: NDArray[np.int32]
    hops: int
    header: Words
    """FLAGS, PADDED, LOST, FIRST_LOST and LAST_LOST for each hop."""
    signals: dict[int, Words] = field(default_factory=dict)
    """By bus address, as are `tables`."""
    tables: dict[int, Marks] = field(default_factory=dict)
    templates: dict[str, tuple[Words, float]] = field(default_factory=dict)
    """By step name: the last learnt (taps, channels) template, and its rate in hertz."""
    held: list[tuple[str, ArrayLike]] = field(default_factory=list)
    """The values that the running step's state has taken, by their declared names."""

    def hold(self, **state: ArrayLike) -> None:
        """Tell of values of the declared state, so that their widths can be checked."""
        self.held += state.items()

    def extremes(self, names: str) -> Words:
        """The same for a compiled loop, which calls `widen` with this and the named values."""
        found = np.zeros((len(names.split()), 2), np.int64)
        self.held += zip(names.split(), found, strict=True)
        return found

    @property
    def flags(self) -> Words:
        return np.ascontiguousarray(self.header[:, _BUS_FLAGS])

    @property
    def records(self) -> Words:
        """The events, ten words each."""
        return self.tables[self.plan.steps[-1].output.at].rows


@register_jitable
def widen(extremes: Words, values: tuple[Any, ...]) -> None:
    """Keep the least and the most of each value. They must all be integers of one type."""
    for k in range(len(values)):
        extremes[k, 0] = min(extremes[k, 0], values[k])
        extremes[k, 1] = max(extremes[k, 1], values[k])
