"""Which waves of a pulse are beats: the best path through them, over a hidden tempo."""

import micropython
from micropython import const

from ubeat.stages.pantompkins.wave_shapes import blend, distance_between, take

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: pulse_path
_FLAG_FINAL = const(8)
_STATE_LEARNING = const(0)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_WAVE_LEVEL = const(5)
_WAVE_WORDS = const(8)
_PULSE_AGE_US = const(0)
_PULSE_AMPLITUDE = const(1)
_PULSE_ONSET_US = const(3)
_PULSE_CREST_US = const(4)
_PULSE_LENGTH = const(5)
_PULSE_CONTRAST = const(6)
_PULSE_DISTANCE = const(7)
_PULSE_EXCESS = const(8)
_PULSE_RIVAL = const(9)
_PULSE_WORDS = const(10)
_MEMORY_BEATS = const(8)
_LONGEST_US = const(3_300_000)
_LONG_AGO_US = const(16_000_000)
_OCTAVE = const(256)
_LARGEST_DISTANCE = const(1024)
_TWIN_RIVAL = const(512)
_BEAT_SCORE = const(124)
_LOW_LEVELS = const(384)
_LOW_COST = const(40)
_UNLIKE_COST = const(144)
_LEAST_WORTH = const(24)
_SKIP_LEVELS = const(96)
_SKIP_COST = const(40)
_SECOND_WAVE_COST = const(72)
_SECOND_WAVE_FADE_US = const(100_000)
_MOST_LEVELS = const(768)
_LENGTH_SCORE = const(12)
_STEADY_TEMPOS = const(20)
_FASTEST_LENGTH = const(-629)
_STEADY_STEP = const(52)
_STEADY_COST = const(272)
_EARLY_COST = const(48)
_LATE_COST = const(92)
_FAR_COST = const(80)
_IRREGULAR_LENGTH = const(-373)
_IRREGULAR_STEP = const(128)
_IRREGULAR_COST = const(60)
_IRREGULAR_FEE = const(12)
_DRIFT_COST = const(48)
_JUMP_COST = const(104)
_BREAK_COST = const(208)
_TWIN_SIXTEENTHS = const(12)
_TWIN_RISE_SIXTEENTHS = const(13)
_TWIN_LEVELS = const(224)
_YOUNG_BEATS = const(3)
_FIRST_DISTANCE = const(80)
_TEACHING_LEVELS = const(128)
_KEEPING_LEVELS = const(512)
_MOST_EXCESS_LEVELS = const(384)
_FALL_BITS = const(4)
_FADE_LEVELS = const(44)
_CLEAN_SCATTER = const(50)
_SCATTER_FADE = const(2)
_SCATTER_BITS = const(2)
_CHOICE_BITS = const(8)
_HALF_BITS = const(15)
_KEPT_WAVES = const(12)
_TICK_BITS = const(12)
_SECOND_LENGTH = const(5096)
_CHOICES = const(255)
_BARRED = const(-65536)
_BEST_LINK = const(24)
_HALF_MASK = const(32767)
_TEMPOS = const(24)
_WINDOW = const(0)
_WAVES = const(1)
_SINK = const(2)
_HOP_US = const(3)
_DECIDED_US = const(4)
_REFRACTORY_US = const(8)
_SECOND_WAVE_US = const(9)
_ROOM = const(10)
_LAST_AGE_US = const(11)
_TAUGHT_AGE_US = const(12)
_NEWEST = const(13)
_HELD = const(14)
_UNDECIDED = const(15)
_BEST = const(16)
_SIGNAL = const(17)
_LEARNT = const(18)
_SCATTER = const(19)
_RIVAL = const(20)
_TWIN_AMPLITUDE = const(21)
_TWIN_RISE_US = const(22)
_TOP = const(23)
_LINK = const(24)
_ARRIVING = const(25)
_SHAPE = const(49)
_USUAL = const(65)
_FIRST_SLOT = const(81)
_FLOOR = const(10)
_PATHS = const(11)
_SLOT_WORDS = const(23)
# End of declared

_LAST_SLOT = const(_FIRST_SLOT + (_KEPT_WAVES - 1) * _SLOT_WORDS)


