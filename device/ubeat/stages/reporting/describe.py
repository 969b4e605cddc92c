"""Adds the rhythm, premature beats and reasons to the events, and keeps rates in their ranges."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: describe
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)
_KIND_BEAT = const(1)
_KIND_STATUS = const(3)
_KIND_PREMATURE = const(8)
_REASON_WEAK = const(1)
_REASON_TOO_FAST = const(4)
_REASON_TOO_SLOW = const(5)
_REASON_UNCLEAR = const(6)
_RHYTHM_STEADY = const(1)
_RHYTHM_IRREGULAR = const(2)
_TABLE_COUNT = const(0)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_EVENT_KIND = const(0)
_EVENT_SECOND = const(1)
_EVENT_TENTHS = const(2)
_EVENT_VALUE = const(3)
_EVENT_WORDS = const(10)
_STATUS_HEART_RATE = const(3)
_STATUS_BREATH_RATE = const(4)
_STATUS_STATE = const(5)
_STATUS_REASON = const(6)
_STATUS_RHYTHM = const(7)
_STATUS_BREATH_REASON = const(8)
_MEAN_BEATS = const(8)
_JUDGED_PAIRS = const(16)
_LEAST_PAIRS = const(7)
_JUMP_BITS = const(3)
_PAIRS_A_JUMP = const(3)
_PAIRS_A_JUMP_TO_STAY = const(6)
_EARLY_PCT = const(85)
_RACING_RATE = const(2200)
_RACING_S = const(60)
_MOST_PREMATURE = const(5)
_LEAST_USUAL_BEATS = const(2)
_TEN_MINUTES_TENTHS = const(6_000_000)
_SOURCE = const(0)
_SINK = const(1)
_BEATS = const(2)
_STALE_S = const(3)
_HEART_LOW = const(4)
_HEART_HIGH = const(5)
_BREATH_LOW = const(6)
_BREATH_HIGH = const(7)
_NEWEST_SECOND = const(8)
_KNOWN = const(9)
_JUMPS = const(10)
_WAS_EARLY = const(11)
_WAS_IRREGULAR = const(12)
_RACING_LEFT = const(13)
_INTERVALS = const(14)
# End of declared


@micropython.viper
def _mean(s: ptr32) -> int:
    count = s[_KNOWN] if s[_KNOWN] < _MEAN_BEATS else _MEAN_BEATS
    total = 0
    i = count
    while i:
        i -= 1
        total += s[_INTERVALS + i]
    return total // count


@micropython.viper
def _take_beat(s: ptr32, interval: int) -> int:
    """Add a trusted interval to the list, and return whether it came early."""
    early = 0
    previous = s[_INTERVALS]
    if s[_KNOWN] >= _LEAST_USUAL_BEATS:
        usual = int(_mean(s))
        if previous < usual and s[_WAS_EARLY] == 0:
            usual = previous
        if interval * 100 < usual * _EARLY_PCT:
            early = 1
    s[_JUMPS] = (s[_JUMPS] << 1) & ((1 << _JUDGED_PAIRS) - 1)
    longer = interval if interval > previous else previous
    if s[_KNOWN] and longer + longer - interval - previous > longer >> _JUMP_BITS:
        s[_JUMPS] |= 1
    i = _MEAN_BEATS - 1
    while i:
        s[_INTERVALS + i] = s[_INTERVALS - 1 + i]
        i -= 1
    s[_INTERVALS] = interval
    if s[_KNOWN] <= _JUDGED_PAIRS:
        s[_KNOWN] += 1
    return early


@micropython.viper
def _withhold(m: ptr32, at: int, low: int, high: int) -> int:
    """Clear the rate at `at` unless it lies in the range, and return the reason."""
    rate = m[at + 0]
    if low <= rate and rate <= high:
        return 0
    m[at + 0] = 0
    if rate <= 0:
        return 0 - rate
    return _REASON_TOO_FAST if rate > high else _REASON_TOO_SLOW


@micropython.viper
def _describe(s: ptr32, m: ptr32, status: int):
    rate = status + _STATUS_BREATH_RATE
    reason = int(_withhold(m, rate, s[_BREATH_LOW], s[_BREATH_HIGH]))
    m[status + _STATUS_BREATH_REASON] = reason
    if s[_BEATS]:
        rate = status + _STATUS_HEART_RATE
        pairs = s[_KNOWN] - 1
        rhythm = _RHYTHM_STEADY
        jumps = 0
        bits = s[_JUMPS]
        while bits:
            jumps += 1
            bits &= bits - 1
        if (
            jumps
            and jumps * (_PAIRS_A_JUMP_TO_STAY if s[_WAS_IRREGULAR] else _PAIRS_A_JUMP) >= pairs
        ):
            rhythm = _RHYTHM_IRREGULAR
        s[_WAS_IRREGULAR] = 1 if rhythm == _RHYTHM_IRREGULAR and pairs >= _LEAST_PAIRS else 0
        if m[rate + 0] == 0 and m[s[_BEATS] + _TABLE_RATE] < 0:
            m[rate + 0] = m[s[_BEATS] + _TABLE_RATE]
        elif m[rate + 0] and rhythm == _RHYTHM_IRREGULAR:
            mean = int(_mean(s))
            m[rate + 0] = (_TEN_MINUTES_TENTHS + (mean >> 1)) // mean
            if pairs < _LEAST_PAIRS:
                m[rate + 0] = 0
                m[status + _STATUS_STATE] = _STATE_LEARNING
        racing = m[rate + 0]
        reason = int(_withhold(m, rate, s[_HEART_LOW], s[_HEART_HIGH]))
        if reason == _REASON_TOO_FAST and racing > _RACING_RATE:
            s[_RACING_LEFT] = _RACING_S
        elif s[_RACING_LEFT]:
            s[_RACING_LEFT] -= 1
            if m[rate + 0] and rhythm == _RHYTHM_IRREGULAR:
                m[rate + 0] = 0
                reason = _REASON_UNCLEAR
        m[status + _STATUS_RHYTHM] = rhythm if m[rate + 0] and pairs >= _LEAST_PAIRS else 0
    state = m[status + _STATUS_STATE]
    if m[rate + 0] == 0:
        if state == _STATE_OK:
            m[status + _STATUS_STATE] = _STATE_NOISY
        if reason == 0 and (state == _STATE_NOISY or state == _STATE_NO_SIGNAL):
            reason = _REASON_WEAK
    m[status + _STATUS_REASON] = reason
    if m[status + _EVENT_SECOND] - s[_NEWEST_SECOND] >= s[_STALE_S]:
        s[_KNOWN] = 0
        s[_JUMPS] = 0


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    event = s[_SOURCE] + _TABLE_ROWS
    end = event + m[s[_SOURCE] + _TABLE_COUNT] * _EVENT_WORDS
    out = s[_SINK] + _TABLE_ROWS
    notices = 0
    while event < end:
        kind = m[event + _EVENT_KIND]
        copies = 1
        if kind == _KIND_BEAT and s[_BEATS]:
            interval = m[event + _EVENT_VALUE]
            s[_WAS_EARLY] = int(_take_beat(s, interval)) if interval else 0
            if interval:
                s[_NEWEST_SECOND] = m[event + _EVENT_SECOND]
            if notices < _MOST_PREMATURE:
                copies += s[_WAS_EARLY]
                notices += s[_WAS_EARLY]
        while copies:
            copies -= 1
            word = 0
            while word < _EVENT_WORDS:
                m[out + word] = 0 if copies and word > _EVENT_TENTHS else m[event + word]
                word += 1
            if copies:
                m[out + _EVENT_KIND] = _KIND_PREMATURE
            out += _EVENT_WORDS
        if kind == _KIND_STATUS:
            _describe(s, m, out - _EVENT_WORDS)
        event += _EVENT_WORDS
    m[s[_SINK] + _TABLE_COUNT] = m[s[_SOURCE] + _TABLE_COUNT] + notices
