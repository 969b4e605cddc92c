"""shared_specs/stages/pantompkins/thresholds.md"""

from typing import Any

import numpy as np
from numba import njit
from numba.extending import register_jitable

from microbeat.design.pantompkins.thresholds import Params
from microbeat.reference.bus import LEARNING, Bus, Marks, Words, widen
from microbeat.reference.pantompkins.wave_shapes import blend, distance_between, shapes_of

# Declared: thresholds
_WAVE_AGE_US = 0
_WAVE_LEVEL = 5
_WAVE_CONTRAST = 6
_WAVE_PLACE = 7
_BEAT_EXCESS = 5
_BEAT_DISTANCE = 7
_BEAT_NOISINESS = 8
_BEAT_LEARNT = 9
_BEAT_WORDS = 10
_LOST_US = 3_000_000
_MEMORY_BEATS = 8
_OCTAVE = 256
_TAPS = 16
_NOISE_MEMORY_BITS = 3
_SEARCHED_MEMORY = 4
_NOISE_DECAY = 8
_YOUNG_BEATS = 3
_FIRST_RHYTHM_US = 1_000_000
_SLOWEST_US = 2_000_000
_GUESS_SLOWS_EIGHTHS = 9
_GUARD_EIGHTHS = 5
_NEUTRAL_DISTANCE = 112
_LIKE_DISTANCE = 64
_SAME_DISTANCE = 48
_ODD_DISTANCE = 96
_LIKE_ODD_DISTANCE = 56
_ODD_HANDICAP = 8
_KNOWN_VOTES = 3
_MOST_ODD_VOTES = 16
_QUIET_NOISINESS = 96
_LEAST_PROVEN = 3
_MOST_PROVEN = 16
_ECHO_US = 500_000
_ECHO_LEVELS = 96
_GAIN_CHANGE_LEVELS = 512
_MOST_EXCESS_LEVELS = 384
_LATE_US = 1_200_000
_NOISE_SHAPE_QUARTERS = 3
_EARLY_TICKS = 212
_HALFWAY_FROM_TICKS = 96
_HALFWAY_TO_TICKS = 160
_EXCUSED_DISTANCE = 16
_MOST_UNLIKE = 32
_LEAST_NOISINESS = 16
_EARLY_FINE_BITS = 10
_SECOND_WAVE_SHAPE = 4
_SECOND_WAVE_LEVELS = 512
_SUDDEN_WAVE_LEVELS = 256
# End of declared


_USUAL_SHAPE, _ODD_SHAPE = range(2)
# Times count from the first sample. `pending` and `spare` are waves' numbers, or −1.
_FIELDS = (
    "signal noise floor tallest last_level learnt proven rhythm_us last_us before_last_us "
    "searching_us pending pending_score spare spare_score odd_votes scatter beats"
)
_STATE = np.dtype([(name, np.int64) for name in _FIELDS.split()])


def run(p: Params, bus: Bus) -> Marks:
    window, waves = bus.tables[p.window], bus.tables[p.waves]
    rows = np.zeros((len(waves.rows), _BEAT_WORDS), np.int64)
    rows[:, :_WAVE_PLACE] = waves.rows[:, :_WAVE_PLACE]
    at_us = (waves.hop + 1) * p.hop_us - rows[:, _WAVE_AGE_US]
    shapes = shapes_of(p, window, waves)
    state = np.zeros(1, _STATE).view(np.recarray)
    extremes = bus.extremes("signal noise floor rhythm_us scatter pending_score spare_score")
    hop, chosen = _decide(
        p, state, window.state == LEARNING, waves.hop, at_us, rows, shapes, extremes
    ).T
    rows = rows[chosen]
    rows[:, _WAVE_AGE_US] = (hop + 1) * p.hop_us - at_us[chosen]
    return Marks(hop.copy(), rows, window.state, window.rate)


