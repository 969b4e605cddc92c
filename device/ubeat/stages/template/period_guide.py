"""Finds the beat interval, and how clear it is, in a running autocorrelation."""

from array import array

import micropython
from micropython import const

from ubeat import backend

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

# Declared: period_guide
_GUIDE_LAG = const(0)
_GUIDE_CLARITY = const(1)
_ECHO_RATIO = const(2)
_MULTIPLE_HALVES = const(3)
_MULTIPLE_MARGIN_BITS = const(3)
_RINGING_CLARITY = const(128)
_OUTER_LAGS = const(2)
_ONE_BITS = const(10)
_ONE = const(1024)
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_SHORTEST = const(4)
_ECHO = const(5)
_LONGEST = const(6)
_MEMORY_HOPS = const(7)
_SEEN = const(8)
_SUMS = const(9)
# End of declared


def setup(s: ptr32) -> tuple:
    terms = s[_FRAMES] * s[_CHANNELS]
    lags = s[_LONGEST] + _OUTER_LAGS
    newest = (lags - 1) * s[_CHANNELS]
    job = array("i", (newest, 0, terms, s[_CHANNELS], lags, _SUMS + lags))
    return backend.load("correlate").correlate, job, bytearray(newest + terms), s


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    correlate, job, past, own = extra
    data = ptr8(past)
    terms = s[_FRAMES] * s[_CHANNELS]
    lags = s[_LONGEST] + _OUTER_LAGS
    newest = (lags - 1) * s[_CHANNELS]
    i = 0
    while i < newest + terms:
        data[i] = data[i + terms] if i < newest else m[s[_SOURCE] + i - newest] & 255
        i += 1
    correlate(job, past, own)
    # The products follow the sums.
    memory = s[_MEMORY_HOPS]
    i = 0
    while i < lags:
        s[_SUMS + i] += s[_SUMS + 2 * lags - 1 - i] - s[_SUMS + i] // memory
        i += 1

    best = 0
    height = 0
    lag = s[_SHORTEST]
    while lag <= s[_LONGEST]:
        peak = s[_SUMS + lag]
        if peak > s[_SUMS + 1 + lag] and peak >= s[_SUMS - 1 + lag]:
            if lag < s[_ECHO]:
                # A rhythm repeats at twice its lag; two waves within one beat do not.
                echo = s[_SUMS + 2 * lag]
                if s[_SUMS - 1 + 2 * lag] > echo:
                    echo = s[_SUMS - 1 + 2 * lag]
                if s[_SUMS + 1 + 2 * lag] > echo:
                    echo = s[_SUMS + 1 + 2 * lag]
                if peak > _ECHO_RATIO * echo:
                    peak = _ECHO_RATIO * echo
            if peak > height + (
                height >> _MULTIPLE_MARGIN_BITS if 2 * lag > _MULTIPLE_HALVES * best else 0
            ):
                best = lag
                height = peak
        lag += 1
    if s[_SEEN] < memory:
        s[_SEEN] += 1
    height //= (s[_SUMS] >> _ONE_BITS) + 1
    m[s[_SINK] + _GUIDE_LAG] = best
    clarity = (height if height < _ONE else _ONE) * s[_SEEN] // memory
    m[s[_SINK] + _GUIDE_CLARITY] = clarity - _RINGING_CLARITY if best < s[_ECHO] else clarity
