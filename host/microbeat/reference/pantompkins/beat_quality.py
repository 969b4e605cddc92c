"""shared_specs/stages/pantompkins/beat_quality.md"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.pantompkins import wave_rows
from microbeat.design.pantompkins.beat_quality import Params
from microbeat.design.pantompkins.thresholds import DISTANCE, EXCESS, LEARNT, LOST_US, NOISINESS
from microbeat.plan import MARK_WORDS
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words

_GOOD, _STEADY, _FAIR, _WORST = 60, 76, 110, 160
_LOCKING_EVIDENCE, _MOST_EVIDENCE = 90, 512
_AFTERMATH_US = 250_000
_AFTER_JOLT_US = 2_000_000
_SILENCE_US = 4_000_000
_PATIENCE_US = 12_000_000


def run(p: Params, bus: Bus) -> Marks:
    beats = bus.tables[p.source]
    found = beats.rows
    end_us = np.arange(1, bus.hops + 1) * p.hop_us
    at_us = end_us[beats.hop] - found[:, wave_rows.AGE_US]
    interval_us = np.minimum(np.diff(at_us, prepend=0), 2 * LOST_US)
    regular = np.abs(np.diff(interval_us, prepend=0)) < interval_us * 3 >> 4
    rhythmic = regular & np.concatenate([[False], regular])[:-1]

    spoilt = bus.flags & (code.LOST | (code.CLIPPED if p.contrast_weight else 0))
    clear_us = np.maximum.accumulate(np.where(spoilt, end_us + _AFTERMATH_US, 0))
    suspect = at_us < clear_us[beats.hop]
    contrast = found[:, wave_rows.CONTRAST]
    credit = np.clip(contrast - 448, 0, 1024) * (256 - found[:, NOISINESS]) * p.contrast_weight
    doubt = found[:, DISTANCE] - (credit >> 16) * ~suspect + (np.maximum(384 - contrast, 0) >> 1)
    jolt = (found[:, EXCESS] > 640) & (found[:, DISTANCE] > 64)
    doubt = np.where(jolt, _WORST, np.clip(doubt, 0, _WORST))
    fresh = found[:, LEARNT] == 1

    step = np.clip(p.even_doubt - doubt + 40 * rhythmic, -48, 48)
    shaken = fresh | jolt | suspect
    verdicts, state = _follow(p.hop_us, beats.state, beats.hop, at_us, doubt, step, shaken, jolt)
    sent, steady = verdicts.T > 0
    doubt_before = np.concatenate([[_WORST], np.where(sent, doubt, _WORST)])[:-1]
    limit = np.where(regular, _FAIR, _GOOD) - (found[:, NOISINESS] * p.noise_weight >> 8)
    trusted = np.maximum(doubt, doubt_before) < limit

    rows = np.zeros((len(found), MARK_WORDS), np.int64)
    rows[:, code.KIND], rows[:, code.CHANNEL] = code.BEAT, p.channel
    rows[:, code.AGE_US] = found[:, wave_rows.AGE_US]
    rows[:, code.VALUE_US] = interval_us * (trusted & steady & ~fresh & (interval_us <= LOST_US))
    rows[:, code.QUALITY] = 100 - (doubt * 5 >> 3)
    rows[:, code.AMPLITUDE :] = found[:, wave_rows.AMPLITUDE : wave_rows.CREST_US + 1]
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
            mean_doubt += (doubt[n] - mean_doubt) >> 2
            steady = locked and mean_doubt < _STEADY
            wary = shaken[n] or (wary and not (steady and doubt[n] < _GOOD))
            if jolt[n]:
                calm_us = end_us + _AFTER_JOLT_US
            verdicts[n] = (locked and (doubt[n] < _GOOD or not wary), steady)
            n += 1
        if end_us - last_us > _SILENCE_US:
            evidence = max(evidence - (hop_us >> 13), 0)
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
