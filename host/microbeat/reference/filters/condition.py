"""shared_specs/stages/filters/condition.md"""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from microbeat.design.filters.condition import Params
from microbeat.reference.bus import CLIPPED, FINAL, FLAT, LOST, Bus, Words
from microbeat.samples import COUNT_LIMIT, MISSING

# Declared: condition
_LEAST_CLIPPED_RANGE = 64
_RAIL = 8_388_608
# End of declared


def run(p: Params, bus: Bus) -> Words:
    length = len(bus.counts)
    raw = np.full((bus.hops * p.frames, p.channels), MISSING, np.int32)
    raw[:length] = bus.counts
    present = (raw >= -COUNT_LIMIT) & (raw < COUNT_LIMIT)
    change = np.zeros_like(raw)
    np.subtract(raw[1:], raw[:-1], out=change[1:], where=present[1:] & present[:-1])
    level, pinned = _levels(change, present)

    def by_hop(values: NDArray[np.generic]) -> NDArray[np.generic]:
        return values.reshape(bus.hops, p.frames, -1)

    lost = ~present[:, 0]
    lost[length:] = False
    span = np.maximum.accumulate(by_hop(level).max(axis=1).clip(min=0))
    span -= np.minimum.accumulate(by_hop(level).min(axis=1).clip(max=0))
    clipped = (by_hop(pinned).sum(axis=1) >= p.clip_samples) & (span >= _LEAST_CLIPPED_RANGE)

    write_header(bus, lost, by_hop(change).any(axis=(1, 2)), clipped.any(axis=1))
    bus.hold(level=level)
    return level


def write_header(bus: Bus, gap: ArrayLike, moved: ArrayLike, clipped: ArrayLike) -> None:
    """`gap` has, for each sample, how many up to it become known to be lost there."""
    gained = np.reshape(gap, (bus.hops, -1))
    flags, padded, lost, first_lost, last_lost = bus.header.T
    hops = np.unique(np.flatnonzero(gained != 0) // gained.shape[1])
    lost[hops] = gained[hops].sum(axis=1)
    flags[:] = LOST * (lost > 0) + FLAT * np.logical_not(moved) + CLIPPED * np.asarray(clipped)
    flags[-1] += FINAL
    padded[-1] = gained.size - len(bus.counts)
    known = gained[hops] > 0
    first = known.argmax(axis=1)
    first_lost[hops] = first + 1 - gained[hops, first]
    last_lost[hops] = bus.plan.hop - 1 - known[:, ::-1].argmax(axis=1)


@njit(cache=True)
def _levels(
    change: NDArray[np.int32], present: NDArray[np.bool_]
) -> tuple[Words, NDArray[np.bool_]]:
    """The clamped running sum, and where it repeats its record high or low."""
    levels = np.empty(change.shape, np.int64)
    pinned = np.empty(change.shape, np.bool_)
    for channel in range(change.shape[1]):
        level = high = low = 0
        for n in range(len(change)):
            level = min(max(level + int(change[n, channel]), -_RAIL), _RAIL)
            levels[n, channel] = level
            pinned[n, channel] = present[n, channel] & ((level == high) | (level == low))
            high, low = max(high, level), min(low, level)
    return levels, pinned
