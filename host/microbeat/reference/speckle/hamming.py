"""shared_specs/stages/speckle/hamming.md"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from microbeat.design.speckle.hamming import Params
from microbeat.reference.bus import Bus, Words

# Declared: hamming
_STANDARD_LAG = 0
_BEYOND_PERIOD_BITS = 2
_CHANGE_PART = 8
_FRACTION_BITS = 8
# End of declared


def run(p: Params, bus: Bus) -> Words:
    lengths = np.full(bus.hops, p.taps)
    if p.standard:
        length = p.taps
        for hop, lag in enumerate(bus.tables[p.standard].rows[:, _STANDARD_LAG].tolist()):
            wanted = min(lag + (lag >> _BEYOND_PERIOD_BITS) | 1, p.taps)
            if lag and (_CHANGE_PART * abs(wanted - length) > length or wanted == p.taps):
                length = wanted
            lengths[hop] = length
    bus.hold(length=lengths)
    signal = np.pad(bus.signals[p.source][:, 0], (p.taps - 1, 0))
    smooth = np.empty((bus.hops, p.frames), np.int64)
    for length in np.unique(lengths).tolist():
        weights = np.array(p.window)[(2 * np.arange(length) + 1) * p.taps // (2 * length)]
        spans = sliding_window_view(signal, length)[(p.taps - length) // 2 :][: smooth.size]
        chosen = lengths == length
        sums = (spans @ weights).reshape(smooth.shape)[chosen]
        smooth[chosen] = (sums << _FRACTION_BITS) // weights.sum()
    return smooth.reshape(-1, 1)
