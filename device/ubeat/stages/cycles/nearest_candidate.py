"""Chooses, in each cycle, the candidate nearest the standard interval."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: nearest_candidate
_FLAG_FINAL = const(8)
_STATE_OK = const(1)
_KIND_BREATH = const(2)
_BUS_FLAGS = const(0)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_CHANNEL = const(4)
_MARK_WORDS = const(9)
_INTERVAL_AT = const(4)
_RATE_INTERVALS = const(4)
_LEAST_INTERVALS = const(2)
_PERCENT = const(100)
_COST_ONE = const(16)
_SPARE_MARKS = const(3)
_TEN_MINUTES_US = const(600_000_000)
_SOURCE = const(0)
_SINK = const(1)
_STANDARD = const(2)
_KIND = const(3)
_HOP_US = const(4)
_HORIZON_US = const(5)
_TOLERANCE = const(6)
_QUALITY_WEIGHT = const(7)
_SIGNALS = const(8)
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
# End of declared


@micropython.viper
def _commit(s: ptr32, m: ptr32):
    interval_us = 0
    run = 0
    if s[_LINKED]:
        interval_us = s[_LAST_US] - s[_HELD_US]
        run = s[_RUN] + 1 if s[_RUN] < _RATE_INTERVALS else _RATE_INTERVALS
    s[_RUN] = run
    s[_MEAN_US] += (interval_us - s[_MEAN_US]) // (run if run else 1)
    sink = s[_SINK]
    # Only a period keeps the marks apart.
    if m[sink + _TABLE_STATE] == _STATE_OK and (
        s[_PERIOD_US] or m[sink + _TABLE_COUNT] < _SPARE_MARKS
    ):
        mark = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _MARK_WORDS
        m[sink + _TABLE_COUNT] += 1
        m[mark + _MARK_KIND] = s[_KIND]
        m[mark + _MARK_AGE_US] = s[_HELD_US]
        m[mark + _MARK_VALUE_US] = interval_us
        m[mark + _MARK_QUALITY] = s[_HELD_QUALITY]
        m[mark + _MARK_CHANNEL] = s[_HELD_CHANNEL] // s[_SIGNALS]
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
    if m[s[_STANDARD] + _INTERVAL_AT]:
        s[_PERIOD_US] = m[s[_STANDARD] + _INTERVAL_AT]
    period_us = s[_PERIOD_US]
    percent_us = period_us // _PERCENT + 1
    reach_us = s[_TOLERANCE] * percent_us
    mark = source + _TABLE_ROWS
    end = mark + m[source + _TABLE_COUNT] * _MARK_WORDS
    while mark <= end:
        # The turn after the last candidate only lets time pass.
        age_us = s[_HORIZON_US] if mark == end else m[mark + _MARK_AGE_US]
        final = m[_BUS_FLAGS] & _FLAG_FINAL if mark == end else 0
        if s[_HOLDING] and (age_us < s[_CLOSES_US] or final):
            _commit(s, m)
        miss_us = s[_LAST_US] - age_us - period_us
        if s[_HOLDING] == 0 and miss_us > reach_us:
            s[_CHAINED] = 0
        if mark < end and (s[_CHAINED] == 0 or miss_us >= 0 - reach_us):
            cost = (0 - _COST_ONE) * m[mark + _MARK_QUALITY]
            opens_us = age_us + reach_us
            if s[_CHAINED]:
                cost = _COST_ONE * (miss_us if miss_us > 0 else 0 - miss_us) // percent_us
                cost -= s[_QUALITY_WEIGHT] * m[mark + _MARK_QUALITY]
                opens_us = s[_LAST_US] - reach_us
            if s[_HOLDING] == 0:
                s[_LINKED] = s[_CHAINED]
                s[_CLOSES_US] = opens_us - period_us
            if s[_HOLDING] == 0 or cost < s[_HELD_COST]:
                s[_HOLDING] = 1
                s[_HELD_US] = age_us
                s[_HELD_COST] = cost
                s[_HELD_QUALITY] = m[mark + _MARK_QUALITY]
                s[_HELD_CHANNEL] = m[mark + _MARK_CHANNEL]
        mark += _MARK_WORDS
    m[sink + _TABLE_RATE] = 0
    if s[_KIND] == _KIND_BREATH and m[sink + _TABLE_STATE] == _STATE_OK:
        if s[_RUN] >= _LEAST_INTERVALS and s[_CHAINED]:
            m[sink + _TABLE_RATE] = _TEN_MINUTES_US // s[_MEAN_US]
