"""shared_specs/stages/pantompkins/gain.md"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from microbeat.design.pantompkins.gain import DOWN, MOST_UP_BITS, PEAK_BITS, UP, VALUES, Params
from microbeat.reference.bus import OK, Bus, Marks


def run(p: Params, bus: Bus) -> Marks:
    signal = np.concatenate([np.zeros(p.history, np.int64), bus.signals[p.source][:, p.channel]])
    windows = sliding_window_view(signal, p.history + p.frames)[:: p.frames]
    _, bits = np.frexp(np.maximum(windows.max(axis=1), ~windows.min(axis=1)))
    rows = np.empty((bus.hops, VALUES + windows.shape[1]), np.int64)
    rows[:, UP] = np.clip(PEAK_BITS - bits, 0, MOST_UP_BITS)
    rows[:, DOWN] = np.maximum(bits - PEAK_BITS, 0)
    rows[:, VALUES:] = windows << rows[:, UP, None] >> rows[:, DOWN, None]
    return Marks(np.arange(bus.hops), rows, np.full(bus.hops, OK), np.zeros(bus.hops, np.int64))