@njit(cache=True)
def _decide(
    p: Params,
    state: Any,
    turned: Any,
    wave_hop: Words,
    at_us: Words,
    rows: Words,
    shapes: Words,
    extremes: Words,
) -> Words:
    """The hop and the wave of each beat. Fills in the words that `rows` lacks."""
    s = state[0]
    s.pending = s.spare = -1
    templates = np.zeros((2, _TAPS), np.int64)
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
                    _relearn(s, now_us, rows[n, _WAVE_LEVEL])
                    _weigh(p, s, n, now_us, rows[n], shapes[n], templates)
                n += 1
                levels, scores = (s.signal, s.noise, s.floor), (s.pending_score, s.spare_score)
                widen(extremes, (*levels, s.rhythm_us, s.scatter, *scores))
            else:
                break
    return beats[: s.beats]


@register_jitable
def _guard_us(p: Params, s: Any) -> int:
    """Search-back takes no wave nearer than this to a beat."""
    return max(p.refractory_us, min(p.second_wave_us, s.rhythm_us * _GUARD_EIGHTHS >> 3))


@register_jitable
def _due(p: Params, s: Any, at_us: Words, now_us: int, final: bool) -> int:
    """The wave that has become a beat by now, or −1."""
    until_us = at_us[s.pending] if s.pending >= 0 else now_us
    overdue = until_us - s.last_us > s.rhythm_us * p.overdue >> 4
    if s.spare >= 0 and overdue and until_us - at_us[s.spare] >= _guard_us(p, s):
        return s.spare
    return s.pending if final or now_us - until_us >= p.refractory_us else -1


@register_jitable
def _learn_odd(s: Any, noisiness: int, shape: Words, odd: Words) -> bool:
    """Let a beat of unusual shape vote on the second template; say if it is of a known kind."""
    if s.odd_votes and distance_between(shape, odd) < _LIKE_ODD_DISTANCE:
        s.odd_votes = min(s.odd_votes + 1, _MOST_ODD_VOTES)
        blend(odd, shape, min(s.odd_votes, _MEMORY_BEATS))
        return bool(s.odd_votes > _KNOWN_VOTES)
    if noisiness <= _QUIET_NOISINESS:
        if s.odd_votes <= 1:
            odd[:] = shape
        s.odd_votes = max(s.odd_votes - 1, 1)
    return False


@register_jitable
def _accept(
    p: Params, s: Any, searched: bool, at_us: int, row: Words, shape: Words, templates: Words
) -> None:
    interval_us = at_us - s.last_us
    echo = (
        s.learnt > 0 and interval_us < _ECHO_US and row[_WAVE_LEVEL] < s.last_level - _ECHO_LEVELS
    )
    guess = searched and row[_BEAT_DISTANCE] >= p.search_distance
    may_be_odd = p.ectopic and s.learnt >= _YOUNG_BEATS and interval_us >= p.second_wave_us
    unusual = may_be_odd and distance_between(shape, templates[_USUAL_SHAPE]) > _ODD_DISTANCE
    known_odd = unusual and _learn_odd(s, row[_BEAT_NOISINESS], shape, templates[_ODD_SHAPE])
    if s.learnt == 0:
        s.signal, s.rhythm_us, s.odd_votes = row[_WAVE_LEVEL], _FIRST_RHYTHM_US, 0
    elif guess:
        s.rhythm_us = min(s.rhythm_us * _GUESS_SLOWS_EIGHTHS >> 3, _SLOWEST_US)
    elif interval_us < _SLOWEST_US:
        s.rhythm_us += (interval_us - s.rhythm_us) // s.learnt
    s.learnt = min(s.learnt + 1, _MEMORY_BEATS)
    s.proven = min(
        max(s.proven + (1 if row[_BEAT_DISTANCE] < _LIKE_DISTANCE else -1), 0), _MOST_PROVEN
    )
    excess = row[_WAVE_LEVEL] - s.signal
    if not (echo or guess):
        if excess > _GAIN_CHANGE_LEVELS and row[_BEAT_DISTANCE] < _SAME_DISTANCE:
            s.signal += excess >> 1
        else:
            s.signal += min(excess, _MOST_EXCESS_LEVELS) // (
                min(s.learnt, _SEARCHED_MEMORY) if searched else s.learnt
            )
        if not known_odd:
            blend(templates[_USUAL_SHAPE], shape, s.learnt)
    s.scatter += (row[_BEAT_DISTANCE] - s.scatter) // s.learnt
    s.noise -= _NOISE_DECAY
    if not guess:
        s.searching_us, s.tallest = at_us, 0
    s.before_last_us, s.last_us, s.last_level, s.spare = s.last_us, at_us, row[_WAVE_LEVEL], -1
    row[_BEAT_EXCESS], row[_BEAT_LEARNT] = excess, s.learnt
    s.beats += 1
    if not searched:
        s.pending = -1


