"""The reference's view of the bus: each stream whole, from the first hop to the last."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from microbeat.plan import Plan

Words = NDArray[np.int64]

# Codes of shared_specs/pipeline.md.
LOST, FLAT, CLIPPED, FINAL, LOUD = 1, 2, 4, 8, 16
LEARNING, OK, MOTION, NO_SIGNAL, CLIPPING, NOISY = range(6)
BEAT, BREATH, STATUS, APNOEA, GAP, PULSE, PAUSE, PREMATURE = range(1, 9)
WEAK, MACHINE, HUM, TOO_FAST, TOO_SLOW, UNCLEAR = range(1, 7)
STEADY, IRREGULAR = 1, 2
KIND, AGE_US, VALUE_US, QUALITY, CHANNEL, AMPLITUDE, SLOPE, ONSET_US, CREST_US = range(9)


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

    @property
    def flags(self) -> Words:
        return np.ascontiguousarray(self.header[:, 0])

    @property
    def records(self) -> Words:
        """The events, ten words each."""
        return self.tables[self.plan.steps[-1].output.at].rows
