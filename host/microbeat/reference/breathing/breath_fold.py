"""shared_specs/stages/breathing/breath_fold.md"""

import numpy as np
from numba import njit

from microbeat.design.breathing.breath_fold import Params
from microbeat.reference.bus import (
    AGE_US,
    AMPLITUDE,
    BREATH,
    KIND,
    NOISY,
    VALUE_US,
    Bus,
    Marks,
    Words,
)

# Declared: breath_fold
_REASON_UNCLEAR = 6
_TURN_INTERVAL_US = 1
_TURN_SWING = 3
_TURN_LANE = 4
_LONGEST_BREATH_US = 20_000_000
_TEN_MINUTES_US = 600_000_000
_REPEAT_EIGHTHS = 13
_MEMORY_TURNS = 8
_FOLD_FROM = 22
_DOUBT_FROM = 8
_UNFOLD_BELOW = 2
_SWINGS = 4
_SMALL_SWING = 1_048_576
_WHOLE_BITS = 8
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source, turns = bus.tables[p.source], bus.tables[p.turns]
    interval_us = np.pad(turns.rows[:, _TURN_INTERVAL_US].clip(max=_LONGEST_BREATH_US), (2, 0))
    now_us, last_us = interval_us[2:], interval_us[1:-1]
    period_us = now_us + interval_us[:-2]
    swings = np.pad(turns.rows[:, _TURN_SWING], (_SWINGS, 0))
    excess = _mismatch(swings[4:], swings[2:-2])
    excess -= _REPEAT_EIGHTHS * _mismatch(swings[4:], swings[:-4]) >> 3
    jumps = (2 * now_us > 3 * last_us) | (3 * now_us < 2 * last_us)
    afresh = jumps | (np.diff(turns.rows[:, _TURN_LANE], prepend=0) != 0)
    verdicts = _alternation(excess, afresh, jumps | (period_us > _LONGEST_BREATH_US))

    seen = np.searchsorted(turns.hop, np.arange(bus.hops), "right")
    (alternation, folded), period_us = verdicts[seen].T, np.append(0, period_us)[seen]
    bus.hold(alternation=alternation, period_us=period_us)
    doubt = (folded == 0) & (alternation >= _DOUBT_FROM)

    rows, kept = source.rows.copy(), np.ones(len(source.rows), bool)
    last_hop, last_age_us, amplitude = -1, 0, 0
    for k in np.flatnonzero(rows[:, KIND] == BREATH).tolist():
        hop, row = source.hop[k], rows[k]
        lower, amplitude = row[AMPLITUDE] < amplitude - (amplitude >> 3), row[AMPLITUDE]
        if folded[hop]:
            since_us = (hop - last_hop) * p.hop_us + last_age_us - row[AGE_US]
            quarter_us = period_us[hop] >> 2
            kept[k] = since_us >= quarter_us * (5 if lower else 3)
            row[VALUE_US] = since_us * (row[VALUE_US] != 0 and since_us < 5 * quarter_us)
        row[VALUE_US] *= not doubt[hop]
        if kept[k]:
            last_hop, last_age_us = hop, row[AGE_US]

    given = source.rate > 0
    halved = (_TEN_MINUTES_US + (period_us >> 1)) // (period_us + 1)
    rate = np.select([given & (folded > 0), given & doubt], [halved, -_REASON_UNCLEAR], source.rate)
    return Marks(source.hop[kept], rows[kept], np.where(given & doubt, NOISY, source.state), rate)


def _mismatch(a: Words, b: Words) -> Words:
    gap, most = np.abs(a - b), np.maximum(a, b)
    fine, coarse = (gap << _WHOLE_BITS) // (most + 1), gap // ((most >> _WHOLE_BITS) + 1)
    return np.where(most < _SMALL_SWING, fine, coarse)


@njit(cache=True)
def _alternation(excess: Words, afresh: np.ndarray, cleared: np.ndarray) -> Words:
    """The alternation and whether it is folded: at the start, and after each turn."""
    verdicts = np.zeros((len(excess) + 1, 2), np.int64)
    known = 0
    for n in range(len(excess)):
        alternation, folded = verdicts[n]
        known *= not afresh[n]
        if known >= _SWINGS:
            alternation += (excess[n] - alternation) // known
        known = min(known + 1, _MEMORY_TURNS)
        alternation *= not cleared[n]
        verdicts[n + 1] = alternation, int(alternation >= (_UNFOLD_BELOW if folded else _FOLD_FROM))
    return verdicts
