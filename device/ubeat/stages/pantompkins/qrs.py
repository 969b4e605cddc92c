"""Places each QRS complex on the band-passed signal, always on the same flank."""

import micropython
from micropython import const

from ubeat.stages.pantompkins.wave_rows import finish

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: qrs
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
_YOUNG_VOTES = const(4)
_MOST_VOTES = const(8)
_OUTGROWN_LEVELS = const(384)
_MOST_GROWTH_LEVELS = const(512)
_VOTING_LEVELS = const(192)
_FIRM_LEAN = const(32)
_BELOW_ANY_SLOPE = const(-4096)
_WINDOW = const(0)
_PEAKS = const(1)
_SINK = const(2)
_NEAR = const(3)
_FADE = const(7)
_TALLEST = const(8)
_LEAN = const(9)
_SIDE = const(10)
_VOTES = const(11)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    s[_TALLEST] = s[_TALLEST] - s[_FADE] if s[_TALLEST] > s[_FADE] else 0
    values = s[_WINDOW] + _VALUES_AT
    left = m[s[_PEAKS] + _TABLE_COUNT]
    m[s[_SINK] + _TABLE_COUNT] = left
    peak = s[_PEAKS] + _TABLE_ROWS
    row = s[_SINK] + _TABLE_ROWS
    while left:
        at = values + m[peak + _PEAK_FRAME] - s[_NEAR]
        end = at + 2 * s[_NEAR]
        high = m[at + 0]
        low = high
        rise = _BELOW_ANY_SLOPE
        fall = _BELOW_ANY_SLOPE
        rise_at = at
        fall_at = at
        while at <= end:
            value = m[at + 0]
            if value > high:
                high = value
            if value < low:
                low = value
            value = m[at + 1] - m[at - 1]
            if value > rise:
                rise = value
                rise_at = at
            if 0 - value > fall:
                fall = 0 - value
                fall_at = at
            at += 1
        if rise < 0:
            rise = 0
        if fall < 0:
            fall = 0

        level = m[peak + _PEAK_LEVEL]
        tallest = s[_TALLEST]
        if s[_VOTES] <= _YOUNG_VOTES and level > tallest + _OUTGROWN_LEVELS:
            s[_VOTES] = 0
        if level > tallest:
            s[_TALLEST] = (
                tallest + _MOST_GROWTH_LEVELS
                if tallest and level > tallest + _MOST_GROWTH_LEVELS
                else level
            )
        # The first wave may be cut short by the start.
        if tallest and level > s[_TALLEST] - _VOTING_LEVELS:
            votes = s[_VOTES] + 1 if s[_VOTES] < _MOST_VOTES else _MOST_VOTES
            s[_VOTES] = votes
            lean = (rise - fall) * 256 // (rise + fall + 1)
            lean = s[_LEAN] + (lean - s[_LEAN] + (votes >> 1)) // votes
            s[_LEAN] = lean
            if lean > _FIRM_LEAN or lean < -_FIRM_LEAN or votes <= _YOUNG_VOTES:
                s[_SIDE] = 1 if lean >= 0 else -1
        sign = 1
        at = rise_at
        if (2 * rise if s[_SIDE] > 0 else rise) < (2 * fall if s[_SIDE] < 0 else fall):
            sign = -1
            at = fall_at
        before = sign * (m[at + 0] - m[at - 2])
        after = sign * (m[at + 2] - m[at + 0])
        bend = 2 * sign * (m[at + 1] - m[at - 1]) - before - after
        shift = (after - before) * 128 // (bend if bend > 0 else 1)
        shift = 128 if shift > 128 else -128 if shift < -128 else shift

        m[row + _WAVE_AMPLITUDE] = high - low
        m[row + _WAVE_SLOPE] = rise if rise > fall else fall
        m[row + _WAVE_ONSET_US] = 0
        m[row + _WAVE_CREST_US] = 0
        m[row + _WAVE_LEVEL] = level
        m[row + _WAVE_CONTRAST] = m[peak + _PEAK_CONTRAST]
        m[row + _WAVE_PLACE] = 256 * (at - values) + shift
        finish(s, m, row)
        peak += _PEAK_WORDS
        row += _WAVE_WORDS
        left -= 1
