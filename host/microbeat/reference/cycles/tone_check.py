"""shared_specs/stages/cycles/tone_check.md"""

import numpy as np

from microbeat.design.cycles.tone_check import Params
from microbeat.reference.bus import HUM, NOISY, OK, VALUE_US, Bus, Marks, Words

# Declared: tone_check
_MEMORY_BITS = 3
_TONE_SIXTEENTHS = 4
_PEAK_BITS = 12
_HEADROOM_BITS = 2
_MOST_PITCH = 1024
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    x = bus.signals[p.signal].reshape(bus.hops, p.frames, p.channels)
    bits = np.frexp(np.maximum(x, -1 - x).max(axis=(1, 2)))[1].astype(np.int64)
    down = (bits - _PEAK_BITS).clip(0)
    x = x >> down[:, None, None]
    bends, x = np.diff(x, 2, axis=1), x[:, 1:-1]
    pitch = (256 * _magnitude(bends) // (_magnitude(x) + 1)).clip(max=_MOST_PITCH)
    rests = np.abs(256 * bends + pitch[:, None, None] * x) >> 8
    bend, rest = (_followed(_magnitude(each) << down) for each in (bends, rests))
    bus.hold(bend=bend, rest=rest)

    is_tone = rest < (bend >> 4) * _TONE_SIXTEENTHS
    rows = source.rows.copy()
    rows[is_tone[source.hop], VALUE_US] = 0
    refused = is_tone & (source.state == OK)
    state, rate = np.where(refused, NOISY, source.state), np.where(refused, -HUM, source.rate)
    return Marks(source.hop, rows, state, rate)


def _magnitude(by_hop: Words) -> Words:
    return np.abs(by_hop).sum(axis=(1, 2)) // by_hop[0].size


def _followed(values: Words) -> Words:
    means = [0]
    for share in (values >> _MEMORY_BITS + _HEADROOM_BITS).tolist():
        means.append(means[-1] + share - (means[-1] >> _MEMORY_BITS))
    return np.array(means[1:])
