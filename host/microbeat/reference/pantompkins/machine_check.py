"""shared_specs/stages/pantompkins/machine_check.md"""

import numpy as np
from numba import njit

from microbeat.design.pantompkins.machine_check import Params
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words

# Declared: machine_check
_LONGEST_US = 3_300_000
_LARGEST_SIZE = 536_870_912
_BLOCK_BEATS = 12
_PUNCTUAL_BITS = 10
_SIZE_BITS = 3
_LEAST_VARIATION = 18
_NOISE_VARIATION = 2
_MOST_VARIATION = 64
_MACHINE_STRIKES = 2
_LIFE_CREDIT = 2
_MOST_CREDIT = 2
_HUM_PARTS = 6
_HUM_WIDTH_TICKS = 6
_TICK_BITS = 14
_HUM_BEATS = 2
_MOST_HUMS = 4
_VARIATION_BITS = 10
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    interval_us, size, quality = source.rows[:, [code.VALUE_US, code.AMPLITUDE, code.QUALITY]].T
    counts = (interval_us > 0) & (interval_us <= _LONGEST_US)
    counts &= (size >= 0) & (size <= _LARGEST_SIZE)
    interval_us, size, quality = interval_us[counts], size[counts], quality[counts]

    # Entry k of `reasons` holds after k beats that count.
    reasons = np.zeros(len(size) + 1, np.int64)
    if len(size):
        strikes = _strikes(interval_us, size, quality)
        reasons[strikes[np.arange(len(reasons)) // _BLOCK_BEATS] >= _MACHINE_STRIKES] = code.MACHINE
        bus.hold(strikes=strikes)
    if p.signal:
        magnitudes = np.abs(bus.signals[p.signal][:, p.channel]) >> p.frame_bits
        means = magnitudes.reshape(bus.hops, -1).sum(axis=1) // p.frames << p.frame_bits
        bustle = _mean(means, p.memory_bits, 0)[1:][source.hop[counts]]
        ticks = (interval_us >> _TICK_BITS) + 1
        filled = (bustle > size // _HUM_PARTS) & (bustle // _HUM_WIDTH_TICKS > size // ticks)
        reasons[_tally(np.where(filled, 1, -1), 0, _MOST_HUMS) >= _HUM_BEATS] = code.HUM
        bus.hold(bustle=bustle)

    rows = source.rows.copy()
    rows[reasons[np.cumsum(counts)] > 0, code.VALUE_US] = 0
    reason = reasons[np.searchsorted(source.hop[counts], np.arange(bus.hops), "right")]
    refused = (reason > 0) & (source.state == code.OK)
    state = np.where(refused, code.NOISY, source.state)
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
