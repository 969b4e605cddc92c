"""shared_specs/stages/pantompkins/machine_check.md"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.pantompkins.machine_check import Params
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words

# Declared: machine_check
_WAVE_SLOPE = 2
_LONGEST_US = 3_300_000
_DRIFT_BITS = 3
_SLIP_JITTERS = 3
_KNOCK_US = 100_000
_STEEP_SIXTEENTHS = 7
_HURRIED_US = 280_000
_HURRIED_SIXTEENTHS = 12
_HURRIED_WAVES = 3
_MOST_STEEP = 3
_CROWD_BITS = 4
_MOST_CROWD = 48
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
_SLIP_SIGN = 96
_MOST_SIGN = 128
_MOST_LIFE = 768
_LEAST_LIFE = -256
_MACHINE_LIFE = -128
# End of declared

Flags = NDArray[np.bool_]


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    value_us, amplitude = source.rows[:, [code.VALUE_US, code.AMPLITUDE]].T
    counts = (value_us > 0) & (value_us <= _LONGEST_US) & (amplitude >> _SIZE_LIMIT_BITS == 0)
    beats, interval_us, amplitude = source.rows[counts], value_us[counts], amplitude[counts]
    idle_us = np.diff(source.hop[counts], prepend=0) * p.hop_us
    is_knock = beats[:, code.ONSET_US] + beats[:, code.CREST_US] < _KNOCK_US
    slack = np.where(is_knock, p.knock_slack, 1)
    swing = (p.swing + _NOISE_SWING * (100 - beats[:, code.QUALITY])) * slack

    # Entry k of these holds after k beats that count.
    walking, afresh, recent, recent_us = _footsteps(p, amplitude, interval_us, idle_us)
    shift = np.where(recent[:-1] >> 2 * _SWING_BITS, _SWING_BITS, 0)
    share = np.minimum(np.abs(amplitude - recent[:-1]), recent[:-1]) << _SWING_BITS - shift
    in_size = _ONE * (share // ((recent[:-1] >> shift) + 1)) // swing
    in_time = _timing(interval_us, p.jitter_us * slack, afresh)
    gain = np.maximum(in_size, in_time).clip(max=_MOST_SIGN)
    gain -= (_ONE * interval_us // _FULL_BEAT_US).clip(max=_ONE)
    life = _tally(gain, afresh, _LEAST_LIFE, _MOST_LIFE)
    reasons = np.where(life < _MACHINE_LIFE, code.MACHINE, 0)
    bus.hold(life=life)
    if p.signal:
        magnitudes = np.abs(bus.signals[p.signal][:, p.channel]) >> p.frame_bits
        means = np.einsum("hf->h", magnitudes.reshape(bus.hops, -1)) // p.frames << p.frame_bits
        bustle = _mean(means, p.memory_bits)[1:][source.hop[counts]]
        ticks = (interval_us >> _TICK_BITS) + 1
        filled = bustle > amplitude // _HUM_PARTS
        filled &= bustle // _HUM_WIDTH_TICKS > amplitude // ticks
        hums = _tally(np.where(filled, 1, -1), np.zeros_like(filled), 0, _MOST_HUMS)
        reasons[hums >= _HUM_BEATS] = code.HUM
        bus.hold(bustle=bustle)

    # From here on, entry k holds after k marks.
    counted = np.append(0, np.cumsum(counts))
    walking, life, reasons = walking[counted], life[counted], reasons[counted]
    if p.waves:
        waves = bus.tables[p.waves]
        usual_us = (recent_us[counted[:-1]] >> 4) * _HURRIED_SIXTEENTHS
        hurried = (value_us > 0) & (value_us < usual_us.clip(max=_HURRIED_US))
        ends = np.searchsorted(waves.hop, source.hop, "right")
        crowd = _crowd(waves.rows[:, _WAVE_SLOPE], ends, source.rows[:, code.SLOPE], hurried)
        reasons[(crowd > _MOST_CROWD) & (reasons != code.HUM)] = code.UNCLEAR
        bus.hold(crowd=crowd)

    rows = source.rows.copy()
    foreign = walking | (reasons > 0)
    rows[foreign[1:], code.VALUE_US] = 0
    seen = np.bincount(source.hop, minlength=bus.hops).cumsum()
    reason, refused = reasons[seen], foreign[seen] & (source.state == code.OK)
    state = np.where(refused, np.where(reason, code.NOISY, code.MOTION), source.state)
    state[(state == code.OK) & (life[seen] <= 0)] = code.LEARNING
    return Marks(source.hop, rows, state, np.where(refused, -reason, source.rate))


@njit(cache=True)
def _footsteps(
    p: Params, amplitude: Words, interval_us: Words, idle_us: Words
) -> tuple[Flags, Flags, Words, Words]:
    """Whether the beats are footsteps, which of them start afresh, and the two recent means."""
    walking, afresh = np.zeros(len(amplitude) + 1, np.bool_), np.zeros(len(amplitude), np.bool_)
    recents = np.zeros((2, len(walking)), np.int64)
    settled = strides = recent = recent_us = calm = calm_us = 0
    for n in range(len(amplitude)):
        if n == 0 or idle_us[n] > _FORGETTING_US or strides == _MOST_STRIDES:
            afresh[n], settled, recent, recent_us = True, 0, amplitude[n], interval_us[n]
        recent += amplitude[n] - recent >> _RECENT_BITS
        recent_us += interval_us[n] - recent_us >> _RECENT_BITS
        recents[0, n + 1], recents[1, n + 1] = recent, recent_us
        eighths = p.growth_eighths if recent_us < calm_us else _SLOW_GROWTH_EIGHTHS
        taller = recent - calm > (calm >> 3) * eighths
        other_pace = abs(calm_us - recent_us) > calm_us // _HASTE_PARTS
        if settled >= _SETTLING_BEATS and taller and other_pace:
            walking[n + 1], strides = True, strides + 1
        else:
            settled, strides = min(settled + 1, _CALM_BEATS), 0
            calm += (recent - calm) // settled
            calm_us -= (calm_us - recent_us) // settled
    return walking, afresh, recents[0], recents[1]


@njit(cache=True)
def _timing(interval_us: Words, jitter_us: Words, afresh: Flags) -> Words:
    """Each beat's sign of life: how far it has drifted off the grid of an even period."""
    signs = np.full(len(interval_us), _SLIP_SIGN, np.int64)
    periods = period_us = drift_us = 0
    for n in range(len(interval_us)):
        off_us = interval_us[n] - period_us
        if afresh[n] or abs(off_us) > _SLIP_JITTERS * jitter_us[n]:
            periods >>= 1
            if afresh[n] or not periods:
                periods, period_us, drift_us = 1, interval_us[n], 0
        else:
            periods = min(periods + 1, _CALM_BEATS)
            period_us += off_us // periods
            drift_us += off_us - (drift_us >> _DRIFT_BITS)
            signs[n] = _ONE * abs(drift_us) // jitter_us[n]
    return signs


