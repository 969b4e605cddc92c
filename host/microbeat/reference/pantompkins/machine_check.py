"""shared_specs/stages/pantompkins/machine_check.md"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.pantompkins.machine_check import Params
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words

# Declared: machine_check
_LONGEST_US = 3_300_000
_NOISE_SWING = 6
_FULL_BEAT_US = 700_000
_HUM_PARTS = 6
_HUM_WIDTH_TICKS = 6
_TICK_BITS = 14
_HUM_BEATS = 2
_MOST_HUMS = 4
_RECENT_BITS = 2
_CALM_BEATS = 32
_SETTLING_BEATS = 12
_HASTE_PARTS = 8
_SLOW_GROWTH_EIGHTHS = 12
_FORGETTING_US = 20_000_000
_MOST_STRIDES = 600
_SWING_BITS = 10
_SIZE_LIMIT_BITS = 29
_ONE = 64
_MOST_SIGN = 160
_MOST_LIFE = 512
_LEAST_LIFE = -256
_MACHINE_LIFE = -128
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    words = source.rows[:, [code.VALUE_US, code.AMPLITUDE, code.QUALITY]]
    counts = (words[:, 0] > 0) & (words[:, 0] <= _LONGEST_US)
    counts &= words[:, 1] >> _SIZE_LIMIT_BITS == 0
    interval_us, amplitude, quality = words[counts].T.copy()
    idle_us = np.diff(source.hop[counts], prepend=0) * p.hop_us

    # Entry k of these holds after k beats that count.
    walking, life = _judge(p, amplitude, interval_us, quality, idle_us)
    reasons = np.where(life < _MACHINE_LIFE, code.MACHINE, 0)
    bus.hold(life=life)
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
    state[(state == code.OK) & (life[seen] <= 0)] = code.LEARNING
    return Marks(source.hop, rows, state, np.where(refused, -reason, source.rate))


@njit(cache=True)
def _judge(
    p: Params, amplitude: Words, interval_us: Words, quality: Words, idle_us: Words
) -> tuple[NDArray[np.bool_], Words]:
    """At the start, and after each beat: whether the beats are footsteps, and their life."""
    walking, life = np.zeros(len(amplitude) + 1, np.bool_), np.zeros(len(amplitude) + 1, np.int64)
    settled = strides = recent = recent_us = calm = calm_us = 0
    for n in range(len(amplitude)):
        if n == 0 or idle_us[n] > _FORGETTING_US or strides == _MOST_STRIDES:
            settled, recent, recent_us = 0, amplitude[n], interval_us[n]
        else:
            shift = _SWING_BITS if recent >= 1 << 2 * _SWING_BITS else 0
            swing = min(abs(amplitude[n] - recent), recent) << _SWING_BITS - shift
            swing //= (recent >> shift) + 1
            sign = _ONE * swing // (p.swing + _NOISE_SWING * (100 - quality[n]))
            sign += _ONE * abs(interval_us[n] - recent_us) // p.jitter_us
            gain = min(sign, _MOST_SIGN) - min(_ONE * interval_us[n] // _FULL_BEAT_US, _ONE)
            life[n + 1] = min(max(life[n] + gain, _LEAST_LIFE), _MOST_LIFE)
        recent += amplitude[n] - recent >> _RECENT_BITS
        recent_us += interval_us[n] - recent_us >> _RECENT_BITS
        eighths = p.growth_eighths if recent_us < calm_us else _SLOW_GROWTH_EIGHTHS
        taller = recent - calm > (calm >> 3) * eighths
        other_pace = abs(calm_us - recent_us) > calm_us // _HASTE_PARTS
        if settled >= _SETTLING_BEATS and taller and other_pace:
            walking[n + 1], strides = True, strides + 1
        else:
            settled, strides = min(settled + 1, _CALM_BEATS), 0
            calm += (recent - calm) // settled
            calm_us -= (calm_us - recent_us) // settled
    return walking, life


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