@micropython.viper
def _slot(s: ptr32, back: int) -> int:
    slot = s[_NEWEST] - back
    return _FIRST_SLOT + (slot + _KEPT_WAVES if slot < 0 else slot) * _SLOT_WORDS


@micropython.viper
def _within(value: int, most: int) -> int:
    return 0 if value < 0 else value if value < most else most


@micropython.viper
def _length(span_us: int) -> int:
    rest = int(_within(span_us, 2 * _LONGEST_US)) + 256
    length = 7 * _OCTAVE - _SECOND_LENGTH
    while rest >= 512:
        rest >>= 1
        length += _OCTAVE
    return length + rest


@micropython.viper
def _weigh(s: ptr32, new: int) -> int:
    """What the new wave is worth as a beat, by its height and shape."""
    level = s[new + _WAVE_LEVEL]
    age_us = s[new + _PULSE_AGE_US]
    ticks = int(_within(s[int(_slot(s, 1)) + _PULSE_AGE_US] - age_us, _LONGEST_US)) >> _TICK_BITS
    fade = _SCATTER_FADE * int(_within(s[_SCATTER] - _CLEAN_SCATTER, _LARGEST_DISTANCE))
    signal = int(_within(s[_SIGNAL] - (ticks * (_FADE_LEVELS + fade) >> 8), s[_SIGNAL]))
    distance = int(distance_between(s, _SHAPE, _USUAL))
    outgrown = 1 if s[_LEARNT] < _YOUNG_BEATS and level > signal + _OCTAVE else 0
    if s[_LEARNT] == 0 or outgrown or s[_TAUGHT_AGE_US] - age_us > _LONGEST_US:
        signal = level
        distance = _FIRST_DISTANCE
        s[_SCATTER] = distance
        s[new + _PULSE_CONTRAST] = 0
        s[_LEARNT] = 0
        s[_TAUGHT_AGE_US] = age_us
    s[_SIGNAL] = signal
    s[new + _PULSE_DISTANCE] = distance
    s[new + _PULSE_EXCESS] = level - signal
    low = int(_within(signal - level - _LOW_LEVELS, _MOST_LEVELS))
    worth = _BEAT_SCORE - (_LOW_COST * low + _UNLIKE_COST * distance >> 8)
    return worth if worth >= _LEAST_WORTH else -_BEAT_SCORE