@njit(cache=True)
def _crowd(wave_slopes: Words, ends: Words, slopes: Words, hurried: Flags) -> Words:
    """The mean number of other waves for each mark, in Q8. `ends` counts the waves up to each."""
    crowd = np.zeros(len(slopes) + 1, np.int64)
    recent = start = 0
    for n in range(len(slopes)):
        steep = (wave_slopes[start : ends[n]] > (recent >> 4) * _STEEP_SIXTEENTHS).sum()
        others = min(int(steep), _MOST_STEEP) - 1 + _HURRIED_WAVES * hurried[n]
        crowd[n + 1] = crowd[n] + (256 * others - crowd[n] >> _CROWD_BITS) * (recent != 0)
        recent += (slopes[n] >> _RECENT_BITS) - (recent >> _RECENT_BITS) if recent else slopes[n]
        start = ends[n]
    return crowd


@njit(cache=True)
def _mean(values: Words, bits: int) -> Words:
    """A running mean, before each value and after the last."""
    means = np.zeros(len(values) + 1, np.int64)
    for n in range(len(values)):
        means[n + 1] = means[n] + (values[n] - means[n] >> bits)
    return means


@njit(cache=True)
def _tally(steps: Words, afresh: Flags, least: int, most: int) -> Words:
    """A sum that stops at its limits and is 0 where `afresh`, before each step and at the end."""
    sums = np.zeros(len(steps) + 1, np.int64)
    for n in range(len(steps)):
        sums[n + 1] = 0 if afresh[n] else min(max(sums[n] + steps[n], least), most)
    return sums
