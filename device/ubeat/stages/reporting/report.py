"""Keeps the clock, and turns marks, gaps and each second's status into events."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SINK = const(0)
_BEATS = const(1)
_PULSES = const(2)
_BREATHS = const(3)
_HOP = const(4)
_HOP_US = const(5)
_HOP_FRACTION = const(6)
_RATE_BEATS = const(7)
_LEAST_BEATS = const(8)
_STALE_US = const(9)
# State. The four ages stand together, so that one loop advances them.
_SECOND = const(10)
_MICROSECOND = const(11)
_CLOCK_FRACTION = const(12)
_GAP_ENDED_US = const(13)
_GAP_BEGAN_US = const(14)
_EARLIER_GAP_US = const(15)
_IDLE_US = const(16)
_GAP_US = const(17)
_CLIPPED_US = const(18)
_PADDING_US = const(19)
_KNOWN = const(20)
_NEXT = const(21)
_INTERVALS = const(22)

_BUS_FLAGS = const(0)
_BUS_PADDED = const(1)
_BUS_LOST = const(2)
_BUS_FIRST_LOST = const(3)
_BUS_LAST_LOST = const(4)
_FLAG_CLIPPED = const(4)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_WORDS = const(9)
_EVENT_WORDS = const(10)
_KIND_BEAT = const(1)
_KIND_STATUS = const(3)
_KIND_APNOEA = const(4)
_KIND_GAP = const(5)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NO_SIGNAL = const(3)
_STATE_CLIPPING = const(4)

_SECOND_US = const(1_000_000)
_LONG_AGO_US = const(1_000_000_000)
_LONGEST_GAP_US = const(900_000_000)
_SHORTEST_INTERVAL_US = const(1000)


@micropython.viper
def _open_event(s: ptr32, m: ptr32, kind: int, age_us: int) -> int:
    """Append a blank event and return its address, or 0 if it lies outside the recording."""
    tenths = (s[_MICROSECOND] - age_us + 50) // 100
    second = s[_SECOND] + tenths // 10_000
    if second < 0 or age_us < s[_PADDING_US]:
        return 0
    count = m[s[_SINK] + _TABLE_COUNT]
    m[s[_SINK] + _TABLE_COUNT] = count + 1
    event = s[_SINK] + _TABLE_ROWS + count * _EVENT_WORDS
    m[event + 0] = kind
    m[event + 1] = second
    m[event + 2] = tenths % 10_000
    word = 3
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
        m[event + 5] = _STATE_NO_SIGNAL
        return
    table = s[_BREATHS]
    rate = m[table + _TABLE_RATE] if table else 0
    m[event + 4] = rate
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
            rate = (600 * _SECOND_US + (interval >> 1)) // interval
        m[event + 3] = rate
    state = m[table + _TABLE_STATE]
    if state == _STATE_OK and rate == 0:
        state = _STATE_LEARNING
    if state > _STATE_OK and s[_CLIPPED_US] > 0:
        state = _STATE_CLIPPING
    m[event + 5] = state


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    hop = s[_HOP]
    hop_us = s[_HOP_US]
    m[s[_SINK] + _TABLE_COUNT] = 0
    s[_PADDING_US] = m[_BUS_PADDED] * hop_us // hop
    fraction = s[_CLOCK_FRACTION] + s[_HOP_FRACTION]
    s[_CLOCK_FRACTION] = fraction & 0xFFFFFFF
    microsecond = s[_MICROSECOND] + hop_us + (fraction >> 28)
    new_second = microsecond // _SECOND_US
    s[_SECOND] += new_second
    s[_MICROSECOND] = microsecond % _SECOND_US
    i = 4
    while i:
        i -= 1
        age = s[_GAP_ENDED_US + i] + hop_us
        s[_GAP_ENDED_US + i] = age if age < _LONG_AGO_US else _LONG_AGO_US
    if m[_BUS_FLAGS] & _FLAG_CLIPPED:
        s[_CLIPPED_US] = 2 * _SECOND_US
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
            m[event + 3] = (s[_GAP_US] + 50) // 100
        s[_GAP_US] = 0

    i = 0
    while i < 3:
        table = s[_BEATS + i]
        i += 1
        left = m[table + _TABLE_COUNT] if table else 0
        mark = table + (_TABLE_ROWS - _MARK_WORDS)
        while left:
            left -= 1
            mark += _MARK_WORDS
            kind = m[mark + 0]
            age = m[mark + 1]
            value = m[mark + 2]
            event = int(_open_event(s, m, kind, age))
            if event == 0:
                continue
            if (
                kind != _KIND_APNOEA
                and value > s[_GAP_ENDED_US] - age
                and (age <= s[_GAP_BEGAN_US] or value > s[_EARLIER_GAP_US] - age)
            ):
                value = 0
            m[event + 3] = (value + 50) // 100
            word = 3
            while word < _MARK_WORDS:
                m[event + word + 1] = m[mark + word] if word < 7 else (m[mark + word] + 50) // 100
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
