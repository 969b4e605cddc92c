"""shared_specs/stages/pantompkins/machine_check.md"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.pantompkins.machine_check import Params
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words

# Declared: machine_check
_LONGEST_US = 3_300_000
_BLOCK_BEATS = 12
_PUNCTUAL_BITS = 10
_SIZE_BITS = 3
_LEAST_VARIATION = 18
_NOISE_VARIATION = 3
_MOST_VARIATION = 64
_MACHINE_STRIKES = 2
_LIFE_CREDIT = 2
_MOST_CREDIT = 2
_HUM_PARTS = 6
_HUM_WIDTH_TICKS = 6
_TICK_BITS = 14
_HUM_BEATS = 2
_MOST_HUMS = 4
_RECENT_BITS = 2
_CALM_BEATS = 32
_HASTE_PARTS = 6
_FORGETTING_US = 20_000_000
_MOST_STRIDES = 600
_VARIATION_BITS = 10
_SIZE_LIMIT_BITS = 29
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    words = source.rows[:, [code.VALUE_US, code.AMPLITUDE, p.size_word, code.QUALITY]]
    counts = (words[:, 0] > 0) & (words[:, 0] <= _LONGEST_US)
    counts &= (words[:, 1:3] >> _SIZE_LIMIT_BITS == 0).all(axis=1)
    interval_us, amplitude, size, quality = words[counts].T.copy()
    idle_us = np.diff(source.hop[counts], prepend=0) * p.hop_us
    walking = _walking(p.growth_eighths, amplitude, interval_us, idle_us)

    # Entry k of `walking` and `reasons` holds after k beats that count.
    reasons = np.zeros(len(size) + 1, np.int64)
    if len(size):
        strikes = _strikes(interval_us, size, quality)
        reasons[strikes[np.arange(len(reasons)) // _BLOCK_BEATS] >= _MACHINE_STRIKES] = code.MACHINE
        bus.hold(strikes=strikes)
    if p.signal:
        magnitudes = np.abs(bus.signals[p.signal][:, p.channel]) >> p.frame_bits
        means = np.einsum("hf->h", magnitudes.reshape(bus.hops, -1)) // p.frames << p.frame_bits
        bustle = _mean(means, p.memory_bits, 0)[1:][source.hop[counts]]
        ticks = (interval_us >> _TICK_BITS) + 1
        filled = bustle > amplitude // _HUM_PARTS
        filled &= bustle // _HUM_WIDTH_TICKS > amplitude // ticks
        reasons[_tally(np.where(filled, 1, -1), 0, _MOST_HUMS) >= _HUM_BEATS] = code.HUM
        bus.hold(bustle=bustle)

    rows = source.rows.copy()
    foreign = walking | (reasons > 0)
    rows[foreign[np.cumsum(counts)], code.VALUE_US] = 0
    seen = np.bincount(source.hop[counts], minlength=bus.hops).cumsum()
    reason, refused = reasons[seen], foreign[seen] & (source.state == code.OK)
    state = np.where(refused, np.where(reason, code.NOISY, code.MOTION), source.state)
    return Marks(source.hop, rows, state, np.where(refused, -reason, source.rate))


def _strikes(interval_us: Words, size: Words, quality: Words) -> Words:
    """At the start, and after each whole block."""
    usual = _mean(size, _SIZE_BITS, size[0])[:-1]
    shift = np.where(usual >> 2 * _VARIATION_BITS, _VARIATION_BITS, 0)
    change = np.minimum(np.abs(size - usual), usual >> 2) << _VARIATION_BITS - shift
    variation = (change // ((usual >> shift) + 1)).clip(max=_MOST_VARIATION)
    variation -= _LEAST_VARIATION + _NOISE_VARIATION * (100 - quality)
    whole = len(size) - len(size) % _BLOCK_BEATS
    block_us, varied = (
        v[:whole].reshape(-1, _BLOCK_BEATS).sum(1) for v in (interval_us, variation)
    )
    even = (np.abs(np.diff(block_us, prepend=0)) < block_us >> _PUNCTUAL_BITS) & (varied < 0)
    steps = np.where(even, 1, -_LIFE_CREDIT)
    steps[:1] = 0
    return _tally(steps, -_MOST_CREDIT, _MACHINE_STRIKES + 1)


@njit(cache=True)
def _walking(
    growth_eighths: int, amplitude: Words, interval_us: Words, idle_us: Words
) -> NDArray[np.bool_]:
    """At the start, and after each beat: whether the beats are footsteps."""
    walking = np.zeros(len(amplitude) + 1, np.bool_)
    settled = strides = recent = recent_us = calm = calm_us = 0
    for n in range(len(amplitude)):
        if n == 0 or idle_us[n] > _FORGETTING_US or strides == _MOST_STRIDES:
            settled, recent, recent_us = 0, amplitude[n], interval_us[n]
        recent += amplitude[n] - recent >> _RECENT_BITS
        recent_us += interval_us[n] - recent_us >> _RECENT_BITS
        taller = recent - calm > (calm >> 3) * growth_eighths
        if settled >= _BLOCK_BEATS and taller and calm_us - recent_us > calm_us // _HASTE_PARTS:
            walking[n + 1], strides = True, strides + 1
        else:
            settled, strides = min(settled + 1, _CALM_BEATS), 0
            calm += (recent - calm) // settled
            calm_us -= (calm_us - recent_us) // settled
    return walking


@njit(cache=True)
def _mean(values: Words, bits: int, start: int) -> Words:
    """A running mean, before each value and after the last."""
    means = np.full(len(values) + 1, start, np.int64)
    for n in range(len(values)):
        means[n + 1] = means[n] + (values[n] - means[n] >> bits)
    return means


@njit(cache=True)
def _tally(steps: Words, least: int, most: int) -> Words:
    """A sum that stops at its limits, before each step and after the last."""
    sums = np.zeros(len(steps) + 1, np.int64)
    for n in range(len(steps)):
        sums[n + 1] = min(max(sums[n] + steps[n], least), most)
    return sums
