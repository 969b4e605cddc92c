"""Finds where a breathing wave stands still: withholds breaths there, and reports apnoeas."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: pause
_FLAG_FINAL = const(8)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_KIND_APNOEA = const(4)
_KIND_PAUSE = const(7)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_WORDS = const(9)
_QUIET_PART = const(4)
_OUTLIER_RATIO = const(2)
_SHORTEST_APNOEA_US = const(10_000_000)
_SHALLOW_US = const(30_000_000)
_MOST_CHANGE = const(8_388_608)
_LONG_AGO_US = const(268_435_456)
_SOURCE = const(0)
_SINK = const(1)
_WAVE = const(2)
_BEATS = const(3)
_CHANNELS = const(4)
_FRAMES = const(5)
_HOP_US = const(6)
_WINDOW = const(7)
_MEMORY = const(8)
_LATE_US = const(9)
_LAG_US = const(10)
_LONGEST_US = const(11)
_USUAL = const(12)
_SEEN = const(13)
_STILL_US = const(14)
_BEATING = const(15)
_BEGAN_US = const(16)
_ENDED_US = const(17)
_NEWEST = const(18)
_LAST = const(19)
# End of declared


@micropython.viper
def _activity(s: ptr32, m: ptr32) -> int:
    """The greatest change from one hop's end to the next in the window.

    The ring of changes follows each channel's last value.
    """
    channels = s[_CHANNELS]
    total = 0
    i = 0
    while i < channels:
        change = m[s[_WAVE] + (s[_FRAMES] - 1) * channels + i] - s[_LAST + i]
        s[_LAST + i] += change
        if change < 0:
            change = 0 - change
        total += change if change < _MOST_CHANGE else _MOST_CHANGE
        i += 1
    s[_NEWEST] = (s[_NEWEST] + 1) % s[_WINDOW]
    s[_LAST + channels + s[_NEWEST]] = total
    while i < channels + s[_WINDOW]:
        if s[_LAST + i] > total:
            total = s[_LAST + i]
        i += 1
    return total


@micropython.viper
def _add_mark(s: ptr32, m: ptr32, kind: int, age_us: int, value_us: int):
    mark = s[_SINK] + _TABLE_ROWS + m[s[_SINK] + _TABLE_COUNT] * _MARK_WORDS
    m[s[_SINK] + _TABLE_COUNT] += 1
    m[mark + _MARK_KIND] = kind
    m[mark + _MARK_AGE_US] = age_us
    m[mark + _MARK_VALUE_US] = value_us
    word = _MARK_QUALITY
    while word < _MARK_WORDS:
        m[mark + word] = 0
        word += 1


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    source = s[_SOURCE]
    sink = s[_SINK]
    hop_us = s[_HOP_US]
    heart = m[s[_BEATS] + _TABLE_STATE]
    state = m[source + _TABLE_STATE]
    most = int(_activity(s, m))
    still_us = s[_STILL_US]
    longest_us = s[_LONGEST_US] if s[_LONGEST_US] > 0 else 0 - s[_LONGEST_US]
    if still_us > longest_us or (still_us > _SHALLOW_US and state == _STATE_OK):
        s[_USUAL] = 0
        s[_SEEN] = 0
        still_us = 0
    began_us = s[_BEGAN_US] + hop_us if s[_BEGAN_US] + hop_us < _LONG_AGO_US else _LONG_AGO_US
    ended_us = s[_ENDED_US] + hop_us if s[_ENDED_US] + hop_us < _LONG_AGO_US else _LONG_AGO_US
    usual = s[_USUAL]
    if _QUIET_PART * most < usual:
        if still_us == 0:
            began_us = 0
            s[_BEATING] = 0
        ended_us = 0
        s[_BEATING] += 1 if heart == _STATE_OK else -1
        s[_STILL_US] = still_us + hop_us
        m[sink + _TABLE_RATE] = 0
    else:
        s[_STILL_US] = 0
        m[sink + _TABLE_RATE] = m[source + _TABLE_RATE]
        if heart != _STATE_MOTION:
            if s[_SEEN] < s[_MEMORY]:
                s[_SEEN] += 1
            if s[_SEEN] == s[_MEMORY] and most > _OUTLIER_RATIO * usual + s[_SEEN]:
                most = _OUTLIER_RATIO * usual + s[_SEEN]
            s[_USUAL] = usual + (most - usual) // s[_SEEN]
    s[_BEGAN_US] = began_us
    s[_ENDED_US] = ended_us
    began_us += s[_LATE_US] + s[_LAG_US]
    ended_us += s[_LAG_US]

    count = 0
    out = sink + _TABLE_ROWS
    mark = source + _TABLE_ROWS
    while mark < source + _TABLE_ROWS + m[source + _TABLE_COUNT] * _MARK_WORDS:
        age_us = m[mark + _MARK_AGE_US]
        if age_us > began_us or age_us < ended_us:
            word = 0
            while word < _MARK_WORDS:
                m[out + word] = m[mark + word]
                word += 1
            if age_us <= began_us and age_us + m[mark + _MARK_VALUE_US] >= ended_us:
                m[out + _MARK_VALUE_US] = 0
            out += _MARK_WORDS
            count += 1
        mark += _MARK_WORDS
    m[sink + _TABLE_COUNT] = count
    m[sink + _TABLE_STATE] = state
    if s[_BEATING] <= 0:
        return
    lasted = 1 if still_us and still_us + s[_LATE_US] >= _SHORTEST_APNOEA_US else 0
    if s[_STILL_US] == 0:
        if lasted:
            _add_mark(s, m, _KIND_APNOEA, began_us, still_us + s[_LATE_US])
    elif (
        s[_LONGEST_US] < 0
        and heart == _STATE_OK
        and s[_STILL_US] + s[_LATE_US] >= _SHORTEST_APNOEA_US
    ):
        if lasted == 0:
            _add_mark(s, m, _KIND_PAUSE, began_us, 0)
        if m[_BUS_FLAGS] & _FLAG_FINAL:
            _add_mark(s, m, _KIND_APNOEA, began_us, began_us)
