"""Finds the peaks that pass a threshold which falls from the last pulse."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: adaptive_pulse
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NO_SIGNAL = const(3)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_MARK_AGE_US = const(1)
_MARK_QUALITY = const(3)
_MARK_WORDS = const(9)
_COEFFICIENT_BITS = const(10)
_BEST_QUALITY = const(100)
_VERTEX_BITS = const(8)
_LAG_AT = const(3)
_COEFFICIENT_AT = const(5)
_HALF_FRAME = const(128)
_OVERDUE_FALLS = const(2)
_LOCKED_BITS = const(2)
_LONG_AGO_FRAMES = const(8192)
_FLOOR_BITS = const(8)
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
_BEFORE = const(12)
_HERE = const(13)
_SINCE = const(14)
_TOP = const(15)
_WAITED = const(16)
_LOCKED = const(17)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    sink = s[_SINK]
    standard = s[_STANDARD]
    coefficient = m[standard + _COEFFICIENT_AT]
    fall = m[standard + _LAG_AT] - s[_REFRACTORY]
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
            threshold = s[_TOP] * s[_FLOOR] >> _FLOOR_BITS
            if since < fall:
                threshold += (s[_TOP] - threshold) * (fall - since) // fall
            if here > threshold or since > _OVERDUE_FALLS * fall + s[_REFRACTORY]:
                s[_TOP] = here
                since = 0 - s[_REFRACTORY]
                offset = (after - before) * _HALF_FRAME // (2 * here - before - after)
                age_us = (s[_FRAMES] + 1 - frame) * s[_FRAME_US] + s[_DELAY_US]
                mark = sink + _TABLE_ROWS + count * _MARK_WORDS
                m[mark + _MARK_AGE_US] = age_us - (offset * s[_FRAME_US] >> _VERTEX_BITS)
                m[mark + _MARK_QUALITY] = _BEST_QUALITY * coefficient >> _COEFFICIENT_BITS
                count += 1
        if since < _LONG_AGO_FRAMES:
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
        needed -= needed >> _LOCKED_BITS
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
