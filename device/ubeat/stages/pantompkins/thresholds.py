"""Pan and Tompkins' decision rules: which waves are beats."""

import micropython
from micropython import const

from ubeat.stages.pantompkins.wave_shapes import blend, distance_between, take

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: thresholds
_FLAG_FINAL = const(8)
_STATE_LEARNING = const(0)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_WAVE_AGE_US = const(0)
_WAVE_LEVEL = const(5)
_WAVE_CONTRAST = const(6)
_WAVE_WORDS = const(8)
_BEAT_EXCESS = const(5)
_BEAT_DISTANCE = const(7)
_BEAT_NOISINESS = const(8)
_BEAT_LEARNT = const(9)
_BEAT_WORDS = const(10)
_LOST_US = const(3_000_000)
_MEMORY_BEATS = const(8)
_LONG_AGO_US = const(16_000_000)
_OCTAVE = const(256)
_TAPS = const(16)
_NOISE_MEMORY_BITS = const(3)
_SEARCHED_MEMORY = const(4)
_NOISE_DECAY = const(8)
_YOUNG_BEATS = const(3)
_FIRST_RHYTHM_US = const(1_000_000)
_SLOWEST_US = const(2_000_000)
_GUESS_SLOWS_EIGHTHS = const(9)
_GUARD_EIGHTHS = const(5)
_NEUTRAL_DISTANCE = const(112)
_LIKE_DISTANCE = const(64)
_SAME_DISTANCE = const(48)
_ODD_DISTANCE = const(96)
_LIKE_ODD_DISTANCE = const(56)
_ODD_HANDICAP = const(8)
_KNOWN_VOTES = const(3)
_MOST_ODD_VOTES = const(16)
_QUIET_NOISINESS = const(96)
_LEAST_PROVEN = const(3)
_MOST_PROVEN = const(16)
_ECHO_US = const(500_000)
_ECHO_LEVELS = const(96)
_GAIN_CHANGE_LEVELS = const(512)
_MOST_EXCESS_LEVELS = const(384)
_LATE_US = const(1_200_000)
_NOISE_SHAPE_QUARTERS = const(3)
_EARLY_TICKS = const(212)
_HALFWAY_FROM_TICKS = const(96)
_HALFWAY_TO_TICKS = const(160)
_EXCUSED_DISTANCE = const(16)
_MOST_UNLIKE = const(32)
_LEAST_NOISINESS = const(16)
_EARLY_FINE_BITS = const(10)
_SECOND_WAVE_SHAPE = const(4)
_SECOND_WAVE_LEVELS = const(512)
_SUDDEN_WAVE_LEVELS = const(256)
_WINDOW = const(0)
_WAVES = const(1)
_SINK = const(2)
_HOP_US = const(3)
_HORIZON_US = const(4)
_REFRACTORY_US = const(8)
_SECOND_WAVE_US = const(9)
_THRESHOLD = const(10)
_DEPTH = const(11)
_CLEARANCE = const(12)
_SHAPE_WEIGHT = const(13)
_SEARCH_MARGIN = const(14)
_SEARCH_DISTANCE = const(15)
_OVERDUE = const(16)
_ECTOPIC = const(17)
_FIRST_TIMES = const(18)
_LAST_US = const(18)
_BEFORE_LAST_US = const(19)
_SEARCHING_US = const(20)
_PENDING_US = const(21)
_SPARE_US = const(22)
_TIMES_WORDS = const(5)
_SIGNAL = const(23)
_NOISE = const(24)
_FLOOR = const(25)
_TALLEST = const(26)
_LAST_LEVEL = const(27)
_LEARNT = const(28)
_PROVEN = const(29)
_RHYTHM_US = const(30)
_ODD_VOTES = const(31)
_SCATTER = const(32)
_PENDING_SCORE = const(33)
_SPARE_SCORE = const(34)
_USUAL = const(35)
_ODD = const(51)
_NEW = const(67)
_PENDING = const(93)
_SPARE = const(119)
# End of declared


