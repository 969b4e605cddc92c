"""The period of a byte signal, from an autocorrelation that forgets."""

from array import array

import micropython
from micropython import const

from ubeat import backend
from ubeat.stages.filters.byte_history import dots, slide

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from viper import ptr32

# Declared: standard_interval
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_COEFFICIENT_BITS = const(10)
_VERTEX_BITS = const(8)
_LAG_AT = const(3)
_INTERVAL_AT = const(4)
_COEFFICIENT_AT = const(5)
_FIRST_AT = const(6)
_SECOND_AT = const(7)
_HALF_FRAME = const(128)
_MUTED_MEMORY_BITS = const(2)
_NOISE_POWER = const(9)
_SLACK_BITS = const(3)
_QUICK_PART = const(3)
_QUICK_SHARE = const(230)
_RINGING_SEVENTHS = const(2)
_LEAST_QUICK = const(614)
_JUMP_PART = const(4)
_OUTER_LAGS = const(2)
_ONE = const(1024)
_SHARE_ONE = const(256)
_CURVE = const(6)
_SOURCE = const(0)
_SINK = const(1)
_LOUDNESS = const(2)
_CHANNELS = const(3)
_FRAMES = const(4)
_FRAME_US = const(5)
_SHORTEST = const(6)
_LONGEST = const(7)
_MEMORY = const(8)
_SHARE = const(9)
_STEADY = const(10)
_STEADY_FOR = const(11)
_LAST_LAG = const(12)
_FIRST_CHANNEL = const(13)
_UNIT = const(0)
_WEIGHT = const(1)
_SUMS = const(2)
# End of declared


def setup(s: "array[int]") -> "Any":
    data = bytearray(s[_CHANNELS] * (s[_LONGEST] + 1 + s[_FRAMES]))
    return (
        backend.load("correlate").correlate,
        data,
        array("i", range(_CURVE + s[_LONGEST] + _OUTER_LAGS)),
    )


@micropython.viper
def _highest_peak(s: ptr32, job: ptr32, first: int, last: int) -> int:
    """The highest positive peak of the curve from lag `first` to `last`, or 0."""
    best = 0
    top = 0
    lag = first if first > s[_SHORTEST] else s[_SHORTEST]
    while lag <= last and lag <= s[_LONGEST]:
        here = job[_CURVE + lag]
        if here > top and here > job[_CURVE - 1 + lag] and here >= job[_CURVE + 1 + lag]:
            best = lag
            top = here
        lag += 1
    return best


@micropython.viper
def _accumulate(s: ptr32, extra: object, fading: int):
    """Add this hop's products to each channel's sums; leave their weighted mean as the curve."""
    job = ptr32(extra[2])
    frames = s[_FRAMES]
    lags = s[_LONGEST] + _OUTER_LAGS
    end = _FIRST_CHANNEL + (lags + _SUMS) * s[_CHANNELS]
    weights = 1
    oldest = 0
    own = _FIRST_CHANNEL
    while own < end:
        dots(extra, oldest + lags - 1, oldest, frames, lags, _CURVE)
        top = 0
        lag = lags
        while lag:
            lag -= 1
            total = s[own + _SUMS + lag]
            total += job[_CURVE - 1 + lags - lag] - total // fading
            s[own + _SUMS + lag] = total
            if total > top and lag >= s[_SHORTEST]:
                top = total
        unit = (total + _NOISE_POWER * frames * s[_MEMORY] >> _COEFFICIENT_BITS) + 1
        top //= unit
        weight = top * top >> _COEFFICIENT_BITS if top < _ONE else _ONE
        s[own + _UNIT] = unit
        s[own + _WEIGHT] = weight
        weights += weight
        oldest += lags - 1 + frames
        own += lags + _SUMS
    lag = 0
    while lag < lags:
        total = 0
        own = _FIRST_CHANNEL
        while own < end:
            top = s[own + _SUMS + lag] // s[own + _UNIT]
            total += s[own + _WEIGHT] * (
                _ONE if top > _ONE else top if top > 0 - _ONE else 0 - _ONE
            )
            own += lags + _SUMS
        job[_CURVE + lag] = total // weights
        lag += 1


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    _, data, words = extra
    job = ptr32(words)
    slide(m, s[_SOURCE], s[_CHANNELS], s[_FRAMES], data, s[_LONGEST] + 1 + s[_FRAMES])
    muted = m[s[_LOUDNESS] + _TABLE_STATE] != _STATE_OK
    _accumulate(s, extra, (s[_MEMORY] >> _MUTED_MEMORY_BITS) + 1 if muted else s[_MEMORY])
    lag = int(_highest_peak(s, job, 0, s[_LONGEST]))
    parts = lag >> 1
    while parts > 1:
        fraction = lag // parts
        quick = fraction >= s[_SHORTEST] and fraction < s[_LONGEST] // _QUICK_PART
        least = job[_CURVE + lag] * (_QUICK_SHARE if quick else s[_SHARE])
        slack = fraction >> _SLACK_BITS
        part = 1
        while part < parts:
            at = _CURVE + part * lag // parts - slack
            end = at + 2 * slack + 2
            while at < end and job[at + 0] * _SHARE_ONE < least:
                at += 1
            if at == end:
                break
            part += 1
        if part == parts:
            lag = int(_highest_peak(s, job, fraction - 1 - slack, fraction + 1 + slack))
            break
        parts -= 1

    sink = s[_SINK]
    jump = _JUMP_PART * (lag - s[_LAST_LAG])
    s[_LAST_LAG] = lag
    ringing = 7 * lag < _RINGING_SEVENTHS * s[_LONGEST] and job[_CURVE + lag] < _LEAST_QUICK
    if lag == 0 or ringing or jump > lag or jump < 0 - lag:
        s[_STEADY_FOR] = 0
    elif s[_STEADY_FOR] < s[_STEADY]:
        s[_STEADY_FOR] += 1
    m[sink + _TABLE_COUNT] = 1
    m[sink + _TABLE_STATE] = _STATE_OK if s[_STEADY_FOR] == s[_STEADY] else _STATE_LEARNING
    interval_us = 0
    top = 0
    first = 0
    second = 0
    if lag:
        top = job[_CURVE + lag]
        before = job[_CURVE - 1 + lag]
        after = job[_CURVE + 1 + lag]
        offset = (after - before) * _HALF_FRAME // (2 * top - before - after)
        interval_us = lag * s[_FRAME_US] + (offset * s[_FRAME_US] >> _VERTEX_BITS)
        highest = -2 * _ONE
        next_highest = highest
        channel = 0
        while channel < s[_CHANNELS]:
            at = _FIRST_CHANNEL + channel * (s[_LONGEST] + (_OUTER_LAGS + _SUMS))
            here = s[at + _SUMS + lag] // s[at + _UNIT]
            here = _ONE if here > _ONE else here if here > 0 - _ONE else 0 - _ONE
            if here > highest:
                second = first
                next_highest = highest
                first = channel
                highest = here
            elif here > next_highest:
                second = channel
                next_highest = here
            channel += 1
    m[sink + _LAG_AT] = lag
    m[sink + _INTERVAL_AT] = interval_us
    m[sink + _COEFFICIENT_AT] = top
    m[sink + _FIRST_AT] = first
    m[sink + _SECOND_AT] = second
