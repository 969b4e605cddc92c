"""Finds each pulse's steepest rise, onset and crest on its upright derivative."""

import micropython
from micropython import const

from ubeat.stages.waves import finish, vertex

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_WINDOW = const(0)
_PEAKS = const(1)
_SINK = const(2)
_NEAR = const(3)
_FRAME_US = const(4)
_OLDEST_US = const(5)
_SLOPE_GAIN = const(6)
_BEFORE = const(7)
_AFTER = const(8)

_TABLE_COUNT = const(0)
_TABLE_ROWS = const(3)
_WINDOW_VALUES = const(5)
_PEAK_WORDS = const(3)
_WAVE_AMPLITUDE = const(1)
_WAVE_SLOPE = const(2)
_WAVE_ONSET_US = const(3)
_WAVE_CREST_US = const(4)
_WAVE_LEVEL = const(5)
_WAVE_CONTRAST = const(6)
_WAVE_PLACE = const(7)
_WAVE_WORDS = const(8)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    values = s[_WINDOW] + _WINDOW_VALUES
    left = m[s[_PEAKS] + _TABLE_COUNT]
    m[s[_SINK] + _TABLE_COUNT] = left
    peak = s[_PEAKS] + _TABLE_ROWS
    row = s[_SINK] + _TABLE_ROWS
    while left:
        top = values + m[peak + 0] - s[_NEAR]
        at = top + 2 * s[_NEAR]
        end = top
        while end < at:
            end += 1
            if m[end + 0] > m[top + 0]:
                top = end
        steepest = m[top + 0] if m[top + 0] > 0 else 0
        shift = int(vertex(m[top - 1], m[top + 0], m[top + 1]))

        # Walk back to the onset, then on to the crest.
        total = steepest
        m[row + _WAVE_CONTRAST] = 0
        side = 0
        while side < 2:
            way = 2 * side - 1
            limit = 0 if side else steepest >> 3
            at = top
            end = top + way * s[_BEFORE + side]
            while steepest and at != end and m[at + way] > limit:
                at += way
                total += m[at + 0]
            places = 0
            if steepest and at != end:
                places = 256 * way * (at - top)
                places += 256 * (m[at + 0] - limit) // (m[at + 0] - m[at + way])
            if places:
                m[row + _WAVE_CONTRAST] = m[peak + 2]
                places -= way * shift
            m[row + _WAVE_ONSET_US + side] = places * s[_FRAME_US] >> 8 if places > 0 else 0
            side += 1

        m[row + _WAVE_AMPLITUDE] = total >> 1
        m[row + _WAVE_SLOPE] = steepest
        m[row + _WAVE_LEVEL] = m[peak + 1]
        m[row + _WAVE_PLACE] = 256 * (top - values) + shift
        finish(s, m, row)
        peak += _PEAK_WORDS
        row += _WAVE_WORDS
        left -= 1
