"""shared_specs/stages/pantompkins/gain.md"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from microbeat.design.pantompkins.gain import Params
from microbeat.reference.bus import OK, Bus, Marks

# Declared: gain
_WINDOW_UP = 0
_WINDOW_DOWN = 1
_WINDOW_VALUES = 2
_PEAK_BITS = 11
_MOST_UP_BITS = 8
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    signal = np.concatenate([np.zeros(p.history, np.int64), bus.signals[p.source][:, p.channel]])
    windows = sliding_window_view(signal, p.history + p.frames)[:: p.frames]
    bus.hold(window=signal)
    _, bits = np.frexp(np.maximum(windows.max(axis=1), ~windows.min(axis=1)))
    rows = np.empty((bus.hops, _WINDOW_VALUES + windows.shape[1]), np.int64)
    rows[:, _WINDOW_UP] = np.clip(_PEAK_BITS - bits, 0, _MOST_UP_BITS)
    rows[:, _WINDOW_DOWN] = np.maximum(bits - _PEAK_BITS, 0)
    rows[:, _WINDOW_VALUES:] = windows << rows[:, _WINDOW_UP, None] >> rows[:, _WINDOW_DOWN, None]
    return Marks(np.arange(bus.hops), rows, np.full(bus.hops, OK), np.zeros(bus.hops, np.int64))
