"""Finds each pulse's steepest rise, onset and crest on its upright derivative."""

import micropython
from micropython import const

from ubeat.stages.pantompkins.wave_rows import finish

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: upstroke
_TABLE_COUNT = const(0)
_TABLE_ROWS = const(3)
_PEAK_FRAME = const(0)
_PEAK_LEVEL = const(1)
_PEAK_CONTRAST = const(2)
_PEAK_WORDS = const(3)
_WAVE_AMPLITUDE = const(1)
_WAVE_SLOPE = const(2)
_WAVE_ONSET_US = const(3)
_WAVE_CREST_US = const(4)
_WAVE_LEVEL = const(5)
_WAVE_CONTRAST = const(6)
_WAVE_PLACE = const(7)
_WAVE_WORDS = const(8)
_VALUES_AT = const(5)
_ONSET_BITS = const(3)
_WINDOW = const(0)
_PEAKS = const(1)
_SINK = const(2)
_NEAR = const(3)
_FRAME_US = const(4)
_BEFORE = const(7)
_AFTER = const(8)
_BRIEFEST = const(9)
# End of declared


@micropython.viper
def _descent(m: ptr32, top: int, end: int, limit: int) -> int:
    """Q8 frames from `top` towards `end` until the slope falls to `limit`; 0 if it does not."""
    way = 1 if end > top else -1
    at = top
    while at != end and m[at + way] > limit:
        at += way
    if at == end or m[top + 0] <= 0:
        return 0
    return 256 * way * (at - top) + 256 * (m[at + 0] - limit) // (m[at + 0] - m[at + way])


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    values = s[_WINDOW] + _VALUES_AT
    left = m[s[_PEAKS] + _TABLE_COUNT]
    m[s[_SINK] + _TABLE_COUNT] = left
    peak = s[_PEAKS] + _TABLE_ROWS
    row = s[_SINK] + _TABLE_ROWS
    while left:
        top = values + m[peak + _PEAK_FRAME] - s[_NEAR]
        at = top + 2 * s[_NEAR]
        end = top
        while end < at:
            end += 1
            if m[end + 0] > m[top + 0]:
                top = end
        steepest = m[top + 0] if m[top + 0] > 0 else 0
        earlier = int(_descent(m, top, top - s[_BEFORE], steepest >> 1))
        later = int(_descent(m, top, top + s[_AFTER], steepest >> 1))
        place = 256 * (top - values) + (later - earlier >> 1)
        end = 256 * (m[peak + _PEAK_FRAME] + s[_NEAR])
        if place > end:
            place = end
        elif place < end - 2 * 256 * s[_NEAR]:
            place = end - 2 * 256 * s[_NEAR]
        shift = place - 256 * (top - values)

        earlier = int(_descent(m, top, top - s[_BEFORE], steepest >> _ONSET_BITS))
        later = int(_descent(m, top, top + s[_AFTER], 0))
        total = 0
        at = top - (earlier >> 8)
        while at <= top + (later >> 8):
            total += m[at + 0]
            at += 1
        m[row + _WAVE_AMPLITUDE] = total >> 1 if total > 0 else 0
        m[row + _WAVE_CONTRAST] = m[peak + _PEAK_CONTRAST]
        if earlier + later < (s[_BRIEFEST] if earlier and later else 1):
            m[row + _WAVE_CONTRAST] = 0
        earlier = earlier + shift if earlier else 0
        later = later - shift if later else 0
        m[row + _WAVE_ONSET_US] = earlier * s[_FRAME_US] >> 8 if earlier > 0 else 0
        m[row + _WAVE_CREST_US] = later * s[_FRAME_US] >> 8 if later > 0 else 0
        m[row + _WAVE_SLOPE] = steepest
        m[row + _WAVE_LEVEL] = m[peak + _PEAK_LEVEL]
        m[row + _WAVE_PLACE] = place
        finish(s, m, row)
        peak += _PEAK_WORDS
        row += _WAVE_WORDS
        left -= 1
