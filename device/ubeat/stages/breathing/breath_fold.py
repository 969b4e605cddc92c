"""Counts a breath with two humps once."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: breath_fold
_STATE_NOISY = const(5)
_KIND_BREATH = const(2)
_REASON_UNCLEAR = const(6)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_AMPLITUDE = const(5)
_MARK_WORDS = const(9)
_OLDEST_MARK_US = const(1_000_000_000)
_TURN_INTERVAL_US = const(1)
_TURN_LANE = const(4)
_TURN_WORDS = const(8)
_LONGEST_BREATH_US = const(20_000_000)
_LANE_BITS = const(2)
_TEN_MINUTES_US = const(600_000_000)
_REPEAT_EIGHTHS = const(13)
_MEMORY_TURNS = const(8)
_FOLD_FROM = const(48)
_DOUBT_FROM = const(22)
_UNFOLD_BELOW = const(10)
_WINDOWS = const(5)
_WHOLE_BITS = const(8)
_WHOLE = const(256)
_SOURCE = const(0)
_TURNS = const(1)
_BAND = const(2)
_SINK = const(3)
_CHANNELS = const(4)
_FRAMES = const(5)
_HOP_US = const(6)
_BREATHED_US = const(7)
_AMPLITUDE = const(8)
_CHANNEL = const(9)
_KNOWN = const(10)
_ALTERNATION = const(11)
_FOLDED = const(12)
_PERIOD_US = const(13)
_INTERVALS_US = const(14)
_HIGHS = const(16)
_LOWS = const(21)
# End of declared


@micropython.viper
def _unlike(s: ptr32, back: int, unit: int) -> int:
    """How far the newest window's high and low lie from an earlier one's."""
    total = 0
    at = _HIGHS
    while at <= _LOWS:
        gap = s[at + 0] - s[at + back]
        gap = (gap if gap > 0 else 0 - gap) // unit
        total += gap if gap < _WHOLE else _WHOLE
        at += _WINDOWS
    return total


@micropython.viper
def _take_turn(s: ptr32, m: ptr32, turn: int):
    interval = m[turn + _TURN_INTERVAL_US]
    if interval > _LONGEST_BREATH_US:
        interval = _LONGEST_BREATH_US
    last = s[_INTERVALS_US]
    if 2 * interval > 3 * last or 3 * interval < 2 * last:
        s[_ALTERNATION] = 0
        s[_KNOWN] = 0
    s[_PERIOD_US] = interval + s[_INTERVALS_US + 1]
    s[_INTERVALS_US + 1] = last
    s[_INTERVALS_US] = interval
    if s[_KNOWN] >= _WINDOWS - 1:
        high = s[_HIGHS]
        low = s[_LOWS]
        k = 1
        while k < _WINDOWS - 1:
            if s[k + _HIGHS] > high:
                high = s[k + _HIGHS]
            if s[k + _LOWS] < low:
                low = s[k + _LOWS]
            k += 1
        unit = (high - low >> _WHOLE_BITS) + 1
        excess = int(_unlike(s, 2, unit)) - (_REPEAT_EIGHTHS * int(_unlike(s, 4, unit)) >> 3)
        s[_ALTERNATION] += (excess - s[_ALTERNATION]) // s[_KNOWN]
    if s[_KNOWN] < _MEMORY_TURNS:
        s[_KNOWN] += 1
    k = (m[turn + _TURN_LANE] >> _LANE_BITS) % s[_CHANNELS]
    if k != s[_CHANNEL]:
        s[_CHANNEL] = k
        s[_KNOWN] = 0
    k = _LOWS + _WINDOWS - 1
    while k > _HIGHS:
        s[k + 0] = s[k - 1]
        k -= 1
    s[_HIGHS] = m[s[_BAND] + (s[_FRAMES] - 1) * s[_CHANNELS] + s[_CHANNEL]]
    s[_LOWS] = s[_HIGHS]
    if s[_PERIOD_US] > _LONGEST_BREATH_US:
        s[_ALTERNATION] = 0
    s[_FOLDED] = 1 if s[_ALTERNATION] >= (_UNFOLD_BELOW if s[_FOLDED] else _FOLD_FROM) else 0


@micropython.viper
def _take_mark(s: ptr32, m: ptr32, mark: int):
    value = m[mark + _MARK_VALUE_US]
    if m[mark + _MARK_KIND] == _KIND_BREATH:
        taller = s[_AMPLITUDE] - (s[_AMPLITUDE] >> 3)
        s[_AMPLITUDE] = m[mark + _MARK_AMPLITUDE]
        since = s[_BREATHED_US] - m[mark + _MARK_AGE_US]
        if s[_FOLDED]:
            quarter = s[_PERIOD_US] >> 2
            if since < quarter * (5 if s[_AMPLITUDE] < taller else 3):
                return
            value = since if value and since < 5 * quarter else 0
        elif s[_ALTERNATION] >= _DOUBT_FROM:
            value = 0
        s[_BREATHED_US] = m[mark + _MARK_AGE_US]
    row = s[_SINK] + _TABLE_ROWS + m[s[_SINK] + _TABLE_COUNT] * _MARK_WORDS
    m[s[_SINK] + _TABLE_COUNT] += 1
    word = _MARK_WORDS
    while word:
        word -= 1
        m[row + word] = m[mark + word]
    m[row + _MARK_VALUE_US] = value


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    if s[_BREATHED_US] < _OLDEST_MARK_US:
        s[_BREATHED_US] += s[_HOP_US]
    k = 0
    while k < s[_FRAMES]:
        value = m[s[_BAND] + k * s[_CHANNELS] + s[_CHANNEL]]
        if value > s[_HIGHS]:
            s[_HIGHS] = value
        if value < s[_LOWS]:
            s[_LOWS] = value
        k += 1
    k = 0
    while k < m[s[_TURNS] + _TABLE_COUNT]:
        _take_turn(s, m, s[_TURNS] + _TABLE_ROWS + k * _TURN_WORDS)
        k += 1
    source = s[_SOURCE]
    sink = s[_SINK]
    m[sink + _TABLE_COUNT] = 0
    k = 0
    while k < m[source + _TABLE_COUNT]:
        _take_mark(s, m, source + _TABLE_ROWS + k * _MARK_WORDS)
        k += 1
    m[sink + _TABLE_STATE] = m[source + _TABLE_STATE]
    rate = m[source + _TABLE_RATE]
    if rate > 0 and s[_FOLDED]:
        rate = (_TEN_MINUTES_US + (s[_PERIOD_US] >> 1)) // (s[_PERIOD_US] + 1)
    elif rate > 0 and s[_ALTERNATION] >= _DOUBT_FROM:
        rate = 0 - _REASON_UNCLEAR
        m[sink + _TABLE_STATE] = _STATE_NOISY
    m[sink + _TABLE_RATE] = rate
