"""Smooths a byte signal with a Hamming window, shortened for a fast heart."""

from array import array

import micropython
from micropython import const

from ubeat import backend
from ubeat.stages.filters.byte_history import dots, slide

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from viper import ptr8, ptr32

# Declared: hamming
_LAG_AT = const(3)
_BEYOND_PERIOD_BITS = const(2)
_CHANGE_PART = const(8)
_FRACTION_BITS = const(8)
_SUMS = const(6)
_SOURCE = const(0)
_SINK = const(1)
_STANDARD = const(2)
_FRAMES = const(3)
_TAPS = const(4)
_WINDOW = const(5)
# End of declared


def setup(s: "array[int]") -> "Any":
    """The data are the signal's history and then the weights in use."""
    data = bytearray(2 * s[_TAPS] - 1 + s[_FRAMES])
    return backend.load("correlate").correlate, data, array("i", range(_SUMS + s[_FRAMES]))


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    _, buffer, words = extra
    data = ptr8(buffer)
    job = ptr32(words)
    taps = s[_TAPS]
    frames = s[_FRAMES]
    weights = taps - 1 + frames
    slide(m, s[_SOURCE], 1, frames, buffer, weights)
    # The one word of state follows the window.
    length = s[_WINDOW + taps]
    if length == 0:
        length = taps
    lag = m[s[_STANDARD] + _LAG_AT] if s[_STANDARD] else 0
    if lag:
        wanted = lag + (lag >> _BEYOND_PERIOD_BITS) | 1
        if wanted >= taps:
            length = taps
        elif _CHANGE_PART * (wanted - length) > length or _CHANGE_PART * (length - wanted) > length:
            length = wanted
    s[_WINDOW + taps] = length
    total = 0
    i = 0
    while i < length:
        weight = s[_WINDOW + (2 * i + 1) * taps // (2 * length)]
        data[weights + i] = weight
        total += weight
        i += 1
    dots(extra, weights, (taps - length) >> 1, length, frames, _SUMS)
    i = 0
    while i < frames:
        m[s[_SINK] + i] = (job[_SUMS + i] << _FRACTION_BITS) // total
        i += 1
