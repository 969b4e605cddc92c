"""Normalised correlation with a fixed template: see shared_specs/routines.md."""

from array import array

import micropython
from micropython import const

from ubeat import backend
from ubeat.stages.filters.byte_history import dots

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

# Declared: match
_JOB_WORDS = const(6)
_PERFECT = const(1000)
_SOURCE = const(0)
_SINK = const(1)
_FRAMES = const(3)
_TERMS = const(4)
_OLDEST = const(5)
_SEEN = const(6)
_TEMPLATE_SUM = const(7)
_TEMPLATE_ROOT = const(8)
_WINDOW = const(9)
# End of declared


def setup(s: ptr32) -> tuple:
    """The bytes are the template's, and then the window's. The product follows the job."""
    return (
        backend.load("correlate").correlate,
        bytearray(2 * s[_TERMS]),
        array("i", range(_JOB_WORDS + 1)),
    )


@micropython.viper
def _to_bytes(s: ptr32, data: ptr8, at: int) -> int:
    """Scale the window to fill a byte's range, and return the bytes' sum."""
    end = _WINDOW + s[_TERMS]
    low = s[_WINDOW]
    high = low
    i = _WINDOW
    while i < end:
        x = s[i + 0]
        if x < low:
            low = x
        if x > high:
            high = x
        i += 1
    up = 0
    down = 0
    while (high - low) >> down > 255:
        down += 1
    while up < 7 and (high - low) << up < 128:
        up += 1
    total = 0
    i = _WINDOW + s[_OLDEST]
    stop = at + s[_TERMS]
    while at < stop:
        x = ((s[i + 0] - low) << up >> down) - 128
        data[at] = x & 255
        total += x
        at += 1
        i += 1
        if i == end:
            i = _WINDOW
    return total


@micropython.viper
def _centred(s: ptr32, extra: object, at: int, total: int, own_total: int) -> int:
    """64 times the product of the bytes at `at` with the window's, less that of their means."""
    terms = s[_TERMS]
    dots(extra, at, terms, terms, 1, _JOB_WORDS)
    means = own_total // terms * total + own_total % terms * total // terms
    return (ptr32(extra[2])[_JOB_WORDS] - means) << 6


@micropython.viper
def _root(square: int) -> int:
    root = 0
    bit = 1 << 14
    while bit:
        if (root + bit) * (root + bit) <= square:
            root += bit
        bit >>= 1
    return root


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    data = ptr8(extra[1])
    terms = s[_TERMS]
    if s[_TEMPLATE_ROOT] == 0:
        _to_bytes(s, data, 0)
        total = int(_to_bytes(s, data, terms))
        s[_TEMPLATE_SUM] = total
        s[_TEMPLATE_ROOT] = int(_root(int(_centred(s, extra, terms, total, total))))
    frame = 0
    while frame < s[_FRAMES]:
        s[_WINDOW + s[_OLDEST]] = m[s[_SOURCE] + frame]
        s[_OLDEST] = s[_OLDEST] + 1 if s[_OLDEST] + 1 < terms else 0
        if s[_SEEN] < terms:
            s[_SEEN] += 1
        score = 0
        if s[_SEEN] == terms:
            total = int(_to_bytes(s, data, terms))
            root = int(_root(int(_centred(s, extra, terms, total, total))))
            if root:
                share = int(_centred(s, extra, 0, s[_TEMPLATE_SUM], total)) // root
                score = (share * _PERFECT + (s[_TEMPLATE_ROOT] >> 1)) // s[_TEMPLATE_ROOT]
                if score > _PERFECT:
                    score = _PERFECT
                if score + _PERFECT < 0:
                    score = 0 - _PERFECT
        m[s[_SINK] + frame] = score
        frame += 1
