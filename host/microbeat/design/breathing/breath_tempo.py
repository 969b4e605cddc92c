"""The rate that the three modulations share, and rough marks.

No profile names this step; `pulse_breath` adds it.
"""

from typing import NamedTuple

import numpy as np

from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: breath_tempo
_SERIES_STEP_US = 250_000
_SLOWEST_RATE = 3.3
_MEMORY_S = 6.0
_MEMORY_POWER = 0.2
_USUAL_SLOWEST = 9
_USUAL_FASTEST = 24
_SLOW_COST = 0.5
_FAST_COST = 0.73
_CAPACITY = 3
_POLE_BITS = 14
_BINS = 32
_OCTAVE_BINS = 8
_LAGS = 67
_EARLIER_STEPS = 2
_ONE = 256


class Params(NamedTuple):
    source: int
    earlier: int
    sink: int
    hop_us: int
    cosines: tuple[int, ...]
    sines: tuple[int, ...]
    periods_us: tuple[int, ...]
    priors: tuple[int, ...]


# End of declared

EARLIER_S = _EARLIER_STEPS * _SERIES_STEP_US / 1e6


def add(builder: Builder, source: Table, earlier: Table) -> Table:
    rates = _SLOWEST_RATE * 2 ** (np.arange(_BINS) / _OCTAVE_BINS)
    step_s = _SERIES_STEP_US / 1e6
    memories_s = _MEMORY_S * (15 / rates) ** _MEMORY_POWER
    poles = np.exp(2j * np.pi * rates / 60 * step_s) * (1 - step_s / memories_s) * 2**_POLE_BITS
    priors = _SLOW_COST * np.minimum(np.log2(rates / _USUAL_SLOWEST), 0)
    priors += _FAST_COST * np.minimum(np.log2(_USUAL_FASTEST / rates), 0)
    lists = np.rint([poles.real, poles.imag, 60e6 / rates, priors * _ONE]).astype(int).tolist()
    sink = builder.new_table(_CAPACITY)
    builder.add(
        "breath_tempo",
        Params(source.at, earlier.at, sink.at, builder.hop_us, *map(tuple, lists)),
        output=sink,
        summary=f"{_BINS} resonators and {_LAGS} lags a series",
    )
    return sink
