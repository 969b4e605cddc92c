"""shared_specs/stages/filters/despike.md"""

import numpy as np
from numba import njit

from microbeat.design.filters.despike import Params
from microbeat.reference.bus import Bus, Words, widen

# Declared: despike
_TALLER_EIGHTHS = 14
_SMOOTH_BITS = 2
_RING_WORDS = 8
_BEFORE = 3
_LAST = 7
# End of declared


def run(p: Params, bus: Bus) -> Words:
    source = bus.signals[p.source]
    delayed = np.pad(source.T, ((0, 0), (_RING_WORDS, 0))).copy()
    extremes = bus.extremes("usual")
    for channel in delayed:
        _mend(p, channel, extremes)
    return np.ascontiguousarray(delayed.T[: len(source)])


@njit(cache=True)
def _mend(p: Params, x: Words, extremes: Words) -> None:
    usual, ramp = 0, np.arange(_RING_WORDS)
    for hop_start in range(1, len(x) - _LAST, p.frames):
        usual += -usual >> p.fade_bits
        for start in range(hop_start, hop_start + p.frames):
            n = start + _BEFORE
            bend = abs(x[n - 1] - 2 * x[n] + x[n + 1])
            if bend <= usual:
                continue
            rough = bulk = later = 0
            for k in ramp[1:-1]:
                at = start + k
                here = abs(x[at - 1] - 2 * x[at] + x[at + 1])
                later = max(later, here) if 0 < at - n <= 2 else later
                rough += here
                bulk += abs(_LAST * (x[at] - x[start]) - k * (x[start + _LAST] - x[start])) >> 2
            if later > bend:
                continue
            is_rough = 4 * rough // ((bulk >> 3) + 1) >= p.roughness
            if is_rough and bend > usual * _TALLER_EIGHTHS >> 3:
                foot, steps = n - p.width // 2 - 1, p.width + 1
                x[foot : foot + steps] = (
                    x[foot] + (x[foot + steps] - x[foot]) * ramp[:steps] // steps
                )
            else:
                usual += bend - usual >> (p.rise_bits if is_rough else _SMOOTH_BITS)
                widen(extremes, (usual,))