@micropython.viper
def _guard_us(s: ptr32) -> int:
    """Search-back takes no wave nearer than this to a beat."""
    guard = s[_RHYTHM_US] * _GUARD_EIGHTHS >> 3
    if guard > s[_SECOND_WAVE_US]:
        guard = s[_SECOND_WAVE_US]
    return guard if guard > s[_REFRACTORY_US] else s[_REFRACTORY_US]


@micropython.viper
def _learn_odd(s: ptr32, slot: int) -> int:
    """Let a beat of unusual shape vote on the second template; say if it is of a known kind."""
    votes = s[_ODD_VOTES]
    if votes and int(distance_between(s, slot + _BEAT_WORDS, _ODD)) < _LIKE_ODD_DISTANCE:
        if votes < _MOST_ODD_VOTES:
            s[_ODD_VOTES] = votes + 1
        blend(s, slot + _BEAT_WORDS, _ODD, votes + 1 if votes < _MEMORY_BEATS else _MEMORY_BEATS)
        return 1 if votes >= _KNOWN_VOTES else 0
    if s[slot + _BEAT_NOISINESS] <= _QUIET_NOISINESS:
        s[_ODD_VOTES] = votes - 1
        if votes <= 1:
            s[_ODD_VOTES] = 1
            blend(s, slot + _BEAT_WORDS, _ODD, 1)
    return 0


@micropython.viper
def _accept(s: ptr32, m: ptr32, slot: int, at_us: int):
    """Write a slot out as a beat, and learn from it."""
    level = s[slot + _WAVE_LEVEL]
    learnt = s[_LEARNT]
    echo = (
        1
        if learnt and at_us - s[_LAST_US] < _ECHO_US and level < s[_LAST_LEVEL] - _ECHO_LEVELS
        else 0
    )
    guess = 1 if slot == _SPARE and s[slot + _BEAT_DISTANCE] >= s[_SEARCH_DISTANCE] else 0
    known_odd = 0
    if s[_ECTOPIC] and learnt >= _YOUNG_BEATS and at_us - s[_LAST_US] >= s[_SECOND_WAVE_US]:
        if int(distance_between(s, slot + _BEAT_WORDS, _USUAL)) > _ODD_DISTANCE:
            known_odd = int(_learn_odd(s, slot))
    if learnt == 0:
        s[_SIGNAL] = level
        s[_ODD_VOTES] = 0
        s[_RHYTHM_US] = _FIRST_RHYTHM_US
    elif guess:
        rhythm_us = s[_RHYTHM_US] * _GUESS_SLOWS_EIGHTHS >> 3
        s[_RHYTHM_US] = rhythm_us if rhythm_us < _SLOWEST_US else _SLOWEST_US
    elif at_us - s[_LAST_US] < _SLOWEST_US:
        s[_RHYTHM_US] += (at_us - s[_LAST_US] - s[_RHYTHM_US]) // learnt
    if learnt < _MEMORY_BEATS:
        learnt += 1
    s[_LEARNT] = learnt
    proven = s[_PROVEN] + (1 if s[slot + _BEAT_DISTANCE] < _LIKE_DISTANCE else -1)
    if proven >= 0 and proven <= _MOST_PROVEN:
        s[_PROVEN] = proven
    excess = level - s[_SIGNAL]
    if echo + guess == 0:
        if excess > _GAIN_CHANGE_LEVELS and s[slot + _BEAT_DISTANCE] < _SAME_DISTANCE:
            s[_SIGNAL] += excess >> 1
        else:
            memory = _SEARCHED_MEMORY if slot == _SPARE and learnt > _SEARCHED_MEMORY else learnt
            s[_SIGNAL] += (
                excess if excess < _MOST_EXCESS_LEVELS else _MOST_EXCESS_LEVELS
            ) // memory
        if known_odd == 0:
            blend(s, slot + _BEAT_WORDS, _USUAL, learnt)
    s[_SCATTER] += (s[slot + _BEAT_DISTANCE] - s[_SCATTER]) // learnt
    s[_NOISE] -= _NOISE_DECAY
    s[_BEFORE_LAST_US] = s[_LAST_US]
    s[_LAST_US] = at_us
    s[_LAST_LEVEL] = level
    if guess == 0:
        s[_SEARCHING_US] = at_us
        s[_TALLEST] = 0
    s[_SPARE_SCORE] = 0

    s[slot + _WAVE_AGE_US] = 0 - at_us
    s[slot + _BEAT_EXCESS] = excess
    s[slot + _BEAT_LEARNT] = learnt
    sink = s[_SINK]
    row = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _BEAT_WORDS
    m[sink + _TABLE_COUNT] += 1
    k = _BEAT_WORDS
    while k:
        k -= 1
        m[row + k] = s[slot + k]


