"""Pan and Tompkins' decision rules: which waves are beats."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_WINDOW = const(0)
_WAVES = const(1)
_SINK = const(2)
_HOP_US = const(3)
_HORIZON_US = const(4)
_SHAPE_FROM = const(5)
_SHAPE_STEP = const(6)
_SHAPE_FRAMES = const(7)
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
# State. Times count from this hop's end, and stand together so that one loop moves them back.
_LAST_US = const(18)
_BEFORE_LAST_US = const(19)
_SEARCHING_US = const(20)
_PENDING_US = const(21)
_SPARE_US = const(22)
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
# A score of 0 marks an empty slot; the spare's has the search margin added.
_PENDING_SCORE = const(33)
_SPARE_SCORE = const(34)
# Two templates.
_USUAL = const(35)
_ODD = const(51)
# Three slots, each a beat's row and then its shape.
_NEW = const(67)
_PENDING = const(93)
_SPARE = const(119)

_BUS_FLAGS = const(0)
_FLAG_FINAL = const(8)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_STATE_LEARNING = const(0)
_WINDOW_VALUES = const(5)
_WAVE_AGE_US = const(0)
_WAVE_LEVEL = const(5)
_WAVE_CONTRAST = const(6)
_WAVE_PLACE = const(7)
_WAVE_WORDS = const(8)
_BEAT_EXCESS = const(5)
_BEAT_DISTANCE = const(7)
_BEAT_NOISINESS = const(8)
_BEAT_LEARNT = const(9)
_BEAT_WORDS = const(10)
_TAPS = const(16)
_NEUTRAL_DISTANCE = const(112)
_KNOWN_VOTES = const(3)
_ECHO_US = const(500_000)
_SLOWEST_US = const(2_000_000)
_LOST_US = const(3_000_000)
_LONG_AGO_US = const(-16_000_000)


@micropython.viper
def _guard_us(s: ptr32) -> int:
    """Search-back takes no wave nearer than this to a beat."""
    guard = s[_RHYTHM_US] * 5 >> 3
    if guard > s[_SECOND_WAVE_US]:
        guard = s[_SECOND_WAVE_US]
    return guard if guard > s[_REFRACTORY_US] else s[_REFRACTORY_US]


@micropython.viper
def _distance(s: ptr32, slot: int, template: int) -> int:
    total = 0
    k = _TAPS
    while k:
        k -= 1
        error = s[slot + _BEAT_WORDS + k] - s[template + k]
        total += error if error > 0 else 0 - error
    return total >> 4


@micropython.viper
def _blend(s: ptr32, slot: int, template: int, memory: int):
    k = _TAPS
    while k:
        k -= 1
        s[template + k] += (s[slot + _BEAT_WORDS + k] - s[template + k] + (memory >> 1)) // memory


@micropython.viper
def _learn_odd(s: ptr32, slot: int) -> int:
    """Let a beat of unusual shape vote on the second template; say if it is of a known kind."""
    votes = s[_ODD_VOTES]
    if votes and int(_distance(s, slot, _ODD)) < 56:
        if votes < 16:
            s[_ODD_VOTES] = votes + 1
        _blend(s, slot, _ODD, votes + 1 if votes < 8 else 8)
        return 1 if votes >= _KNOWN_VOTES else 0
    if s[slot + _BEAT_NOISINESS] <= 96:
        s[_ODD_VOTES] = votes - 1
        if votes <= 1:
            s[_ODD_VOTES] = 1
            _blend(s, slot, _ODD, 1)
    return 0


@micropython.viper
def _accept(s: ptr32, m: ptr32, slot: int, at_us: int):
    """Write a slot out as a beat, and learn from it."""
    level = s[slot + _WAVE_LEVEL]
    learnt = s[_LEARNT]
    echo = 1 if learnt and at_us - s[_LAST_US] < _ECHO_US and level < s[_LAST_LEVEL] - 96 else 0
    guess = 1 if slot == _SPARE and s[slot + _BEAT_DISTANCE] >= s[_SEARCH_DISTANCE] else 0
    known_odd = 0
    if s[_ECTOPIC] and learnt >= 3 and at_us - s[_LAST_US] >= s[_SECOND_WAVE_US]:
        if int(_distance(s, slot, _USUAL)) > 96:
            known_odd = int(_learn_odd(s, slot))
    if learnt == 0:
        s[_SIGNAL] = level
        s[_ODD_VOTES] = 0
        s[_RHYTHM_US] = 1_000_000
    elif guess:
        rhythm_us = s[_RHYTHM_US] * 9 >> 3
        s[_RHYTHM_US] = rhythm_us if rhythm_us < _SLOWEST_US else _SLOWEST_US
    elif at_us - s[_LAST_US] < _SLOWEST_US:
        s[_RHYTHM_US] += (at_us - s[_LAST_US] - s[_RHYTHM_US]) // learnt
    if learnt < 8:
        learnt += 1
    s[_LEARNT] = learnt
    proven = s[_PROVEN] + (1 if s[slot + _BEAT_DISTANCE] < 64 else -1)
    if proven >= 0 and proven <= 16:
        s[_PROVEN] = proven
    excess = level - s[_SIGNAL]
    if echo + guess == 0:
        if excess > 512 and s[slot + _BEAT_DISTANCE] < 48:
            s[_SIGNAL] += excess >> 1
        else:
            memory = 4 if slot == _SPARE and learnt > 4 else learnt
            s[_SIGNAL] += (excess if excess < 384 else 384) // memory
        if known_odd == 0:
            _blend(s, slot, _USUAL, learnt)
    s[_SCATTER] += (s[slot + _BEAT_DISTANCE] - s[_SCATTER]) // learnt
    s[_NOISE] -= 8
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
def _take(s: ptr32, m: ptr32, wave: int):
    """Copy a wave and its shape to the new slot."""
    k = 0
    total = 1
    values = s[_WINDOW] + _WINDOW_VALUES
    place = m[wave + _WAVE_PLACE] + s[_SHAPE_FROM]
    while k < _TAPS:
        if k < _WAVE_PLACE:
            s[_NEW + k] = m[wave + k]
        at = values + (place >> 8)
        end = at + s[_SHAPE_FRAMES]
        tap = (m[end + 0] - m[at + 0]) * (place & 255) >> 8
        while at < end:
            tap += m[at + 0]
            at += 1
        s[_NEW + _BEAT_WORDS + k] = tap
        total += tap if tap > 0 else 0 - tap
        place += s[_SHAPE_STEP]
        k += 1
    while k:
        k -= 1
        s[_NEW + _BEAT_WORDS + k] = (s[_NEW + _BEAT_WORDS + k] << 11) // total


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
    if at_us - s[_SEARCHING_US] > 1_200_000 and level > s[_TALLEST]:
        s[_TALLEST] = level
    if s[_PROVEN] < 3 and level > s[_SIGNAL] + 256:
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
    s[_FLOOR] += level - s[_NEW + _WAVE_CONTRAST] - s[_FLOOR] >> 3
    noisiness = s[_FLOOR] + 256
    noisiness = (noise if noise > noisiness else noisiness) - signal + s[_CLEARANCE] >> 1
    noisiness = 0 if noisiness < 0 else 256 if noisiness > 256 else noisiness
    distance = _NEUTRAL_DISTANCE
    if s[_LEARNT]:
        distance = int(_distance(s, _NEW, _USUAL))
        if s[_ODD_VOTES] >= _KNOWN_VOTES and since_us >= s[_SECOND_WAVE_US]:
            odd = int(_distance(s, _NEW, _ODD)) + 8
            if odd < distance:
                distance = odd
    s[_NEW + _BEAT_DISTANCE] = distance
    s[_NEW + _BEAT_NOISINESS] = noisiness

    score = level - noise - ((signal - noise) * s[_THRESHOLD] >> 8)
    score += (_NEUTRAL_DISTANCE - distance) * (s[_SHAPE_WEIGHT] + (3 * noisiness >> 2)) >> 6
    if s[_LEARNT] >= 3:
        tick_us = s[_RHYTHM_US] >> 8
        ticks = since_us // tick_us
        unlike = distance - 16
        # Without this, a halved rhythm would keep rejecting every other beat.
        if level > signal and ticks > 96 and ticks < 160 and s[_SCATTER] > 16:
            unlike = distance - s[_SCATTER]
        early = 212 - ticks
        off_beat = (at_us - s[_BEFORE_LAST_US]) // tick_us - 256
        if off_beat < 0:
            off_beat = 0 - off_beat
        if off_beat < early:
            early = off_beat
        if early > 0 and unlike > 0:
            score -= early * (unlike if unlike < 32 else 32) * (noisiness + 16) >> 10
    drop = s[_LAST_LEVEL] - level if since_us < s[_SECOND_WAVE_US] else 0
    limit = 256 if s[_LEARNT] < 3 or 2 * since_us < s[_LAST_US] - s[_BEFORE_LAST_US] else 512
    if drop > 0 and drop + 4 * distance > limit:
        score = 0

    slot = 0
    if score > s[_PENDING_SCORE]:
        slot = _PENDING
        s[_PENDING_SCORE] = score
        s[_PENDING_US] = at_us
    elif s[_PENDING_SCORE] == 0:
        noise += (level if level < signal else signal) - noise >> 3
        score += s[_SEARCH_MARGIN]
        if s[_LEARNT] and drop <= 96 and score > s[_SPARE_SCORE]:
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
    k = _LAST_US
    while k <= _SPARE_US:
        if s[k + 0] > _LONG_AGO_US:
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
            _take(s, m, wave)
            _weigh(s, now_us)
        wave += _WAVE_WORDS
        left -= 1
