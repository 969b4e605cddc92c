"""shared_specs/stages/speckle/fast_first.md"""

from itertools import accumulate

import numpy as np

from microbeat.design.speckle.fast_first import MAX_STEP, MAX_VOTES, Params
from microbeat.reference.bus import Bus, Words


def run(p: Params, bus: Bus) -> Words:
    signal = bus.signals[p.source]
    steps = np.diff(signal, axis=0, prepend=0).clip(-MAX_STEP, MAX_STEP).reshape(-1, p.frames, 2)
    straightness = 8 * np.abs(steps.sum(axis=1)) // (np.abs(steps).sum(axis=1) + 1)
    lead = straightness[:, 0] - straightness[:, 1]
    votes = accumulate(
        (1 * (lead > 1) - 2 * (lead < -1)).tolist(),
        lambda total, vote: max(-MAX_VOTES, min(total + vote, MAX_VOTES)),
    )
    swapped = np.repeat(np.fromiter(votes, np.int64) > 2, p.frames)
    return np.where(swapped[:, None], signal[:, ::-1], signal)
