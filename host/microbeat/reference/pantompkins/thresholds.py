"""shared_specs/stages/pantompkins/thresholds.md"""

from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from microbeat.design.pantompkins.energy import OCTAVE
from microbeat.design.pantompkins.gain import VALUES
from microbeat.design.pantompkins.thresholds import (
    BEAT_WORDS,
    DISTANCE,
    EXCESS,
    LEARNT,
    LOST_US,
    NOISINESS,
    TAPS,
    Params,
)
from microbeat.design.pantompkins.wave_rows import AGE_US, CONTRAST, LEVEL, PLACE
from microbeat.reference.bus import LEARNING, Bus, Marks, Words

_NEUTRAL_DISTANCE = 112
_ECHO_US = 500_000
_SLOWEST_US = 2_000_000
_KNOWN_VOTES = 3
_USUAL, _ODD = range(2)
# Times count from the first sample. `pending` and `spare` are waves' numbers, or −1.
_FIELDS = (
    "signal noise floor tallest last_level learnt proven rhythm_us last_us before_last_us "
    "searching_us pending pending_score spare spare_score odd_votes scatter beats"
)
_STATE = np.dtype([(name, np.int64) for name in _FIELDS.split()])


def run(p: Params, bus: Bus) -> Marks:
    window, waves = bus.tables[p.window], bus.tables[p.waves]
    rows = np.zeros((len(waves.rows), BEAT_WORDS), np.int64)
    rows[:, :PLACE] = waves.rows[:, :PLACE]
    at_us = (waves.hop + 1) * p.hop_us - rows[:, AGE_US]
    shapes = _shapes(p, window.rows, waves.hop, waves.rows[:, PLACE])
    state = np.zeros(1, _STATE)
    hop, chosen = _decide(p, state, window.state == LEARNING, waves.hop, at_us, rows, shapes).T
    rows = rows[chosen]
    rows[:, AGE_US] = (hop + 1) * p.hop_us - at_us[chosen]
    return Marks(hop.copy(), rows, window.state, window.rate)


def _shapes(p: Params, windows: Words, hop: Words, place: Words) -> Words:
    """Each wave's samples, aligned on its time and scaled so that their magnitudes sum to 2^11."""
    places = place[:, None] + p.shape_from + p.shape_step * np.arange(TAPS)
    at = (hop * windows.shape[1] + VALUES)[:, None] + (places >> 8)
    left = sum(windows.take(at + k) for k in range(p.shape_frames))
    taps = left + ((windows.take(at + p.shape_frames) - windows.take(at)) * (places & 255) >> 8)
    return (taps << 11) // (np.abs(taps).sum(axis=1, keepdims=True) + 1)


@njit(cache=True)
def _decide(
    p: Params, state: Any, turned: Any, wave_hop: Words, at_us: Words, rows: Words, shapes: Words
) -> Words:
    """The hop and the wave of each beat. Fills in the words that `rows` lacks."""
    s = state[0]
    s.pending = s.spare = -1
    templates = np.zeros((2, TAPS), np.int64)
    beats = np.empty((len(rows), 2), np.int64)
    n = 0
    for hop in range(len(turned)):
        if turned[hop]:
            s.signal = s.proven = 0
            s.pending = s.spare = -1
        final = hop == len(turned) - 1
        while True:
            more = n < len(rows) and wave_hop[n] == hop
            now_us = at_us[n] if more else (hop + 1) * p.hop_us - p.horizon_us
            beat = _due(p, s, at_us, now_us, final and not more)
            if beat >= 0:
                beats[s.beats] = (hop, beat)
                _accept(p, s, beat == s.spare, at_us[beat], rows[beat], shapes[beat], templates)
            elif more:
                if now_us - s.last_us >= p.refractory_us:
                    _relearn(s, now_us, rows[n, LEVEL])
                    _weigh(p, s, n, now_us, rows[n], shapes[n], templates)
                n += 1
            else:
                break
    return beats[: s.beats]


@register_jitable
def _guard_us(p: Params, s: Any) -> int:
    """Search-back takes no wave nearer than this to a beat."""
    return max(p.refractory_us, min(p.second_wave_us, s.rhythm_us * 5 >> 3))


@register_jitable
def _due(p: Params, s: Any, at_us: Words, now_us: int, final: bool) -> int:
    """The wave that has become a beat by now, or −1."""
    until_us = at_us[s.pending] if s.pending >= 0 else now_us
    overdue = until_us - s.last_us > s.rhythm_us * p.overdue >> 4
    if s.spare >= 0 and overdue and until_us - at_us[s.spare] >= _guard_us(p, s):
        return s.spare
    return s.pending if final or now_us - until_us >= p.refractory_us else -1


@register_jitable
def _distance(shape: Words, template: Words) -> int:
    total = 0
    for k in range(TAPS):
        total += abs(shape[k] - template[k])
    return total >> 4


