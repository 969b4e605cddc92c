"""Marks a pause in the breathing as soon as it has lasted 10 s."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: breath_pause
_FLAG_FLAT = const(2)
_FLAG_FINAL = const(8)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_KIND_APNOEA = const(4)
_KIND_PAUSE = const(7)
_BUS_FLAGS = const(0)
_BUS_LOST = const(2)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_WORDS = const(9)
_ROLE_PEAK = const(2)
_TURN_AGE_US = const(0)
_TURN_LEG_US = const(2)
_TURN_SWING = const(3)
_TURN_ROLE = const(5)
_TURN_MERIT = const(6)
_TURN_USUAL_US = const(7)
_TURN_WORDS = const(8)
_SHORTEST_APNOEA_US = const(10_000_000)
_SLOW_LEG_BEYOND_US = const(4_000_000)
_ENOUGH_STEADY_TURNS = const(4)
_FLAT_UNPLUGGED_US = const(8_000_000)
_HEART_GONE_US = const(6_000_000)
_PROMPT_EIGHTHS = const(3)
_CREEP_US = const(3_000_000)
_LONG_AGO_US = const(268_435_456)
_SOURCE = const(0)
_TURNS = const(1)
_BEATS = const(2)
_SINK = const(3)
_HOP_US = const(4)
_LONGEST_APNOEA_US = const(5)
_LIVE_SWING = const(6)
_STOPPED_US = const(7)
_FLAT_US = const(8)
_HEARTLESS_US = const(9)
_STEADY_TURNS = const(10)
_LIVE = const(11)
_TOLD = const(12)
# End of declared


@micropython.viper
def _add_mark(s: ptr32, m: ptr32, kind: int, age_us: int, value_us: int, like: int):
    """The other words are those of the mark `like`, or 0."""
    count = m[s[_SINK] + _TABLE_COUNT]
    m[s[_SINK] + _TABLE_COUNT] = count + 1
    mark = s[_SINK] + _TABLE_ROWS + count * _MARK_WORDS
    m[mark + _MARK_KIND] = kind
    m[mark + _MARK_AGE_US] = age_us
    m[mark + _MARK_VALUE_US] = value_us
    word = _MARK_QUALITY
    while word < _MARK_WORDS:
        m[mark + word] = m[like + word] if like else 0
        word += 1


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    m[s[_SINK] + _TABLE_STATE] = m[s[_SOURCE] + _TABLE_STATE]
    m[s[_SINK] + _TABLE_RATE] = m[s[_SOURCE] + _TABLE_RATE]
    at = _STOPPED_US
    while at <= _HEARTLESS_US:
        age = s[at + 0] + s[_HOP_US]
        s[at + 0] = age if age < _LONG_AGO_US else _LONG_AGO_US
        at += 1
    heart = m[s[_BEATS] + _TABLE_STATE] if s[_BEATS] else _STATE_OK
    if heart == _STATE_OK:
        s[_HEARTLESS_US] = 0
    if m[_BUS_FLAGS] & _FLAG_FLAT == 0:
        s[_FLAT_US] = 0

    resumed = 0
    at = s[_TURNS] + _TABLE_ROWS
    end = at + m[s[_TURNS] + _TABLE_COUNT] * _TURN_WORDS
    while at < end:
        usual = m[at + _TURN_USUAL_US]
        age = m[at + _TURN_AGE_US]
        if age < usual * _PROMPT_EIGHTHS >> 3:
            age -= usual >> (1 if m[at + _TURN_ROLE] == _ROLE_PEAK else 2)
        s[_STOPPED_US] = age if age < _CREEP_US else _CREEP_US
        s[_LIVE] = 1 if m[at + _TURN_SWING] >= s[_LIVE_SWING] else 0
        if usual == 0:
            s[_STEADY_TURNS] = 0
        if (
            m[at + _TURN_ROLE]
            and m[at + _TURN_MERIT] > 0
            and s[_STEADY_TURNS] < _ENOUGH_STEADY_TURNS
        ):
            s[_STEADY_TURNS] += 1
        usual += _SLOW_LEG_BEYOND_US
        if m[at + _TURN_AGE_US] <= usual and m[at + _TURN_LEG_US] <= usual:
            resumed = 1
        at += _TURN_WORDS
    if (
        m[_BUS_LOST]
        or heart == _STATE_MOTION
        or m[s[_TURNS] + _TABLE_STATE] == _STATE_MOTION
        or s[_HEARTLESS_US] >= _HEART_GONE_US
        or (s[_LIVE] and s[_FLAT_US] >= _FLAT_UNPLUGGED_US)
    ):
        s[_STEADY_TURNS] = 0

    age = s[_STOPPED_US]
    at = s[_SOURCE] + _TABLE_ROWS
    end = at + m[s[_SOURCE] + _TABLE_COUNT] * _MARK_WORDS
    while at < end:
        if m[at + _MARK_KIND] == _KIND_APNOEA:
            if s[_TOLD] == 0:
                _add_mark(s, m, _KIND_PAUSE, m[at + _MARK_AGE_US], 0, 0)
            s[_TOLD] = 0
            age = 0
        _add_mark(s, m, m[at + _MARK_KIND], m[at + _MARK_AGE_US], m[at + _MARK_VALUE_US], at)
        at += _MARK_WORDS
    if (
        age >= _SHORTEST_APNOEA_US
        and age <= s[_LONGEST_APNOEA_US]
        and heart == _STATE_OK
        and s[_STEADY_TURNS] == _ENOUGH_STEADY_TURNS
    ):
        if s[_TOLD] == 0:
            _add_mark(s, m, _KIND_PAUSE, age, 0, 0)
        s[_TOLD] = 1
        if m[_BUS_FLAGS] & _FLAG_FINAL:
            _add_mark(s, m, _KIND_APNOEA, age, age, 0)
    if resumed:
        s[_TOLD] = 0
