"""shared_specs/stages/filters/normalise.md"""

import numpy as np
from numba import njit

from microbeat.design.filters.normalise import Params
from microbeat.reference.bus import FLAT, LOUD, Bus, Words

# Declared: normalise
_LEAST_LEVEL = 3
_CALM_RISE_BITS = 2
_INPUT_LIMIT = 67_108_864
_LARGE_BITS = 16
# End of declared


def run(p: Params, bus: Bus) -> Words:
    wave = bus.signals[p.source].clip(-_INPUT_LIMIT, _INPUT_LIMIT)
    size = np.abs(wave)
    segments = -(-bus.hops // p.segment_hops)
    by_hop = np.zeros((segments * p.segment_hops, p.channels), np.int64)
    by_hop[: bus.hops] = size.reshape(bus.hops, p.frames, -1).sum(axis=1)
    so_far = by_hop.reshape(segments, p.segment_hops, -1).cumsum(axis=1)
    so_far //= p.segment_hops * p.frames
    # Row k holds what is known when segment k begins.
    means = np.concatenate([np.zeros((3, p.channels), np.int64), so_far[:-1, -1]])
    levels = np.sort([means[:-2], means[1:-1], means[2:]], axis=0)[1]
    levels = np.where(means[1:-1] == 0, means[2:], levels)

    if p.motion:
        calm = _calm_levels(levels)[:, None]
        loud = (np.maximum(so_far, means[2:, None]) * p.motion >> 4 > calm) & (calm > 0)
        bus.header[:, 0] |= LOUD * loud.any(axis=2).ravel()[: bus.hops]

    level = np.repeat(levels, p.segment_hops * p.frames, axis=0)[: len(wave)]
    envelope = _envelopes(size, p.envelope_bits)
    bus.hold(envelope=envelope, newest=means, level=levels)
    envelope = envelope >> p.envelope_bits
    scale = np.maximum(np.maximum(level, _LEAST_LEVEL), envelope * p.knee >> 4)
    scaled = np.where(
        scale < 1 << _LARGE_BITS,
        (wave * p.target + (scale >> 1)) // scale,
        (wave + (scale // p.target >> 1)) // np.maximum(scale // p.target, 1),
    )
    raw = bus.signals[p.raw].reshape(bus.hops, bus.plan.hop, -1)[:, : p.raw_steps + 1]
    roughness = np.abs(np.diff(raw, axis=1)).sum(axis=1) if p.raw_steps else 0
    buried = (
        np.maximum(level[:: p.frames], envelope[p.frames - 1 :: p.frames]) < roughness // p.buried
    )
    scaled[np.repeat(buried | (bus.flags & FLAT > 0)[:, None], p.frames, axis=0)] = 0
    return scaled.clip(-p.limit, p.limit)


@njit(cache=True)
def _envelopes(size: Words, bits: int) -> Words:
    envelopes = size.copy()
    for n in range(1, len(size)):
        for channel in range(size.shape[1]):
            before = envelopes[n - 1, channel]
            envelopes[n, channel] += before - (before >> bits)
    return envelopes


@njit(cache=True)
def _calm_levels(levels: Words) -> Words:
    """Follows the level down at once, and up by a quarter a segment."""
    calm = levels.copy()
    for k in range(1, len(calm)):
        for channel in range(calm.shape[1]):
            before = calm[k - 1, channel]
            if before > 0:
                calm[k, channel] = min(calm[k, channel], before + (before >> _CALM_RISE_BITS) + 1)
    return calm
