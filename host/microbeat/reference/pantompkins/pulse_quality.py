"""shared_specs/stages/pantompkins/pulse_quality.md"""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.pantompkins.pulse_quality import Params
from microbeat.plan import MARK_WORDS
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words

# Declared: pulse_quality
_PULSE_AGE_US = 0
_PULSE_AMPLITUDE = 1
_PULSE_CREST_US = 4
_PULSE_LENGTH = 5
_PULSE_CONTRAST = 6
_PULSE_DISTANCE = 7
_PULSE_EXCESS = 8
_PULSE_RIVAL = 9
_LONGEST_US = 3_300_000
_WORST = 160
_DOUBT_MEMORY_BITS = 2
_FAINT_CONTRAST = 384
_JOLT_EXCESS = 640
_JOLT_DISTANCE = 64
_MOST_EVIDENCE = 512
_AFTERMATH_US = 250_000
_AFTER_JOLT_US = 2_000_000
_SILENCE_US = 4_000_000
_PATIENCE_US = 12_000_000
_TWIN_RIVAL = 512
_QUALITY_EIGHTHS = 5
_EVEN_DOUBT = 108
_UNEVEN_WEIGHT = 128
_MOST_UNEVEN = 64
_MOST_STEP = 60
_LOCKING_EVIDENCE = 112
_TONE_DISTANCE = 32
_REPEAT_LENGTH = 38
_RHYTHM_BITS = 4
_MOST_ODD = 128
_FILLED_LENGTH = -112
_HARMLESS_DROP = 192
_SWELL_US = 170_000
_SWELL_BITS = 8
_HARMLESS_RIVAL = 40
_RIVAL_WEIGHT = 232
_ODD_WEIGHT = 116
_LONG_LENGTH = 56
_LONG_WEIGHT = 120
_STEADY_UNREST = 22
_UNREST_BITS = 3
_DOUBT_WEIGHT = 120
_SWING_WEIGHT = 72
_MOST_RISK = 186
_SENDING_DOUBT = 232
_WITHHELD_BITS = 3
_MOST_WITHHELD = 122
_TWIN_WITHHELD = 640
_STEADY_DOUBT = 92
# End of declared