@register_jitable
def _blend(template: Words, shape: Words, memory: int) -> None:
    for k in range(TAPS):
        template[k] += (shape[k] - template[k] + memory // 2) // memory


@register_jitable
def _learn_odd(s: Any, noisiness: int, shape: Words, odd: Words) -> bool:
    """Let a beat of unusual shape vote on the second template; say if it is of a known kind."""
    if s.odd_votes and _distance(shape, odd) < 56:
        s.odd_votes = min(s.odd_votes + 1, 16)
        _blend(odd, shape, min(s.odd_votes, 8))
        return bool(s.odd_votes > _KNOWN_VOTES)
    if noisiness <= 96:
        if s.odd_votes <= 1:
            odd[:] = shape
        s.odd_votes = max(s.odd_votes - 1, 1)
    return False


@register_jitable
def _accept(
    p: Params, s: Any, searched: bool, at_us: int, row: Words, shape: Words, templates: Words
) -> None:
    interval_us = at_us - s.last_us
    echo = s.learnt > 0 and interval_us < _ECHO_US and row[LEVEL] < s.last_level - 96
    guess = searched and row[DISTANCE] >= p.search_distance
    may_be_odd = p.ectopic and s.learnt >= 3 and interval_us >= p.second_wave_us
    unusual = may_be_odd and _distance(shape, templates[_USUAL]) > 96
    known_odd = unusual and _learn_odd(s, row[NOISINESS], shape, templates[_ODD])
    if s.learnt == 0:
        s.signal, s.rhythm_us, s.odd_votes = row[LEVEL], 1_000_000, 0
    elif guess:
        s.rhythm_us = min(s.rhythm_us * 9 >> 3, _SLOWEST_US)
    elif interval_us < _SLOWEST_US:
        s.rhythm_us += (interval_us - s.rhythm_us) // s.learnt
    s.learnt = min(s.learnt + 1, 8)
    s.proven = min(max(s.proven + (1 if row[DISTANCE] < 64 else -1), 0), 16)
    excess = row[LEVEL] - s.signal
    if not (echo or guess):
        if excess > 512 and row[DISTANCE] < 48:
            s.signal += excess >> 1
        else:
            s.signal += min(excess, 384) // (min(s.learnt, 4) if searched else s.learnt)
        if not known_odd:
            _blend(templates[_USUAL], shape, s.learnt)
    s.scatter += (row[DISTANCE] - s.scatter) // s.learnt
    s.noise -= 8
    if not guess:
        s.searching_us, s.tallest = at_us, 0
    s.before_last_us, s.last_us, s.last_level, s.spare = s.last_us, at_us, row[LEVEL], -1
    row[EXCESS], row[LEARNT] = excess, s.learnt
    s.beats += 1
    if not searched:
        s.pending = -1


@register_jitable
def _relearn(s: Any, at_us: int, level: int) -> None:
    """Start again after a long silence, or when a doubtful signal level is far outgrown."""
    if at_us - s.searching_us > LOST_US and s.pending < 0:
        s.signal, s.searching_us, s.spare = s.tallest, at_us, -1
        s.noise = s.learnt = s.tallest = s.proven = 0
    if at_us - s.searching_us > 1_200_000:
        s.tallest = max(s.tallest, level)
    if s.proven < 3 and level > s.signal + OCTAVE:
        s.signal, s.spare, s.pending = level, -1, -1
        s.noise = s.learnt = 0


@register_jitable
def _weigh(
    p: Params, s: Any, n: int, at_us: int, row: Words, shape: Words, templates: Words
) -> None:
    level, since_us = row[LEVEL], at_us - s.last_us
    s.noise = max(s.noise, s.signal - p.depth)
    s.floor += (level - row[CONTRAST] - s.floor) >> 3
    noisiness = min(max(max(s.noise, s.floor + OCTAVE) - s.signal + p.clearance >> 1, 0), 256)
    distance = _distance(shape, templates[_USUAL]) if s.learnt else _NEUTRAL_DISTANCE
    if s.learnt and s.odd_votes >= _KNOWN_VOTES and since_us >= p.second_wave_us:
        distance = min(distance, _distance(shape, templates[_ODD]) + 8)
    row[DISTANCE], row[NOISINESS] = distance, noisiness

    score = level - s.noise - ((s.signal - s.noise) * p.threshold >> 8)
    score += (_NEUTRAL_DISTANCE - distance) * (p.shape_weight + (3 * noisiness >> 2)) >> 6
    if s.learnt >= 3:
        tick_us = s.rhythm_us >> 8
        early = min(212 - since_us // tick_us, abs((at_us - s.before_last_us) // tick_us - 256))
        # Without this, a halved rhythm would keep rejecting every other beat.
        halfway = level > s.signal and 96 < since_us // tick_us < 160
        excused = max(s.scatter, 16) if halfway else 16
        score -= max(early, 0) * min(max(distance - excused, 0), 32) * (noisiness + 16) >> 10
    drop = s.last_level - level if since_us < p.second_wave_us else 0
    sudden = s.learnt < 3 or 2 * since_us < s.last_us - s.before_last_us
    if drop > 0 and drop + 4 * distance > (256 if sudden else 512):
        score = 0

    if score > (s.pending_score if s.pending >= 0 else 0):
        s.pending, s.pending_score = n, score
    elif s.pending < 0:
        s.noise += (min(level, s.signal) - s.noise) >> 3
        best = s.spare_score if s.spare >= 0 else -p.search_margin
        if s.learnt and drop <= 96 and since_us >= _guard_us(p, s) and score > best:
            s.spare, s.spare_score = n, score
