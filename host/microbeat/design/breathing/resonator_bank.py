"""The breathing rhythm that the three modulations share.

No profile names this step; `modulation` adds it.
"""

from typing import NamedTuple

import numpy as np

from microbeat.design.builder import Builder
from microbeat.plan import Table

# The rows that `modulation` writes.
ROW_WORDS = 6
AGE_US, BEAT_US, CHANNEL, FIRST_SERIES = range(4)
SERIES = 3
STEP_US = 250_000
VALUE_RAIL = 58

BINS = 29
BIN_TENTHS = 15
CONTRAST_RAIL = 2**15
CAPACITY = 3
LONG_AGO_US = 2**28

_MEMORY_STEPS = 32
_USUAL_PER_MINUTE = (6, 28)
_SCALAR_WORDS = 13 + 2 * SERIES
_BIN_WORDS = 4 * SERIES + 4


class Params(NamedTuple):
    source: int
    sink: int
    hop_us: int
    bins: tuple[int, ...]
    """Cosine and sine in Q14, weight in Q10 and lead in µs, for each bin."""


def add(builder: Builder, source: Table) -> Table:
    per_minute = np.arange(1, BINS + 1) * BIN_TENTHS / 10
    turn = np.exp(2j * np.pi * per_minute / 60 * STEP_US / 1e6)
    pole = turn * (1 - 1 / _MEMORY_STEPS) * 2**14
    slowest, fastest = _USUAL_PER_MINUTE
    weight = np.minimum(per_minute / slowest, 1) * np.minimum(fastest / per_minute, 1) * 2**10
    # The phase of the high-pass in `modulation`, which moves each peak forward.
    lead_us = np.angle((turn - 1) / (turn - 0.5)) / np.angle(turn) * STEP_US
    bins = np.rint([pole.real, pole.imag, weight, lead_us]).astype(int).T
    # One more unit for each step's rounding, and one more step for the poles' own.
    resonance = (8 * VALUE_RAIL + 2) * (_MEMORY_STEPS + 1)
    power = (resonance // 4 + 2) ** 2
    relative = 2**10 * BINS
    contrast = relative * 2**10 // 41
    sink = builder.new_table(CAPACITY)
    builder.add(
        "rhythm",
        Params(source.at, sink.at, builder.hop_us, tuple(bins.ravel().tolist())),
        state_words=_SCALAR_WORDS + BINS * _BIN_WORDS,
        output=sink,
        bounds={
            "rotation": resonance * 2**14,
            "sum of powers": power * BINS,
            "contrast": contrast * 2**10,
            "fused sum": CONTRAST_RAIL * 2**10,
            "crossing": resonance * 2 * (STEP_US >> 4),
            "age": 2 * LONG_AGO_US,
        },
        summary=f"{BINS} resonators a series",
    )
    return sink
