"""The rate that the three modulations share, and rough marks.

No profile names this step; `pulse_breath` adds it.
"""

from typing import NamedTuple

import numpy as np

from microbeat import paths
from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: breath_tempo
_SERIES_STEP_US = 250_000
_SLOWEST_RATE = 3.3
_MEMORY_S = 6.0
_MEMORY_POWER = 0.5
_CANDIDATES = 5
_CAPACITY = 3
_POLE_BITS = 13
_BINS = 32
_OCTAVE_BINS = 8
_OCTANTS = 8
_LANE_WIDTH = 15
_TURN_MIDDLE = 64
_WEIGHT_BITS = 10
_EARLIER_STEPS = 2
_WEIGHT_MIDDLE = 512


class Params(NamedTuple):
    source: int
    earlier: int
    sink: int
    hop_us: int
    turns: tuple[int, ...]
    cosines: tuple[int, ...]
    sines: tuple[int, ...]
    rates: tuple[int, ...]
    weights: tuple[int, ...]


# End of declared

EARLIER_S = _EARLIER_STEPS * _SERIES_STEP_US / 1e6
WEIGHTS = paths.STAGES / "breathing" / "breath_tempo_weights.txt"


def add(builder: Builder, source: Table, earlier: Table) -> Table:
    rates = _SLOWEST_RATE * 2 ** (np.arange(_BINS) / _OCTAVE_BINS)
    step_s = _SERIES_STEP_US / 1e6
    memories_s = _MEMORY_S * (15 / rates) ** _MEMORY_POWER
    poles = np.exp(2j * np.pi * rates / 60 * step_s) * (1 - step_s / memories_s) * 2**_POLE_BITS
    turns = np.rint((_TURN_MIDDLE - 1) * np.exp(2j * np.pi * np.arange(_OCTANTS) / _OCTANTS))
    turns = turns.real + _TURN_MIDDLE + (turns.imag + _TURN_MIDDLE) * 2**_LANE_WIDTH
    weights = np.loadtxt(WEIGHTS, int).T.reshape(-1, 3) + _WEIGHT_MIDDLE
    lists = turns, poles.real, poles.imag, 100 * rates, weights @ 2 ** (_WEIGHT_BITS * np.arange(3))
    words = (tuple(np.rint(each).astype(int).tolist()) for each in lists)
    sink = builder.new_table(_CAPACITY)
    builder.add(
        "breath_tempo",
        Params(source.at, earlier.at, sink.at, builder.hop_us, *words),
        output=sink,
        summary=f"{_BINS} resonators a series, and a fitted judge of {_CANDIDATES} peaks",
    )
    return sink
