"""shared_specs/stages/pantompkins/beat_quality.md"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.pantompkins.beat_quality import Params
from microbeat.plan import MARK_WORDS
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words, widen

# Declared: beat_quality
_BEAT_AGE_US = 0
_BEAT_AMPLITUDE = 1
_BEAT_CREST_US = 4
_BEAT_EXCESS = 5
_BEAT_CONTRAST = 6
_BEAT_DISTANCE = 7
_BEAT_NOISINESS = 8
_BEAT_LEARNT = 9
_LOST_US = 3_000_000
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
_QUALITY_EIGHTHS = 5
_GOOD = 60
_STEADY = 76
_FAIR = 110
_REGULAR_SIXTEENTHS = 3
_CLEAR_CONTRAST = 448
_MOST_CREDIT_CONTRAST = 1024
_RHYTHM_BONUS = 40
_MOST_STEP = 48
_LOCKING_EVIDENCE = 90
_SILENCE_FADE_BITS = 13
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    beats = bus.tables[p.source]
    found = beats.rows
    end_us = np.arange(1, bus.hops + 1) * p.hop_us
    at_us = end_us[beats.hop] - found[:, _BEAT_AGE_US]
    interval_us = np.minimum(np.diff(at_us, prepend=0), 2 * _LOST_US)
    regular = np.abs(np.diff(interval_us, prepend=0)) < interval_us * _REGULAR_SIXTEENTHS >> 4
    rhythmic = regular & np.concatenate([[False], regular])[:-1]

    spoilt = bus.flags & (code.LOST | (code.CLIPPED if p.contrast_weight else 0))
    clear_us = np.maximum.accumulate(np.where(spoilt, end_us + _AFTERMATH_US, 0))
    suspect = at_us < clear_us[beats.hop]
    contrast = found[:, _BEAT_CONTRAST]
    credit = (
        np.clip(contrast - _CLEAR_CONTRAST, 0, _MOST_CREDIT_CONTRAST)
        * (256 - found[:, _BEAT_NOISINESS])
        * p.contrast_weight
    )
    doubt = (
        found[:, _BEAT_DISTANCE]
        - (credit >> 16) * ~suspect
        + (np.maximum(_FAINT_CONTRAST - contrast, 0) >> 1)
    )
    jolt = (found[:, _BEAT_EXCESS] > _JOLT_EXCESS) & (found[:, _BEAT_DISTANCE] > _JOLT_DISTANCE)
    doubt = np.where(jolt, _WORST, np.clip(doubt, 0, _WORST))
    fresh = found[:, _BEAT_LEARNT] == 1

    step = np.clip(p.even_doubt - doubt + _RHYTHM_BONUS * rhythmic, -_MOST_STEP, _MOST_STEP)
    shaken = fresh | jolt | suspect
    bus.hold(interval_us=interval_us, last_faith=_WORST - doubt)
    extremes = bus.extremes("evidence mean_doubt")
    verdicts, state = _follow(
        p.hop_us, beats.state, beats.hop, at_us, doubt, step, shaken, jolt, extremes
    )
    sent, steady = verdicts.T > 0
    doubt_before = np.concatenate([[_WORST], np.where(sent, doubt, _WORST)])[:-1]
    limit = np.where(regular, _FAIR, _GOOD) - (found[:, _BEAT_NOISINESS] * p.noise_weight >> 8)
    trusted = np.maximum(doubt, doubt_before) < limit

    rows = np.zeros((len(found), MARK_WORDS), np.int64)
    rows[:, code.KIND], rows[:, code.CHANNEL] = code.BEAT, p.channel
    rows[:, code.AGE_US] = found[:, _BEAT_AGE_US]
    rows[:, code.VALUE_US] = interval_us * (trusted & steady & ~fresh & (interval_us <= _LOST_US))
    rows[:, code.QUALITY] = 100 - (doubt * _QUALITY_EIGHTHS >> 3)
    rows[:, code.AMPLITUDE :] = found[:, _BEAT_AMPLITUDE : _BEAT_CREST_US + 1]
    return Marks(beats.hop[sent], rows[sent], state, beats.rate)


@njit(cache=True)
def _follow(
    hop_us: int,
    upstream: Words,
    beat_hop: Words,
    at_us: Words,
    doubt: Words,
    step: Words,
    shaken: NDArray[np.bool_],
    jolt: NDArray[np.bool_],
    extremes: Words,
) -> tuple[Words, Words]:
    """For each beat, whether it is sent and whether the signal is steady; each hop's state."""
    verdicts = np.zeros((len(doubt), 2), np.int64)
    states = np.empty(len(upstream), np.int64)
    n = evidence = mean_doubt = last_us = calm_us = hoping_us = 0
    locked = wary = False
    for hop in range(len(upstream)):
        end_us = (hop + 1) * hop_us
        while n < len(doubt) and beat_hop[n] == hop:
            last_us = at_us[n]
            evidence = min(max(evidence + step[n], 0), _MOST_EVIDENCE)
            evidence *= upstream[hop] != code.NOISY
            locked = evidence >= _LOCKING_EVIDENCE or (locked and evidence > 0)
            mean_doubt += (doubt[n] - mean_doubt) >> _DOUBT_MEMORY_BITS
            steady = locked and mean_doubt < _STEADY
            wary = shaken[n] or (wary and not (steady and doubt[n] < _GOOD))
            if jolt[n]:
                calm_us = end_us + _AFTER_JOLT_US
            verdicts[n] = (locked and (doubt[n] < _GOOD or not wary), steady)
            widen(extremes, (evidence, mean_doubt))
            n += 1
        if end_us - last_us > _SILENCE_US:
            evidence = max(evidence - (hop_us >> _SILENCE_FADE_BITS), 0)
            locked = locked and evidence > 0
            states[hop], hoping_us = code.NO_SIGNAL, end_us
        elif end_us < calm_us:
            states[hop] = code.MOTION
        elif locked:
            states[hop] = code.OK if mean_doubt < _STEADY else code.NOISY
            hoping_us = end_us - _PATIENCE_US
        else:
            states[hop] = code.LEARNING if end_us - hoping_us < _PATIENCE_US else code.NOISY
    return verdicts, states
