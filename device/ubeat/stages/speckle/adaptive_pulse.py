"""Finds the peaks that pass a threshold which falls from the last pulse."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_SINK = const(1)
_LOUDNESS = const(2)
_STANDARD = const(3)
_FRAMES = const(4)
_FRAME_US = const(5)
_DELAY_US = const(6)
_REFRACTORY = const(7)
_FLOOR = const(8)
_LEAST_COEFFICIENT = const(9)
_LEARNING = const(10)
_PATIENCE = const(11)
# State. SINCE counts frames from the end of the refractory time.
_BEFORE = const(12)
_HERE = const(13)
_SINCE = const(14)
_TOP = const(15)
_WAITED = const(16)
_LOCKED = const(17)

_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_MARK_WORDS = const(9)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NO_SIGNAL = const(3)
_STANDARD_LAG = const(3)
_STANDARD_COEFFICIENT = const(5)
_LONG_AGO = const(8192)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    sink = s[_SINK]
    standard = s[_STANDARD]
    coefficient = m[standard + _STANDARD_COEFFICIENT]
    fall = m[standard + _STANDARD_LAG] - s[_REFRACTORY]
    if fall < 1:
        fall = 1
    before = s[_BEFORE]
    here = s[_HERE]
    since = s[_SINCE]
    count = 0
    frame = 0
    while frame < s[_FRAMES]:
        after = m[s[_SOURCE] + frame]
        if here > before and here >= after and here > 0 and since >= 0:
            threshold = s[_TOP] * s[_FLOOR] >> 8
            if since < fall:
                threshold += (s[_TOP] - threshold) * (fall - since) // fall
            if here > threshold or since > 2 * fall + s[_REFRACTORY]:
                s[_TOP] = here
                since = 0 - s[_REFRACTORY]
                offset = (after - before) * 128 // (2 * here - before - after)
                age_us = (s[_FRAMES] + 1 - frame) * s[_FRAME_US] + s[_DELAY_US]
                mark = sink + _TABLE_ROWS + count * _MARK_WORDS
                m[mark + 1] = age_us - (offset * s[_FRAME_US] >> 8)
                m[mark + 3] = 100 * coefficient >> 10
                count += 1
        if since < _LONG_AGO:
            since += 1
        before = here
        here = after
        frame += 1
    s[_BEFORE] = before
    s[_HERE] = here
    s[_SINCE] = since
    m[sink + _TABLE_COUNT] = count

    state = m[s[_LOUDNESS] + _TABLE_STATE]
    needed = s[_LEAST_COEFFICIENT]
    if s[_LOCKED]:
        needed -= needed >> 2
    s[_LOCKED] = 0
    waited = 0
    if state == _STATE_OK:
        waited = s[_WAITED] + 1
        steady = m[standard + _TABLE_STATE] == _STATE_OK
        if waited >= s[_LEARNING] and steady and coefficient >= needed:
            s[_LOCKED] = 1
            waited = s[_LEARNING]
        elif waited >= s[_PATIENCE]:
            waited = s[_PATIENCE]
            state = _STATE_NO_SIGNAL
        else:
            state = _STATE_LEARNING
    s[_WAITED] = waited
    m[sink + _TABLE_STATE] = state
