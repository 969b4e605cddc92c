"""shared_specs/stages/pantompkins/gain.md"""

import math

import numpy as np
from numba import njit

from microbeat.design.pantompkins.gain import Params
from microbeat.reference.bus import OK, Bus, Marks, Words

# Declared: gain
_WINDOW_UP = 0
_WINDOW_DOWN = 1
_WINDOW_VALUES = 2
_PEAK_BITS = 11
_MOST_UP_BITS = 8
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    frames = bus.signals[p.source].reshape(-1, p.channels)
    signal = np.concatenate([np.zeros(p.history, np.int64), frames[:, p.channel]])
    bus.hold(window=signal)
    rows = np.empty((bus.hops, _WINDOW_VALUES + p.history + p.frames), np.int64)
    _scale(p, signal, rows)
    return Marks(np.arange(bus.hops), rows, np.full(bus.hops, OK), np.zeros(bus.hops, np.int64))


@njit(cache=True)
def _scale(p: Params, signal: Words, rows: Words) -> None:
    for hop, row in enumerate(rows):
        window, scaled = signal[hop * p.frames :][: p.history + p.frames], row[_WINDOW_VALUES:]
        used_bits = 0
        for k in range(len(window)):
            used_bits |= window[k] ^ window[k] >> 63
        bits = math.frexp(float(used_bits))[1]
        up, down = min(max(_PEAK_BITS - bits, 0), _MOST_UP_BITS), max(bits - _PEAK_BITS, 0)
        row[_WINDOW_UP], row[_WINDOW_DOWN] = up, down
        for k in range(len(window)):
            scaled[k] = window[k] << up >> down
