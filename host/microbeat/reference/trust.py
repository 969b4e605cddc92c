"""shared_specs/stages/trust.md"""

import numpy as np
from numba import njit

from microbeat.design import waves
from microbeat.design.thresholds import DISTANCE, EXCESS, LEARNT, LOST_US, NOISE
from microbeat.design.trust import Params
from microbeat.plan import MARK_WORDS
from microbeat.reference import bus as code
from microbeat.reference.bus import Bus, Marks, Words

_AFTERMATH_US = 2_000_000
_PATIENCE_US = 12_000_000


def run(p: Params, bus: Bus) -> Marks:
    beats = bus.tables[p.source]
    found = beats.rows
    end_us = np.arange(1, bus.hops + 1) * p.hop_us
    at_us = end_us[beats.hop] - found[:, waves.AGE_US]
    interval_us = np.minimum(np.diff(at_us, prepend=0), 2 * LOST_US)
    regular = np.abs(np.diff(interval_us, prepend=0)) < interval_us * 3 >> 4

    lost_us = np.maximum.accumulate(np.where(bus.flags & code.LOST, end_us, -_PATIENCE_US))
    near_gap = at_us - lost_us[beats.hop] < 250_000
    contrast = found[:, waves.CONTRAST]
    credit = np.clip(contrast - p.c0, 0, 1024) * (256 - found[:, NOISE]) * p.contrast_weight >> 16
    doubt = found[:, DISTANCE] - credit * ~near_gap + np.maximum(128 - contrast, 0)
    jolt = (found[:, EXCESS] > p.mot) & (found[:, DISTANCE] > 64)
    doubt = np.where(jolt, 160, np.clip(doubt, 0, 160))
    fresh = found[:, LEARNT] == 1
    worst = np.maximum(doubt, np.concatenate([[0], doubt[:-1]]))
    trusted = (worst < np.where(regular, p.fair, p.good)) & (interval_us <= LOST_US) & ~fresh

    step = np.clip(p.base - doubt + p.reg * regular, -p.loss, 48)
    shaken = fresh | jolt | near_gap
    verdicts, state = _follow(p, beats.state, beats.hop, at_us, doubt, step, shaken, jolt)
    sent, steady = verdicts.T
    rows = np.zeros((len(found), MARK_WORDS), np.int64)
    rows[:, code.KIND], rows[:, code.CHANNEL] = code.BEAT, p.channel
    rows[:, code.AGE_US] = found[:, waves.AGE_US]
    rows[:, code.VALUE_US] = interval_us * (trusted & (steady > 0))
    rows[1:, code.VALUE_US] *= sent[:-1]
    rows[:1, code.VALUE_US] = 0
    rows[:, code.QUALITY] = 100 - (doubt * 5 >> 3)
    rows[:, code.AMPLITUDE :] = found[:, waves.AMPLITUDE : waves.CREST_US + 1]
    return Marks(beats.hop[sent > 0], rows[sent > 0], state, beats.rate)


@njit(cache=True)
def _follow(
    p: Params,
    upstream: Words,
    beat_hop: Words,
    at_us: Words,
    doubt: Words,
    step: Words,
    shaken: Words,
    jolt: Words,
) -> tuple[Words, Words]:
    """For each beat, whether it is sent and whether the signal is steady; each hop's state."""
    verdicts = np.zeros((len(doubt), 2), np.int64)
    states = np.empty(len(upstream), np.int64)
    n = evidence = mean_doubt = last_us = calm_us = hoping_us = 0
    locked = wary = False
    for hop in range(len(upstream)):
        end_us = (hop + 1) * p.hop_us
        while n < len(doubt) and beat_hop[n] == hop:
            last_us = at_us[n]
            evidence = min(max(evidence + step[n], 0), p.cap) * (upstream[hop] != code.NOISY)
            locked = evidence >= p.lock or (locked and evidence > 0)
            mean_doubt += (doubt[n] - mean_doubt) >> 2
            steady = locked and mean_doubt < p.okmean
            wary = shaken[n] or (wary and not (steady and doubt[n] < p.good))
            if jolt[n]:
                calm_us = end_us + _AFTERMATH_US
            verdicts[n] = (locked and (doubt[n] < p.good or not wary), steady)
            n += 1
        if end_us - last_us > LOST_US + 1_000_000:
            evidence = max(evidence - (p.hop_us >> 13), 0)
            locked = locked and evidence > 0
            states[hop], hoping_us = code.NO_SIGNAL, end_us
        elif end_us < calm_us:
            states[hop] = code.MOTION
        elif locked:
            states[hop] = code.OK if mean_doubt < p.okmean else code.NOISY
            hoping_us = end_us - _PATIENCE_US
        else:
            states[hop] = code.LEARNING if end_us - hoping_us < _PATIENCE_US else code.NOISY
    return verdicts, states
