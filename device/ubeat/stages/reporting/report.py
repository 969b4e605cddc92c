"""Keeps the clock, and turns marks, gaps and each second's status into events."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: report
_FLAG_CLIPPED = const(4)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NO_SIGNAL = const(3)
_STATE_CLIPPING = const(4)
_KIND_BEAT = const(1)
_KIND_STATUS = const(3)
_KIND_APNOEA = const(4)
_KIND_GAP = const(5)
_BUS_FLAGS = const(0)
_BUS_PADDED = const(1)
_BUS_LOST = const(2)
_BUS_FIRST_LOST = const(3)
_BUS_LAST_LOST = const(4)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_ONSET_US = const(7)
_MARK_WORDS = const(9)
_EVENT_KIND = const(0)
_EVENT_SECOND = const(1)
_EVENT_TENTHS = const(2)
_EVENT_VALUE = const(3)
_EVENT_QUALITY = const(4)
_EVENT_WORDS = const(10)
_SECOND_US = const(1_000_000)
_OLDEST_MARK_US = const(1_000_000_000)
_STATUS_HEART_RATE = const(3)
_STATUS_BREATH_RATE = const(4)
_STATUS_STATE = const(5)
_TENTH_US = const(100)
_TEN_MINUTES_US = const(600_000_000)
_HALF_TENTH_US = const(50)
_TENTHS_A_SECOND = const(10000)
_LONGEST_GAP_US = const(900_000_000)
_CLIPPING_LASTS_US = const(2_000_000)
_SHORTEST_INTERVAL_US = const(1000)
_CLOCK_FRACTION_BITS = const(28)
_SINK = const(0)
_BEATS = const(1)
_BREATHS = const(3)
_HOP = const(4)
_HOP_US = const(5)
_HOP_FRACTION = const(6)
_RATE_BEATS = const(7)
_LEAST_BEATS = const(8)
_STALE_US = const(9)
_SECOND = const(10)
_MICROSECOND = const(11)
_CLOCK_FRACTION = const(12)
_FIRST_AGES = const(13)
_GAP_ENDED_US = const(13)
_GAP_BEGAN_US = const(14)
_EARLIER_GAP_US = const(15)
_IDLE_US = const(16)
_AGES_WORDS = const(4)
_GAP_US = const(17)
_CLIPPED_US = const(18)
_PADDING_US = const(19)
_KNOWN = const(20)
_NEXT = const(21)
_INTERVALS = const(22)
# End of declared


@micropython.viper
def _open_event(s: ptr32, m: ptr32, kind: int, age_us: int) -> int:
    """Append a blank event and return its address, or 0 if it lies outside the recording."""
    tenths = (s[_MICROSECOND] - age_us + _HALF_TENTH_US) // _TENTH_US
    second = s[_SECOND] + tenths // _TENTHS_A_SECOND
    if second < 0 or age_us < s[_PADDING_US]:
        return 0
    count = m[s[_SINK] + _TABLE_COUNT]
    m[s[_SINK] + _TABLE_COUNT] = count + 1
    event = s[_SINK] + _TABLE_ROWS + count * _EVENT_WORDS
    m[event + _EVENT_KIND] = kind
    m[event + _EVENT_SECOND] = second
    m[event + _EVENT_TENTHS] = tenths % _TENTHS_A_SECOND
    word = _EVENT_VALUE
    while word < _EVENT_WORDS:
        m[event + word] = 0
        word += 1
    return event


@micropython.viper
def _add_status(s: ptr32, m: ptr32):
    event = int(_open_event(s, m, _KIND_STATUS, s[_MICROSECOND]))
    if event == 0:
        return
    if m[_BUS_LOST] == s[_HOP]:
        m[event + _STATUS_STATE] = _STATE_NO_SIGNAL
        return
    table = s[_BREATHS]
    rate = m[table + _TABLE_RATE] if table else 0
    m[event + _STATUS_BREATH_RATE] = rate
    if s[_BEATS]:
        table = s[_BEATS]
        known = s[_KNOWN]
        rate = 0
        if known >= s[_LEAST_BEATS] and m[table + _TABLE_STATE] == _STATE_OK:
            # The k-th smallest is the largest value that has at most k below it.
            lower = 0
            upper = 0
            i = known
            while i:
                i -= 1
                interval = s[_INTERVALS + i]
                below = 0
                j = known
                while j:
                    j -= 1
                    if s[_INTERVALS + j] < interval:
                        below += 2
                if below < known and interval > lower:
                    lower = interval
                if below <= known and interval > upper:
                    upper = interval
            interval = lower + ((upper - lower) >> 1)
            rate = (_TEN_MINUTES_US + (interval >> 1)) // interval
        m[event + _STATUS_HEART_RATE] = rate
    state = m[table + _TABLE_STATE]
    if state == _STATE_OK and rate == 0:
        state = _STATE_LEARNING
    if state > _STATE_OK and s[_CLIPPED_US] > 0:
        state = _STATE_CLIPPING
    m[event + _STATUS_STATE] = state


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    hop = s[_HOP]
    hop_us = s[_HOP_US]
    m[s[_SINK] + _TABLE_COUNT] = 0
    s[_PADDING_US] = m[_BUS_PADDED] * hop_us // hop
    fraction = s[_CLOCK_FRACTION] + s[_HOP_FRACTION]
    s[_CLOCK_FRACTION] = fraction & ((1 << _CLOCK_FRACTION_BITS) - 1)
    microsecond = s[_MICROSECOND] + hop_us + (fraction >> _CLOCK_FRACTION_BITS)
    new_second = microsecond // _SECOND_US
    s[_SECOND] += new_second
    s[_MICROSECOND] = microsecond % _SECOND_US
    i = _AGES_WORDS
    while i:
        i -= 1
        age = s[_FIRST_AGES + i] + hop_us
        s[_FIRST_AGES + i] = age if age < _OLDEST_MARK_US else _OLDEST_MARK_US
    if m[_BUS_FLAGS] & _FLAG_CLIPPED:
        s[_CLIPPED_US] = _CLIPPING_LASTS_US
    elif s[_CLIPPED_US] > 0:
        s[_CLIPPED_US] -= hop_us

    if m[_BUS_LOST]:
        if s[_GAP_US] == 0:
            s[_EARLIER_GAP_US] = s[_GAP_ENDED_US]
            s[_GAP_BEGAN_US] = (hop - m[_BUS_FIRST_LOST]) * hop_us // hop
        s[_GAP_ENDED_US] = (hop - m[_BUS_LAST_LOST]) * hop_us // hop
        s[_GAP_US] += m[_BUS_LOST] * hop_us // hop
    if s[_GAP_US] and (
        m[_BUS_LOST] == 0 or m[_BUS_LAST_LOST] < hop - 1 or s[_GAP_BEGAN_US] > _LONGEST_GAP_US
    ):
        event = int(_open_event(s, m, _KIND_GAP, s[_GAP_BEGAN_US]))
        if event:
            m[event + _EVENT_VALUE] = (s[_GAP_US] + _HALF_TENTH_US) // _TENTH_US
        s[_GAP_US] = 0

    i = 0
    while i < _BREATHS + 1 - _BEATS:
        table = s[_BEATS + i]
        i += 1
        left = m[table + _TABLE_COUNT] if table else 0
        mark = table + (_TABLE_ROWS - _MARK_WORDS)
        while left:
            left -= 1
            mark += _MARK_WORDS
            kind = m[mark + _MARK_KIND]
            age = m[mark + _MARK_AGE_US]
            value = m[mark + _MARK_VALUE_US]
            event = int(_open_event(s, m, kind, age))
            if event == 0:
                continue
            if (
                kind != _KIND_APNOEA
                and value > s[_GAP_ENDED_US] - age
                and (age <= s[_GAP_BEGAN_US] or value > s[_EARLIER_GAP_US] - age)
            ):
                value = 0
            m[event + _EVENT_VALUE] = (value + _HALF_TENTH_US) // _TENTH_US
            word = _MARK_QUALITY
            while word < _MARK_WORDS:
                m[event + word + (_EVENT_QUALITY - _MARK_QUALITY)] = (
                    m[mark + word]
                    if word < _MARK_ONSET_US
                    else (m[mark + word] + _HALF_TENTH_US) // _TENTH_US
                )
                word += 1
            if kind == _KIND_BEAT and value >= _SHORTEST_INTERVAL_US:
                s[_IDLE_US] = age
                s[_INTERVALS + s[_NEXT]] = value
                s[_NEXT] = (s[_NEXT] + 1) % s[_RATE_BEATS]
                if s[_KNOWN] < s[_RATE_BEATS]:
                    s[_KNOWN] += 1
    if s[_IDLE_US] > s[_STALE_US]:
        s[_KNOWN] = 0
        s[_NEXT] = 0
    if new_second:
        _add_status(s, m)
