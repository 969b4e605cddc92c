"""Withholds the intervals of a chain that takes one beat of each pair."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: twin_check
_STATE_OK = const(1)
_STATE_NOISY = const(5)
_REASON_UNCLEAR = const(6)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_WORDS = const(9)
_MEMORY_BEATS = const(4)
_TWIN_LIKENESS = const(128)
_BREAK_LIMPS = const(3)
_MOST_LIMPS = const(8)
_WHOLE = const(256)
_SOURCE = const(0)
_SINK = const(1)
_SIGNAL = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_FRAME_US = const(5)
_APART = const(6)
_HISTORY = const(7)
_NEXT = const(8)
_COUNTED = const(9)
_LIKENESS = const(10)
_BROKEN = const(11)
_LIMPS = const(12)
_RING = const(13)
# End of declared


@micropython.viper
def _earlier(s: ptr32, back: int) -> int:
    at = s[_NEXT] - 1 - back
    return s[_RING + (at + s[_HISTORY] if at < 0 else at)]


@micropython.viper
def _judge(s: ptr32, back: int, length: int):
    top = -1
    place = 0
    k = 0
    while k < length:
        value = int(_earlier(s, back + k))
        if value > top:
            top = value
            place = k
        k += 1
    second = 0
    k = place + s[_APART] + 1
    while k < place + length - s[_APART]:
        value = int(_earlier(s, back + (k if k < length else k - length)))
        if value > second:
            second = value
        k += 1
    if s[_COUNTED] < _MEMORY_BEATS:
        s[_COUNTED] += 1
    s[_LIKENESS] += (_WHOLE * second // (top + 1) - s[_LIKENESS]) // s[_COUNTED]


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    at = s[_SIGNAL]
    while at < s[_SIGNAL] + s[_FRAMES] * s[_CHANNELS]:
        most = 0
        end = at + s[_CHANNELS]
        while at < end:
            if m[at + 0] > most:
                most = m[at + 0]
            at += 1
        s[_RING + s[_NEXT]] = most
        s[_NEXT] = s[_NEXT] + 1 if s[_NEXT] + 1 < s[_HISTORY] else 0

    source = s[_SOURCE]
    sink = s[_SINK]
    if m[source + _TABLE_STATE] != _STATE_OK:
        s[_COUNTED] = 0
        s[_LIKENESS] = 0
    end = _TABLE_ROWS + m[source + _TABLE_COUNT] * _MARK_WORDS
    at = 0
    while at < end:
        m[sink + at] = m[source + at]
        at += 1
    at = sink + _TABLE_ROWS
    while at < sink + end:
        back = m[at + _MARK_AGE_US] // s[_FRAME_US] if m[at + _MARK_AGE_US] > 0 else 0
        length = m[at + _MARK_VALUE_US] // s[_FRAME_US]
        if length > 0 and back + length <= s[_HISTORY]:
            _judge(s, back, length)
        if length > 0:
            if s[_LIMPS]:
                s[_LIMPS] -= 1
        elif s[_BROKEN] == 0:
            limps = s[_LIMPS] + _BREAK_LIMPS
            s[_LIMPS] = limps if limps < _MOST_LIMPS else _MOST_LIMPS
        s[_BROKEN] = 0 if length > 0 else 1
        if s[_LIKENESS] >= _TWIN_LIKENESS:
            m[at + _MARK_VALUE_US] = 0
        at += _MARK_WORDS
    if m[source + _TABLE_STATE] == _STATE_OK and (
        s[_LIKENESS] >= _TWIN_LIKENESS or s[_LIMPS] > _BREAK_LIMPS
    ):
        m[sink + _TABLE_STATE] = _STATE_NOISY
        m[sink + _TABLE_RATE] = 0 - _REASON_UNCLEAR
