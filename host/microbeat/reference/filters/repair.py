"""shared_specs/stages/filters/repair.md"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.filters.repair import Params
from microbeat.reference.bus import Bus, Words
from microbeat.reference.filters.condition import write_header
from microbeat.samples import COUNT_LIMIT

# Declared: repair
_LEAST_CLIPPED_RANGE = 64
_RAIL = 8_388_608
_FADE_BITS = 2
_LEARNING_WATCHES = 4
_LEAST_USUAL = 3
_LEARN_BITS = 5
_FLAT_BITS = 2
_LEAST_MODULUS = 256
# End of declared


def run(p: Params, bus: Bus) -> Words:
    levels = np.zeros((p.channels, bus.hops * p.frames), np.int64)
    moved, clipped = np.zeros((2, bus.hops), np.bool_)
    for counts, level in zip(bus.counts.T[::-1], levels[::-1], strict=True):
        taken, steps, gap = _changes(p, np.ascontiguousarray(counts), level)
        by_hop: list[Any] = [each.reshape(bus.hops, -1) for each in (taken, steps, level)]
        _sum_up(p, moved, clipped, *by_hop)
        _interpolate(level, taken, p.frames)
    write_header(bus, gap, moved, clipped)
    bus.hold(level=levels)
    return np.ascontiguousarray(levels.T)


def _interpolate(level: Words, taken: NDArray[np.bool_], frames: int) -> None:
    """Straight lines over what was not taken, as far back as the hop in which each line ends."""
    holes = np.flatnonzero(~taken)
    run_of = holes - np.arange(len(holes))  # equal for the samples of one hole
    before = holes[np.searchsorted(run_of, run_of)] - 1
    after = holes[np.searchsorted(run_of, run_of, "right") - 1] + 1
    drawn = (before >= 0) & (after // frames == holes // frames)
    holes, before, after = holes[drawn], before[drawn], after[drawn]
    rise = level[after] - level[before]
    level[holes] = level[after] - rise * (after - holes) // (after - before)


@njit(cache=True)
def _modulus(first: int, second: int) -> int:
    low, high = min(first, second), max(first, second)
    modulus = _LEAST_MODULUS
    while modulus < high - low:
        modulus *= 2
    unsigned = low >= 0 and high < modulus
    signed = 2 * low >= -modulus and 2 * high < modulus
    return modulus if 4 * (high - low) > 3 * modulus and (unsigned or signed) else 0


@njit(cache=True)
def _changes(
    p: Params, counts: NDArray[np.int32], changes: Words
) -> tuple[NDArray[np.bool_], NDArray[np.int32], NDArray[np.int16]]:
    """Beside each sample's change: whether it is taken, the step removed, and what a gap gains."""
    length = len(changes)
    steps = np.zeros(length, np.int32)
    taken, gap = np.zeros(length, np.bool_), np.zeros(length, np.int16)
    joined = False
    last = suspect = usual = lost = wild = bridged = spikes = watch = watches = claim = net = (
        fades_at
    ) = 0
    for n in range(len(counts)):
        if n == fades_at:
            usual, bridged, spikes = max(usual - (usual >> _FADE_BITS), _LEAST_USUAL), 0, 0
            watches += p.lasting == 1
            fades_at += p.fade_hops * p.frames
        sample = int(counts[n])
        if not -COUNT_LIMIT <= sample < COUNT_LIMIT:
            lost = lost + 1 if joined else 1
            joined = joined and lost <= p.longest and bridged < p.most_bridged
            bridged += joined
            gap[n] = 0 if joined else lost
            continue
        change = sample - last if joined else 0
        if joined and not (lost | watch | wild) and abs(change) <= usual:  # as nearly all are
            changes[n], taken[n], last = change, True, sample
            continue
        size = abs(change) // (lost + 1) if lost else abs(change)
        modulus = _modulus(last, sample) if size > usual else 0
        if modulus and size > usual * p.ratio:
            change -= modulus if change > 0 else -modulus
            size = abs(change) // (lost + 1)
        if watches >= _LEARNING_WATCHES and size > usual * p.ratio:
            if not wild:
                suspect, spikes = sample, spikes + 1
                usual = 2 * usual if spikes > p.most_spikes else usual
            wild += 1
            if wild <= p.widest:
                continue
            if abs(sample - suspect) << _FLAT_BITS < abs(change):
                steps[n], change = change - (sample - suspect), sample - suspect
            usual = max(2 * usual, size >> _LEARN_BITS)
            watch = 0
        elif joined and (watch or (size > usual and not modulus)):
            if not watch:
                watch, claim, net = p.lasting, size, 0
            watch, net = watch - 1, net + change
            if not watch:
                watches += p.lasting > 1
                lasted = min(claim, abs(net))
                spikes += lasted <= usual
                often = lasted <= usual and spikes > p.most_spikes
                usual = max(usual, min(claim, 2 * usual) if often else lasted)
        changes[n], taken[n] = change, True
        joined, last, lost, wild = True, sample, 0, 0
    return taken, steps, gap


@njit(cache=True)
def _sum_up(
    p: Params,
    moved: NDArray[np.bool_],
    clipped: NDArray[np.bool_],
    taken: NDArray[np.bool_],
    steps: NDArray[np.int32],
    levels: Words,
) -> None:
    """Changes become their clamped sum. A hop is clipped if it repeats records far apart."""
    level = high = low = 0
    for hop in range(len(moved)):
        pinned = changed = 0
        for k in range(p.frames):
            change, step = levels[hop, k], int(steps[hop, k])
            changed |= change
            level += change
            if (step or not low < level < high) and taken[hop, k]:
                level = min(max(level, -_RAIL), _RAIL)
                high = min(max(high - step, -_RAIL), _RAIL)
                low = min(max(low - step, -_RAIL), _RAIL)
                pinned += level in (high, low)
                high, low = max(high, level), min(low, level)
            levels[hop, k] = level
        moved[hop] |= changed != 0
        clipped[hop] |= pinned >= p.clip_samples and high - low >= _LEAST_CLIPPED_RANGE