@micropython.viper
def _link(s: ptr32, new: int, old: int) -> int:
    """The score, in Q8 and but for the tempo, of going from an earlier wave to the new one."""
    level = s[new + _WAVE_LEVEL]
    drop = s[old + _WAVE_LEVEL] - level
    first_us = s[old + _PULSE_AGE_US] - s[_SECOND_WAVE_US]
    cost = s[new + _PULSE_AGE_US] - first_us + _SECOND_WAVE_FADE_US // 4
    cost = int(_within(cost, _SECOND_WAVE_FADE_US)) * int(_within(drop, _MOST_LEVELS))
    cost = _SECOND_WAVE_COST * (cost // _SECOND_WAVE_FADE_US)
    if drop < 0:
        level += drop
    while old != new:
        old = old + _SLOT_WORDS if old < _LAST_SLOT else _FIRST_SLOT
        age_us = s[old + _PULSE_AGE_US]
        if age_us < first_us and age_us - s[new + _PULSE_AGE_US] > s[_REFRACTORY_US]:
            excess = s[old + _WAVE_LEVEL] - level + _SKIP_LEVELS
            cost += _SKIP_COST * int(_within(excess, _MOST_LEVELS))
    return 0 - cost


@micropython.viper
def _offer(s: ptr32, k: int, path: int, length: int):
    """Take one tempo's path past the new wave, and on to it."""
    if k < _STEADY_TEMPOS:
        off = length - _FASTEST_LENGTH - k * _STEADY_STEP
        size = off if off > 0 else 0 - off
        cost = _LATE_COST if off > 0 else _EARLY_COST
        if size > _OCTAVE:
            cost += _FAR_COST * (size - _OCTAVE) >> 8
        size = _STEADY_COST * size >> 8
        if size < cost:
            cost = size
        passing = 0
    else:
        off = length - _IRREGULAR_LENGTH - (k - _STEADY_TEMPOS) * _IRREGULAR_STEP
        cost = _IRREGULAR_FEE + (_IRREGULAR_COST * (off if off > 0 else 0 - off) >> 8)
        passing = _IRREGULAR_FEE
    passing = path - ((cost if off > 0 else passing) << _CHOICE_BITS)
    if passing > s[_BEST]:
        s[_BEST] = passing
    path += s[_LINK] - cost << _CHOICE_BITS
    if path > s[k + _ARRIVING]:
        s[k + _ARRIVING] = path
        if path > s[_TOP]:
            s[_TOP] = path


@micropython.viper
def _extend(s: ptr32, new: int, old: int, back: int):
    """Offer those paths of an earlier wave that can still matter."""
    span_us = s[old + _PULSE_AGE_US] - s[new + _PULSE_AGE_US]
    length = int(_length(span_us))
    link = _BARRED
    if span_us >= s[_REFRACTORY_US]:
        link = int(_link(s, new, old)) + _LENGTH_SCORE * length >> 8
    s[_LINK] = link
    # What arrives a jump below the top is replaced by that jump.
    least = s[_TOP] - (_JUMP_COST + link << _CHOICE_BITS)
    if least > s[_BEST]:
        least = s[_BEST]
    least = (least >> _CHOICE_BITS) - s[old + _FLOOR] << _CHOICE_BITS
    k = _TEMPOS if least <= _JUMP_COST << _CHOICE_BITS else 0
    while k:
        k -= 1
        path = s[old + (k >> 1) + _PATHS]
        path = path >> _HALF_BITS if k & 1 else path & _HALF_MASK
        if path >= least:
            score = s[old + _FLOOR] + (path >> _CHOICE_BITS)
            _offer(s, k, (score << _CHOICE_BITS) + (path << back & _CHOICES), length)


@micropython.viper
def _track(s: ptr32, new: int):
    """Find the best path that ends on the new wave for each tempo, and the best of all."""
    # Scores count from the best so far, so they stay small.
    origin = s[_BEST] >> _CHOICE_BITS
    s[_TOP] = (s[_BEST] << 1 & _CHOICES) - (_BREAK_COST << _CHOICE_BITS)
    k = _TEMPOS
    while k:
        k -= 1
        s[k + _ARRIVING] = s[_TOP]
    s[_BEST] = _BARRED << _CHOICE_BITS
    old = new
    while k < s[_HELD]:
        k += 1
        old = old - _SLOT_WORDS if old > _FIRST_SLOT else _LAST_SLOT
        if s[old + _PULSE_AGE_US] - s[new + _PULSE_AGE_US] > _LONGEST_US:
            s[_HELD] = k - 1
        else:
            s[old + _FLOOR] -= origin
            top = s[old + _FLOOR] + (_JUMP_COST + 1) << _CHOICE_BITS
            if top > s[_BEST] or top + (_JUMP_COST + _BEST_LINK << _CHOICE_BITS) > s[_TOP]:
                _extend(s, new, old, k)
    top = s[_TOP] + (s[new + _PULSE_RIVAL] << _CHOICE_BITS) + 1
    if top > s[_BEST]:
        s[_BEST] = top
    s[new + _FLOOR] = (top >> _CHOICE_BITS) - _JUMP_COST
    top = s[_TOP] - (_JUMP_COST << _CHOICE_BITS)
    faster = top
    k = 0
    while k < _TEMPOS:
        path = faster
        if k == _STEADY_TEMPOS:
            path = top
        faster = s[k + _ARRIVING]
        if k != _STEADY_TEMPOS - 1 and k != _TEMPOS - 1 and s[k + _ARRIVING + 1] > path:
            path = s[k + _ARRIVING + 1]
        path -= _DRIFT_COST << _CHOICE_BITS
        if path < faster:
            path = faster
        path = (path if path > top else top) + 1 - (top >> _CHOICE_BITS << _CHOICE_BITS)
        old = new + (k >> 1)
        s[old + _PATHS] = s[old + _PATHS] + (path << _HALF_BITS) if k & 1 else path
        k += 1


@micropython.viper
def _learn(s: ptr32, new: int):
    excess = s[new + _PULSE_EXCESS]
    if s[_LEARNT] < _MEMORY_BEATS:
        s[_LEARNT] += 1
    s[_SCATTER] += s[new + _PULSE_DISTANCE] - s[_SCATTER] >> _SCATTER_BITS
    if excess > 0 - _TEACHING_LEVELS:
        blend(s, _SHAPE, _USUAL, s[_LEARNT])
    if excess > 0 - _KEEPING_LEVELS:
        s[_TAUGHT_AGE_US] = s[new + _PULSE_AGE_US]
    else:
        excess = 0 - _KEEPING_LEVELS
    s[_SIGNAL] += int(_within(excess, _MOST_EXCESS_LEVELS)) if excess > 0 else excess >> _FALL_BITS


@micropython.viper
def _decide(s: ptr32, m: ptr32):
    """The oldest undecided wave is a beat if the best path goes through it."""
    s[_UNDECIDED] -= 1
    slot = int(_slot(s, s[_UNDECIDED]))
    sink = s[_SINK]
    since_us = s[_LAST_AGE_US] - s[slot + _PULSE_AGE_US]
    rise_us = s[slot + _PULSE_ONSET_US] + s[slot + _PULSE_CREST_US]
    chosen = s[_BEST] >> s[_UNDECIDED] & 1
    if chosen and since_us >= s[_REFRACTORY_US] and m[sink + _TABLE_COUNT] < s[_ROOM]:
        row = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _PULSE_WORDS
        m[sink + _TABLE_COUNT] += 1
        word = _PULSE_WORDS
        while word:
            word -= 1
            m[row + word] = s[slot + word]
        m[row + _PULSE_LENGTH] = int(_length(since_us))
        m[row + _PULSE_RIVAL] = s[_RIVAL]
        s[_RIVAL] = 0
        s[_LAST_AGE_US] = s[slot + _PULSE_AGE_US]
        s[_TWIN_AMPLITUDE] = (s[slot + _PULSE_AMPLITUDE] >> 4) * _TWIN_SIXTEENTHS
        s[_TWIN_RISE_US] = (rise_us >> 4) * _TWIN_RISE_SIXTEENTHS
    elif (
        s[slot + _PULSE_AMPLITUDE] > s[_TWIN_AMPLITUDE]
        and rise_us > s[_TWIN_RISE_US]
        and s[slot + _PULSE_EXCESS] > 0 - _TWIN_LEVELS
    ):
        s[_RIVAL] = _TWIN_RIVAL
    elif since_us > s[_SECOND_WAVE_US] and s[slot + _PULSE_RIVAL] > s[_RIVAL]:
        s[_RIVAL] = s[slot + _PULSE_RIVAL]


@micropython.viper
def _grow_older(s: ptr32, age: int):
    if s[age + 0] < _LONG_AGO_US:
        s[age + 0] += s[_HOP_US]


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    _grow_older(s, _LAST_AGE_US)
    _grow_older(s, _TAUGHT_AGE_US)
    left = s[_HELD]
    while left:
        left -= 1
        _grow_older(s, int(_slot(s, left)) + _PULSE_AGE_US)
    state = m[s[_WINDOW] + _TABLE_STATE]
    m[s[_SINK] + _TABLE_COUNT] = 0
    m[s[_SINK] + _TABLE_STATE] = state
    if state == _STATE_LEARNING:
        s[_LEARNT] = 0

    left = m[s[_WAVES] + _TABLE_COUNT]
    wave = s[_WAVES] + _TABLE_ROWS
    while left:
        s[_NEWEST] = (s[_NEWEST] + 1) % _KEPT_WAVES
        new = int(_slot(s, 0))
        take(s, m, wave, new, _SHAPE)
        s[new + _PULSE_RIVAL] = int(_weigh(s, new))
        _track(s, new)
        if s[_BEST] & 1:
            _learn(s, new)
        if s[_HELD] < _KEPT_WAVES - 1:
            s[_HELD] += 1
        s[_UNDECIDED] += 1
        if s[_UNDECIDED] == _CHOICE_BITS:
            _decide(s, m)
        wave += _WAVE_WORDS
        left -= 1
    while s[_UNDECIDED]:
        age_us = s[int(_slot(s, s[_UNDECIDED] - 1)) + _PULSE_AGE_US]
        if age_us < s[_DECIDED_US] and m[_BUS_FLAGS] & _FLAG_FINAL == 0:
            return
        _decide(s, m)
