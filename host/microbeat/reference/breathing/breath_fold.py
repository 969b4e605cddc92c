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
_TURN_LANE = 4
_LONGEST_BREATH_US = 20_000_000
_LANE_BITS = 2
_TEN_MINUTES_US = 600_000_000
_REPEAT_EIGHTHS = 13
_MEMORY_TURNS = 8
_FOLD_FROM = 48
_DOUBT_FROM = 22
_UNFOLD_BELOW = 10
_WINDOWS = 5
_WHOLE_BITS = 8
_WHOLE = 256
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source, turns = bus.tables[p.source], bus.tables[p.turns]
    interval_us = np.pad(turns.rows[:, _TURN_INTERVAL_US].clip(max=_LONGEST_BREATH_US), (2, 0))
    now_us, last_us = interval_us[2:], interval_us[1:-1]
    period_us = now_us + interval_us[:-2]
    channels = np.append(0, (turns.rows[:, _TURN_LANE] >> _LANE_BITS) % p.channels)
    excess = _excess(*_extremes(bus.signals[p.band], (turns.hop + 1) * p.frames, channels))
    jumps = (2 * now_us > 3 * last_us) | (3 * now_us < 2 * last_us)
    verdicts = _alternation(excess, jumps, np.diff(channels) != 0, period_us > _LONGEST_BREATH_US)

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


def _extremes(band: Words, ends: Words, channels: Words) -> tuple[Words, Words]:
    """The highs and lows from turn to turn, after four windows of zeros."""
    band = np.pad(band, ((1, 0), (0, 0)))
    windows = [
        band[start : end + 1, channel]
        for start, end, channel in zip(np.append(0, ends), ends, channels, strict=False)
    ]
    found = [(0, 0)] * (_WINDOWS - 1) + [(window.max(), window.min()) for window in windows]
    highs, lows = np.array(found, np.int64).T
    return highs, lows


def _excess(highs: Words, lows: Words) -> Words:
    back = np.arange(_WINDOWS - 1, len(highs)) - np.arange(_WINDOWS)[:, None]
    unit = (highs[back[:-1]].max(axis=0) - lows[back[:-1]].min(axis=0) >> _WHOLE_BITS) + 1
    both = np.array([highs, lows])[:, back]
    unlike = np.minimum(np.abs(both - both[:, :1]) // unit, _WHOLE).sum(axis=0)
    return np.asarray(unlike[2] - (_REPEAT_EIGHTHS * unlike[4] >> 3))


@njit(cache=True)
def _alternation(excess: Words, jumps: np.ndarray, moves: np.ndarray, slow: np.ndarray) -> Words:
    """The alternation and whether it is folded: at the start, and after each turn."""
    verdicts = np.zeros((len(excess) + 1, 2), np.int64)
    known = 0
    for n in range(len(excess)):
        alternation, folded = verdicts[n]
        known *= not jumps[n]
        if known >= _WINDOWS - 1:
            alternation += (excess[n] - alternation) // known
        known = 0 if moves[n] else min(known + 1, _MEMORY_TURNS)
        alternation *= not (jumps[n] or slow[n])
        verdicts[n + 1] = alternation, int(alternation >= (_UNFOLD_BELOW if folded else _FOLD_FROM))
    return verdicts
