"""Pan and Tompkins' derivative, squaring and integration, and the peaks of the result."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: energy
_TABLE_COUNT = const(0)
_TABLE_ROWS = const(3)
_PEAK_FRAME = const(0)
_PEAK_LEVEL = const(1)
_PEAK_CONTRAST = const(2)
_PEAK_WORDS = const(3)
_MOST_UP_BITS = const(8)
_OCTAVE = const(256)
_UP_AT = const(3)
_DOWN_AT = const(4)
_VALUES_AT = const(5)
_FAINTEST_LEVEL = const(2176)
_TOP_LEVEL = const(8192)
_HALF_OCTAVE = const(128)
_SOURCE = const(0)
_SINK = const(1)
_FIRST = const(2)
_FRAMES = const(3)
_HALF = const(4)
_REACH = const(5)
_RISING = const(6)
_CLEAR_LEVEL = const(7)
_FREE_FROM = const(8)
_FLOOR = const(9)
_WORK = const(10)
# End of declared


@micropython.viper
def _level(energy: int) -> int:
    """Half the binary logarithm, in Q8, with straight lines between the powers of two."""
    energy += _HALF_OCTAVE
    level = 0
    while energy >= _OCTAVE:
        energy >>= 1
        level += _HALF_OCTAVE
    return level + energy


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    total = 0
    i = _WORK
    source = s[_SOURCE]
    reach = s[_REACH]
    frames = s[_FRAMES]
    span = 2 * s[_HALF] + 1
    at = source + _VALUES_AT + s[_FIRST] - reach - s[_HALF]
    end = _WORK + span + frames + 2 * reach
    while i < end:
        if s[_RISING]:
            drive = m[at + 0] if m[at + 0] > 0 else 0
        else:
            drive = m[at + 1] - m[at - 1]
        drive *= drive
        s[i + 0] = drive
        total += drive
        at += 1
        i += 1
        oldest = i - span
        if oldest >= _WORK:
            drive = s[oldest + 0]
            s[oldest + 0] = total
            total -= drive

    gain_level = _OCTAVE * (_MOST_UP_BITS + m[source + _DOWN_AT] - m[source + _UP_AT])
    sink = s[_SINK]
    count = 0
    lowest = s[_WORK + reach]
    k = 0
    while k <= frames:
        at = _WORK + reach + k
        total = s[at + 0]
        if total < lowest:
            lowest = total
        if total > s[at - 1] and total >= s[at + 1] and k >= s[_FREE_FROM]:
            i = reach
            while i and total >= s[at - i] and total >= s[at + i]:
                i -= 1
            level = 0 if i else int(_level(total)) + gain_level
            if level >= _FAINTEST_LEVEL:
                floor = int(_level(lowest)) + gain_level
                if floor > s[_FLOOR]:
                    floor = s[_FLOOR]
                row = sink + _TABLE_ROWS + count * _PEAK_WORDS
                m[row + _PEAK_FRAME] = s[_FIRST] + k
                m[row + _PEAK_LEVEL] = level
                m[row + _PEAK_CONTRAST] = level - floor if level >= s[_CLEAR_LEVEL] else 0
                count += 1
                s[_FREE_FROM] = k + reach + 1
                s[_FLOOR] = _TOP_LEVEL
                lowest = total
        k += 1
    m[sink + _TABLE_COUNT] = count
    floor = int(_level(lowest)) + gain_level
    if floor < s[_FLOOR]:
        s[_FLOOR] = floor
    s[_FREE_FROM] = s[_FREE_FROM] - frames if s[_FREE_FROM] > frames else 0
