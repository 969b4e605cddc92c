"""Finds the beat interval, and how clear it is, in a running autocorrelation."""

from array import array

import micropython
from micropython import const

from ubeat import backend

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_SHORTEST = const(4)
_ECHO = const(5)
_LONGEST = const(6)
_MEMORY_HOPS = const(7)
# State: hops so far; the running sum for each lag; this hop's products, longest lag first.
_SEEN = const(8)
_SUMS = const(9)

_RINGING_CLARITY = const(128)


def setup(s: ptr32) -> tuple:
    terms = s[_FRAMES] * s[_CHANNELS]
    lags = s[_LONGEST] + 2
    newest = (lags - 1) * s[_CHANNELS]
    job = array("i", (newest, 0, terms, s[_CHANNELS], lags, _SUMS + lags))
    return backend.load("correlate").correlate, job, bytearray(newest + terms), s


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    correlate, job, past, own = extra
    data = ptr8(past)
    terms = s[_FRAMES] * s[_CHANNELS]
    lags = s[_LONGEST] + 2
    newest = (lags - 1) * s[_CHANNELS]
    i = 0
    while i < newest + terms:
        data[i] = data[i + terms] if i < newest else m[s[_SOURCE] + i - newest] & 255
        i += 1
    correlate(job, past, own)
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
                if peak > 2 * echo:
                    peak = 2 * echo
            if peak > height + (height >> 3 if 2 * lag > 3 * best else 0):
                best = lag
                height = peak
        lag += 1
    if s[_SEEN] < memory:
        s[_SEEN] += 1
    height //= (s[_SUMS] >> 10) + 1
    m[s[_SINK] + 0] = best
    clarity = (height if height < 1024 else 1024) * s[_SEEN] // memory
    m[s[_SINK] + 1] = clarity - _RINGING_CLARITY if best < s[_ECHO] else clarity
