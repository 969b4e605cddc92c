"""Draws a line across each lone spike that is sharper than any wave of an ECG."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: despike
_TALLER_EIGHTHS = const(14)
_SMOOTH_BITS = const(2)
_BEFORE = const(3)
_LAST = const(7)
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_WIDTH = const(4)
_ROUGHNESS = const(5)
_RISE_BITS = const(6)
_FADE_BITS = const(7)
_NEXT = const(8)
_USUAL = const(9)
_RING = const(10)
_CHANNEL_WORDS = const(9)
# End of declared


@micropython.viper
def _bend(s: ptr32, ring: int, k: int) -> int:
    bend = s[ring + (k - 1 & _LAST)] + s[ring + (k + 1 & _LAST)] - (s[ring + (k & _LAST)] << 1)
    return bend if bend > 0 else 0 - bend


@micropython.viper
def _roughness(s: ptr32, ring: int, oldest: int) -> int:
    start = s[ring + (oldest & _LAST)]
    rise = s[ring + (oldest - 1 & _LAST)] - start
    rough = 0
    bulk = 0
    k = _LAST - 1
    while k:
        rough += int(_bend(s, ring, oldest + k))
        off = (s[ring + (oldest + k & _LAST)] - start) * _LAST - rise * k
        bulk += (off if off > 0 else 0 - off) >> 2
        k -= 1
    return (rough << 2) // ((bulk >> 3) + 1)


@micropython.viper
def _examine(s: ptr32, ring: int, peak: int):
    bend = int(_bend(s, ring, peak))
    if bend < int(_bend(s, ring, peak + 1)) or bend < int(_bend(s, ring, peak + 2)):
        return
    usual = s[ring + (_USUAL - _RING)]
    if int(_roughness(s, ring, peak - _BEFORE)) < s[_ROUGHNESS]:
        s[ring + (_USUAL - _RING)] = usual + (bend - usual >> _SMOOTH_BITS)
    elif bend > usual * _TALLER_EIGHTHS >> 3:
        k = s[_WIDTH]
        oldest = peak - (k >> 1) - 1
        start = s[ring + (oldest & _LAST)]
        rise = s[ring + (oldest + k + 1 & _LAST)] - start
        while k:
            s[ring + (oldest + k & _LAST)] = start + rise * k // (s[_WIDTH] + 1)
            k -= 1
    else:
        s[ring + (_USUAL - _RING)] = usual + (bend - usual >> s[_RISE_BITS])


@micropython.viper
def _run_channel(s: ptr32, m: ptr32, ring: int, i: int):
    end = i + s[_FRAMES] * s[_CHANNELS]
    onward = s[_SINK] - s[_SOURCE]
    k = s[_NEXT]
    while i < end:
        usual = s[ring + (_USUAL - _RING)]
        last = s[ring + (k + _BEFORE + 1 & _LAST)]
        slope = last - s[ring + (k + _BEFORE & _LAST)]
        while i < end:
            m[i + onward] = s[ring + k]
            s[ring + k] = m[i + 0]
            i += s[_CHANNELS]
            k = k + 1 & _LAST
            change = s[ring + (k + _BEFORE + 1 & _LAST)] - last
            if change - slope > usual or slope - change > usual:
                _examine(s, ring, k + _BEFORE)
                break
            last += change
            slope = change


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    channel = s[_CHANNELS]
    while channel:
        channel -= 1
        at = channel * _CHANNEL_WORDS
        s[at + _USUAL] += 0 - s[at + _USUAL] >> s[_FADE_BITS]
        _run_channel(s, m, at + _RING, s[_SOURCE] + channel)
    s[_NEXT] = s[_NEXT] + s[_FRAMES] & _LAST