@register_jitable
def _relearn(s: Any, at_us: int, level: int) -> None:
    """Start again after a long silence, or when a doubtful signal level is far outgrown."""
    if at_us - s.searching_us > _LOST_US and s.pending < 0:
        s.signal, s.searching_us, s.spare = s.tallest, at_us, -1
        s.noise = s.learnt = s.tallest = s.proven = 0
    if at_us - s.searching_us > _LATE_US:
        s.tallest = max(s.tallest, level)
    if s.proven < _LEAST_PROVEN and level > s.signal + _OCTAVE:
        s.signal, s.spare, s.pending = level, -1, -1
        s.noise = s.learnt = 0


@register_jitable
def _weigh(
    p: Params, s: Any, n: int, at_us: int, row: Words, shape: Words, templates: Words
) -> None:
    level, since_us = row[_WAVE_LEVEL], at_us - s.last_us
    s.noise = max(s.noise, s.signal - p.depth)
    s.floor += (level - row[_WAVE_CONTRAST] - s.floor) >> _NOISE_MEMORY_BITS
    noisiness = min(max(max(s.noise, s.floor + _OCTAVE) - s.signal + p.clearance >> 1, 0), 256)
    distance = distance_between(shape, templates[_USUAL_SHAPE]) if s.learnt else _NEUTRAL_DISTANCE
    if s.learnt and s.odd_votes >= _KNOWN_VOTES and since_us >= p.second_wave_us:
        distance = min(distance, distance_between(shape, templates[_ODD_SHAPE]) + _ODD_HANDICAP)
    row[_BEAT_DISTANCE], row[_BEAT_NOISINESS] = distance, noisiness

    score = level - s.noise - ((s.signal - s.noise) * p.threshold >> 8)
    score += (_NEUTRAL_DISTANCE - distance) * (
        p.shape_weight + (_NOISE_SHAPE_QUARTERS * noisiness >> 2)
    ) >> 6
    if s.learnt >= _YOUNG_BEATS:
        tick_us = s.rhythm_us >> 8
        early = min(
            _EARLY_TICKS - since_us // tick_us, abs((at_us - s.before_last_us) // tick_us - 256)
        )
        # Without this, a halved rhythm would keep rejecting every other beat.
        halfway = level > s.signal and _HALFWAY_FROM_TICKS < since_us // tick_us < _HALFWAY_TO_TICKS
        excused = max(s.scatter, _EXCUSED_DISTANCE) if halfway else _EXCUSED_DISTANCE
        unlike = min(max(distance - excused, 0), _MOST_UNLIKE)
        score -= max(early, 0) * unlike * (noisiness + _LEAST_NOISINESS) >> _EARLY_FINE_BITS
    drop = s.last_level - level if since_us < p.second_wave_us else 0
    sudden = s.learnt < _YOUNG_BEATS or 2 * since_us < s.last_us - s.before_last_us
    limit = _SUDDEN_WAVE_LEVELS if sudden else _SECOND_WAVE_LEVELS
    if drop > 0 and drop + _SECOND_WAVE_SHAPE * distance > limit:
        score = 0

    if score > (s.pending_score if s.pending >= 0 else 0):
        s.pending, s.pending_score = n, score
    elif s.pending < 0:
        s.noise += (min(level, s.signal) - s.noise) >> _NOISE_MEMORY_BITS
        best = s.spare_score if s.spare >= 0 else -p.search_margin
        if s.learnt and drop <= _ECHO_LEVELS and since_us >= _guard_us(p, s) and score > best:
            s.spare, s.spare_score = n, score
