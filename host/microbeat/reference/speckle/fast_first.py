"""shared_specs/stages/speckle/fast_first.md"""

from itertools import accumulate

import numpy as np

from microbeat.design.speckle.fast_first import Params
from microbeat.reference.bus import Bus, Words

# Declared: fast_first
_MOST_STEP = 65536
_STRAIGHTEST = 8
_CHANCE_LEAD = 1
_KEEPING_VOTES = 2
_SWAPPING_VOTES = 2
_MOST_VOTES = 256
_CHANNELS = 2
# End of declared


def run(p: Params, bus: Bus) -> Words:
    signal = bus.signals[p.source]
    steps = np.diff(signal, axis=0, prepend=0).clip(-_MOST_STEP, _MOST_STEP)
    steps = steps.reshape(-1, p.frames, _CHANNELS)
    straightness = _STRAIGHTEST * np.abs(steps.sum(axis=1)) // (np.abs(steps).sum(axis=1) + 1)
    lead = straightness[:, 0] - straightness[:, 1]
    votes = accumulate(
        ((lead > _CHANCE_LEAD) - _KEEPING_VOTES * (lead < -_CHANCE_LEAD)).tolist(),
        lambda total, vote: max(-_MOST_VOTES, min(total + vote, _MOST_VOTES)),
    )
    totals = np.fromiter(votes, np.int64)
    bus.hold(votes=totals)
    swapped = np.repeat(totals > _SWAPPING_VOTES, p.frames)
    return np.where(swapped[:, None], signal[:, ::-1], signal)
