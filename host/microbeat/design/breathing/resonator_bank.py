"""The breathing rhythm that the three modulations share.

No profile names this step; `modulation` adds it.
"""

from typing import NamedTuple

import numpy as np

from microbeat.design.builder import Builder
from microbeat.plan import Table

# Declared: resonator_bank
_SERIES_STEP_US = 250_000
_TREND_BITS = 1
_BIN_COUNT = 29
_BIN_TENTHS = 15
_MEMORY_STEPS = 32
_SLOWEST_USUAL = 6
_FASTEST_USUAL = 28
_CAPACITY = 3
_POLE_BITS = 14
_ONE = 1024


class Params(NamedTuple):
    source: int
    sink: int
    hop_us: int
    bins: tuple[int, ...]


# End of declared


def add(builder: Builder, source: Table) -> Table:
    per_minute = np.arange(1, _BIN_COUNT + 1) * _BIN_TENTHS / 10
    turn = np.exp(2j * np.pi * per_minute / 60 * _SERIES_STEP_US / 1e6)
    pole = turn * (1 - 1 / _MEMORY_STEPS) * 2**_POLE_BITS
    weight = np.minimum(per_minute / _SLOWEST_USUAL, 1) * np.minimum(_FASTEST_USUAL / per_minute, 1)
    # The phase of the high-pass in `modulation`, which moves each peak forward.
    high_pass = (turn - 1) / (turn - (1 - 2**-_TREND_BITS))
    lead_us = np.angle(high_pass) / np.angle(turn) * _SERIES_STEP_US
    bins = np.rint([pole.real, pole.imag, weight * _ONE, lead_us]).astype(int).T
    sink = builder.new_table(_CAPACITY)
    builder.add(
        "resonator_bank",
        Params(source.at, sink.at, builder.hop_us, tuple(bins.ravel().tolist())),
        output=sink,
        summary=f"{_BIN_COUNT} resonators a series",
    )
    return sink