@micropython.viper
def _relearn(s: ptr32, at_us: int, level: int):
    """Start again after a long silence, or when a doubtful signal level is far outgrown."""
    restart = -1
    if at_us - s[_SEARCHING_US] > _LOST_US and s[_PENDING_SCORE] == 0:
        restart = s[_TALLEST]
        s[_SIGNAL] = restart
        s[_SEARCHING_US] = at_us
        s[_TALLEST] = 0
        s[_PROVEN] = 0
    if at_us - s[_SEARCHING_US] > _LATE_US and level > s[_TALLEST]:
        s[_TALLEST] = level
    if s[_PROVEN] < _LEAST_PROVEN and level > s[_SIGNAL] + _OCTAVE:
        restart = level
    if restart >= 0:
        s[_SIGNAL] = restart
        s[_NOISE] = 0
        s[_LEARNT] = 0
        s[_PENDING_SCORE] = 0
        s[_SPARE_SCORE] = 0


@micropython.viper
def _weigh(s: ptr32, at_us: int):
    """Score the new wave, and keep it as the pending beat, as the spare, or not at all."""
    level = s[_NEW + _WAVE_LEVEL]
    signal = s[_SIGNAL]
    since_us = at_us - s[_LAST_US]
    noise = s[_NOISE]
    if noise < signal - s[_DEPTH]:
        noise = signal - s[_DEPTH]
    s[_FLOOR] += level - s[_NEW + _WAVE_CONTRAST] - s[_FLOOR] >> _NOISE_MEMORY_BITS
    noisiness = s[_FLOOR] + _OCTAVE
    noisiness = (noise if noise > noisiness else noisiness) - signal + s[_CLEARANCE] >> 1
    noisiness = 0 if noisiness < 0 else 256 if noisiness > 256 else noisiness
    distance = _NEUTRAL_DISTANCE
    if s[_LEARNT]:
        distance = int(distance_between(s, _NEW + _BEAT_WORDS, _USUAL))
        if s[_ODD_VOTES] >= _KNOWN_VOTES and since_us >= s[_SECOND_WAVE_US]:
            odd = int(distance_between(s, _NEW + _BEAT_WORDS, _ODD)) + _ODD_HANDICAP
            if odd < distance:
                distance = odd
    s[_NEW + _BEAT_DISTANCE] = distance
    s[_NEW + _BEAT_NOISINESS] = noisiness

    score = level - noise - ((signal - noise) * s[_THRESHOLD] >> 8)
    score += (_NEUTRAL_DISTANCE - distance) * (
        s[_SHAPE_WEIGHT] + (_NOISE_SHAPE_QUARTERS * noisiness >> 2)
    ) >> 6
    if s[_LEARNT] >= _YOUNG_BEATS:
        tick_us = s[_RHYTHM_US] >> 8
        ticks = since_us // tick_us
        unlike = distance - _EXCUSED_DISTANCE
        # Without this, a halved rhythm would keep rejecting every other beat.
        if (
            level > signal
            and ticks > _HALFWAY_FROM_TICKS
            and ticks < _HALFWAY_TO_TICKS
            and s[_SCATTER] > _EXCUSED_DISTANCE
        ):
            unlike = distance - s[_SCATTER]
        early = _EARLY_TICKS - ticks
        off_beat = (at_us - s[_BEFORE_LAST_US]) // tick_us - 256
        if off_beat < 0:
            off_beat = 0 - off_beat
        if off_beat < early:
            early = off_beat
        if early > 0 and unlike > 0:
            score -= (
                early
                * (unlike if unlike < _MOST_UNLIKE else _MOST_UNLIKE)
                * (noisiness + _LEAST_NOISINESS)
                >> _EARLY_FINE_BITS
            )
    drop = s[_LAST_LEVEL] - level if since_us < s[_SECOND_WAVE_US] else 0
    limit = (
        _SUDDEN_WAVE_LEVELS
        if s[_LEARNT] < _YOUNG_BEATS or 2 * since_us < s[_LAST_US] - s[_BEFORE_LAST_US]
        else _SECOND_WAVE_LEVELS
    )
    if drop > 0 and drop + _SECOND_WAVE_SHAPE * distance > limit:
        score = 0

    slot = 0
    if score > s[_PENDING_SCORE]:
        slot = _PENDING
        s[_PENDING_SCORE] = score
        s[_PENDING_US] = at_us
    elif s[_PENDING_SCORE] == 0:
        noise += (level if level < signal else signal) - noise >> _NOISE_MEMORY_BITS
        score += s[_SEARCH_MARGIN]
        if s[_LEARNT] and drop <= _ECHO_LEVELS and score > s[_SPARE_SCORE]:
            if since_us >= int(_guard_us(s)):
                slot = _SPARE
                s[_SPARE_SCORE] = score
                s[_SPARE_US] = at_us
    s[_NOISE] = noise
    k = _BEAT_WORDS + _TAPS if slot else 0
    while k:
        k -= 1
        s[slot + k] = s[_NEW + k]


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    k = _FIRST_TIMES
    while k <= _FIRST_TIMES + _TIMES_WORDS - 1:
        if s[k + 0] > -_LONG_AGO_US:
            s[k + 0] -= s[_HOP_US]
        k += 1
    state = m[s[_WINDOW] + _TABLE_STATE]
    m[s[_SINK] + _TABLE_COUNT] = 0
    m[s[_SINK] + _TABLE_STATE] = state
    if state == _STATE_LEARNING:
        s[_SIGNAL] = 0
        s[_PROVEN] = 0
        s[_PENDING_SCORE] = 0
        s[_SPARE_SCORE] = 0

    left = m[s[_WAVES] + _TABLE_COUNT]
    wave = s[_WAVES] + _TABLE_ROWS
    while left >= 0:
        now_us = 0 - (m[wave + _WAVE_AGE_US] if left else s[_HORIZON_US])
        until_us = s[_PENDING_US] if s[_PENDING_SCORE] else now_us
        if s[_SPARE_SCORE] and until_us - s[_LAST_US] > s[_RHYTHM_US] * s[_OVERDUE] >> 4:
            if until_us - s[_SPARE_US] >= int(_guard_us(s)):
                _accept(s, m, _SPARE, s[_SPARE_US])
        final = m[_BUS_FLAGS] & _FLAG_FINAL if left == 0 else 0
        if s[_PENDING_SCORE] and (final or now_us - until_us >= s[_REFRACTORY_US]):
            _accept(s, m, _PENDING, until_us)
            s[_PENDING_SCORE] = 0
        if left and now_us - s[_LAST_US] >= s[_REFRACTORY_US]:
            _relearn(s, now_us, m[wave + _WAVE_LEVEL])
            take(s, m, wave, _NEW, _NEW + _BEAT_WORDS)
            _weigh(s, now_us)
        wave += _WAVE_WORDS
        left -= 1