Flags = NDArray[np.bool_]


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    beats, end_us = source.rows, np.arange(1, bus.hops + 1) * p.hop_us
    at_us = end_us[source.hop] - beats[:, _PULSE_AGE_US]
    length, distance, excess = beats[:, [_PULSE_LENGTH, _PULSE_DISTANCE, _PULSE_EXCESS]].T
    clipped = bus.flags[source.hop] & code.CLIPPED > 0
    jolt = ((excess > _JOLT_EXCESS) | clipped) & (distance > _JOLT_DISTANCE)
    gap_us, clear_us = _last_gap(p, end_us, bus.flags & code.LOST > 0)[:, source.hop]
    cut = (gap_us < at_us) & (at_us < clear_us)
    faint = (_FAINT_CONTRAST - beats[:, _PULSE_CONTRAST]).clip(0) >> 1
    low = (_before(excess) - excess - _HARMLESS_DROP).clip(0) * (length > _FILLED_LENGTH) >> 1
    crest_us = beats[:, _PULSE_CREST_US]
    swell = np.where(crest_us, (crest_us - _SWELL_US).clip(0) >> _SWELL_BITS, _WORST)
    doubt = np.where(jolt | cut, _WORST, distance + faint + low + swell).clip(max=_WORST)
    change = np.abs(length - _before(length)).clip(max=_MOST_UNEVEN)
    again = np.abs(length - _before(_before(length))) < _REPEAT_LENGTH
    repeats = again & ~_before(~again)

    # `count` beats have come by each hop's end. What holds then is entry `count` of `_after`.
    count = np.searchsorted(source.hop, np.arange(bus.hops), "right")
    silent = end_us - _after(at_us)[count] > p.decided_us + _SILENCE_US
    symmetric = source.state[source.hop] == code.NOISY
    uneven = _UNEVEN_WEIGHT * change * ~repeats >> 8
    gain = (_EVEN_DOUBT - doubt - uneven).clip(-_MOST_STEP, _MOST_STEP)
    afresh = np.isin(np.arange(len(beats)), count[silent])
    locked = _lock(np.where(symmetric, -_MOST_EVIDENCE, gain), afresh)

    unlocked_before = afresh | ~_before(locked)
    usual = _mean(length, _RHYTHM_BITS, unlocked_before, length)
    off = (length - _before(usual)) * ~(repeats | unlocked_before)
    never, zero = np.zeros_like(locked), np.zeros_like(length)
    unrest = _before(_mean(change, _RHYTHM_BITS, never, zero))
    mean_doubt = _mean(doubt, _DOUBT_MEMORY_BITS, never, zero)
    steps = np.abs(excess - _before(excess))
    long = (off - _LONG_LENGTH).clip(0) * (unrest - _STEADY_UNREST).clip(0)
    risk = (
        _ODD_WEIGHT * np.abs(off).clip(max=_MOST_ODD)
        + (_LONG_WEIGHT * long >> _UNREST_BITS)
        + _RIVAL_WEIGHT * (beats[:, _PULSE_RIVAL] - _HARMLESS_RIVAL).clip(0)
        + _DOUBT_WEIGHT * mean_doubt
        + _SWING_WEIGHT * _mean(steps, _DOUBT_MEMORY_BITS, never, zero)
    )
    safe = (risk >> 8) + np.maximum(doubt, _before(doubt)) < _MOST_RISK
    sent = locked & (doubt + (mean_doubt >> 1) < _SENDING_DOUBT)
    interval_us = at_us - _before(at_us)
    trusted = sent & _before(sent) & safe & (interval_us <= _LONGEST_US)
    weight = np.where(beats[:, _PULSE_RIVAL] == _TWIN_RIVAL, _TWIN_WITHHELD, 256)
    withheld = _mean(weight * ~trusted, _WITHHELD_BITS, ~locked, zero)
    bus.hold(usual=usual, unrest=unrest, mean_doubt=mean_doubt, withheld=withheld)

    rows = np.zeros((len(beats), MARK_WORDS), np.int64)
    rows[:, code.KIND], rows[:, code.CHANNEL] = code.BEAT, p.channel
    rows[:, code.AGE_US], rows[:, code.VALUE_US] = beats[:, _PULSE_AGE_US], interval_us * trusted
    rows[:, code.QUALITY] = 100 - (doubt * _QUALITY_EIGHTHS >> 3)
    rows[:, code.AMPLITUDE :] = beats[:, _PULSE_AMPLITUDE : _PULSE_CREST_US + 1]

    calm_us = np.maximum.accumulate(_after(jolt * (end_us[source.hop] + _AFTER_JOLT_US)))
    moving, holds = end_us < calm_us[count], _after(locked)[count]
    hoping_us = np.select([silent, holds & ~moving], [end_us, -_PATIENCE_US], 0)
    hoping_us = hoping_us[np.maximum.accumulate(np.arange(bus.hops) * (hoping_us != 0))]
    steady = holds & _after(mean_doubt < _STEADY_DOUBT)[count]
    cases = {
        (code.NO_SIGNAL, 0): silent,
        (code.MOTION, 0): moving,
        (code.OK, 0): steady & _after(withheld < _MOST_WITHHELD)[count],
        (code.NOISY, code.UNCLEAR): steady,
        (code.LEARNING, 0): end_us - hoping_us < _PATIENCE_US,
        (code.NOISY, code.HUM): _after(symmetric & (distance < _TONE_DISTANCE))[count],
        (code.NOISY, 0): np.ones(bus.hops, bool),
    }
    state, reason = np.array(list(cases))[np.argmax(list(cases.values()), axis=0)].T
    return Marks(source.hop[sent], rows[sent], state, -reason)


def _last_gap(p: Params, end_us: Words, lost: Flags) -> Words:
    """For each hop, where the newest stretch of losses begins and ends."""
    clear_us = np.maximum.accumulate(lost * (end_us + _AFTERMATH_US))
    begins = lost & (_before(clear_us) + p.decided_us + p.hop_us < end_us)
    return np.stack([np.maximum.accumulate(begins * (end_us - p.hop_us - _AFTERMATH_US)), clear_us])


def _after(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([np.zeros(1, values.dtype), values])


def _before(values: NDArray[Any]) -> NDArray[Any]:
    return _after(values)[:-1]


@njit(cache=True)
def _mean(values: Words, bits: int, restart: Flags, start: Words) -> Words:
    """A running mean, which is `start` wherever `restart` is set."""
    means, mean = np.empty_like(values), 0
    for n in range(len(values)):
        mean = start[n] if restart[n] else mean + (values[n] - mean >> bits)
        means[n] = mean
    return means


@njit(cache=True)
def _lock(gain: Words, afresh: Flags) -> Flags:
    locks, evidence, locked = np.empty_like(afresh), 0, False
    for n in range(len(gain)):
        if afresh[n]:
            evidence, locked = 0, False
        evidence = min(max(evidence + gain[n], 0), _MOST_EVIDENCE)
        locks[n] = locked = evidence >= _LOCKING_EVIDENCE or (locked and evidence > 0)
    return locks
