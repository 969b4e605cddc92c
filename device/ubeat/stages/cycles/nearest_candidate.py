"""Chooses, in each cycle, the candidate nearest the standard interval."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_SINK = const(1)
_STANDARD = const(2)
_KIND = const(3)
_HOP_US = const(4)
_HORIZON_US = const(5)
_TOLERANCE = const(6)
_QUALITY_WEIGHT = const(7)
_SIGNALS = const(8)
# State. Times are ages; a window that is still open closes at a negative one.
_LAST_US = const(9)
_CLOSES_US = const(10)
_HELD_US = const(11)
_HELD_COST = const(12)
_HELD_QUALITY = const(13)
_HELD_CHANNEL = const(14)
_HOLDING = const(15)
_CHAINED = const(16)
_LINKED = const(17)
_RUN = const(18)
_MEAN_US = const(19)
_PERIOD_US = const(20)

_BUS_FLAGS = const(0)
_FLAG_FINAL = const(8)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_WORDS = const(9)
_KIND_BREATH = const(2)
_STATE_OK = const(1)
_STANDARD_US = const(4)


@micropython.viper
def _commit(s: ptr32, m: ptr32):
    interval_us = 0
    run = 0
    if s[_LINKED]:
        interval_us = s[_LAST_US] - s[_HELD_US]
        run = s[_RUN] + 1 if s[_RUN] < 4 else 4
    s[_RUN] = run
    s[_MEAN_US] += (interval_us - s[_MEAN_US]) // (run if run else 1)
    sink = s[_SINK]
    if m[sink + _TABLE_STATE] == _STATE_OK:
        mark = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _MARK_WORDS
        m[sink + _TABLE_COUNT] += 1
        m[mark + 0] = s[_KIND]
        m[mark + 1] = s[_HELD_US]
        m[mark + 2] = interval_us
        m[mark + 3] = s[_HELD_QUALITY]
        m[mark + 4] = s[_HELD_CHANNEL] // s[_SIGNALS]
    s[_LAST_US] = s[_HELD_US]
    s[_HOLDING] = 0
    s[_CHAINED] = 1


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    source = s[_SOURCE]
    sink = s[_SINK]
    m[sink + _TABLE_COUNT] = 0
    m[sink + _TABLE_STATE] = m[source + _TABLE_STATE]
    if s[_CHAINED]:
        s[_LAST_US] += s[_HOP_US]
    if s[_HOLDING]:
        s[_CLOSES_US] += s[_HOP_US]
        s[_HELD_US] += s[_HOP_US]
    if m[s[_STANDARD] + _STANDARD_US]:
        s[_PERIOD_US] = m[s[_STANDARD] + _STANDARD_US]
    period_us = s[_PERIOD_US]
    percent_us = period_us // 100 + 1
    reach_us = s[_TOLERANCE] * percent_us
    mark = source + _TABLE_ROWS
    end = mark + m[source + _TABLE_COUNT] * _MARK_WORDS
    while mark <= end:
        # The turn after the last candidate only lets time pass.
        age_us = s[_HORIZON_US] if mark == end else m[mark + 1]
        final = m[_BUS_FLAGS] & _FLAG_FINAL if mark == end else 0
        if s[_HOLDING] and (age_us < s[_CLOSES_US] or final):
            _commit(s, m)
        miss_us = s[_LAST_US] - age_us - period_us
        if s[_HOLDING] == 0 and miss_us > reach_us:
            s[_CHAINED] = 0
        if mark < end and (s[_CHAINED] == 0 or miss_us >= 0 - reach_us):
            cost = -16 * m[mark + 3]
            opens_us = age_us + reach_us
            if s[_CHAINED]:
                cost = 16 * (miss_us if miss_us > 0 else 0 - miss_us) // percent_us
                cost -= s[_QUALITY_WEIGHT] * m[mark + 3]
                opens_us = s[_LAST_US] - reach_us
            if s[_HOLDING] == 0:
                s[_LINKED] = s[_CHAINED]
                s[_CLOSES_US] = opens_us - period_us
            if s[_HOLDING] == 0 or cost < s[_HELD_COST]:
                s[_HOLDING] = 1
                s[_HELD_US] = age_us
                s[_HELD_COST] = cost
                s[_HELD_QUALITY] = m[mark + 3]
                s[_HELD_CHANNEL] = m[mark + 4]
        mark += _MARK_WORDS
    m[sink + _TABLE_RATE] = 0
    if s[_KIND] == _KIND_BREATH and m[sink + _TABLE_STATE] == _STATE_OK:
        if s[_RUN] >= 2 and s[_CHAINED]:
            m[sink + _TABLE_RATE] = 600_000_000 // s[_MEAN_US]
