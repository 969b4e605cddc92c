"""Turns the leading lane's peaks and troughs into breaths, apnoeas and the breath rate."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_BEATS = const(1)
_SINK = const(2)
_HOP = const(3)
_HOP_US = const(4)
_LONGEST_APNOEA_US = const(5)
_LIVE_SWING = const(6)
_LAGS_US = const(7)
# State. The nine ages stand together, so that one loop advances them.
_STARTED_US = const(43)
_MOVED_US = const(44)
_UNPLUGGED_US = const(45)
_BLIND_US = const(46)
_CALM_US = const(47)
_BREATHED_US = const(48)
_STOPPED_US = const(49)
_HEARTLESS_US = const(50)
_TURNED_US = const(51)
_BEAT_US = const(52)
_PERIOD_US = const(53)
_STEADY_TURNS = const(54)
_PAUSE_US = const(55)

_BUS_FLAGS = const(0)
_BUS_LOST = const(2)
_FLAG_LOST = const(1)
_FLAG_FLAT = const(2)
_FLAG_FINAL = const(8)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_WORDS = const(9)
_ROW_WORDS = const(8)
_KIND_BREATH = const(2)
_KIND_APNOEA = const(4)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)

_CAPACITY = const(3)
_KNOTS = const(9)
_PEAK = const(2)
_LONG_AGO_US = const(1 << 28)
_SECOND_US = const(1_000_000)
_LEARNING_US = const(30_000_000)
_LEAST_MERIT = const(-384)
_SETTLED_MERIT = const(128)
_ENOUGH_STEADY_TURNS = const(4)
_NATURAL_REST_US = const(800_000)
_SPOILT = const(-1)


@micropython.viper
def _add_mark(s: ptr32, m: ptr32, kind: int, age_us: int, value_us: int, row: int):
    """A breath takes its other words from `row`; for an apnoea, `row` is 0."""
    mark = s[_SINK]
    count = m[mark + _TABLE_COUNT]
    if count < _CAPACITY:
        m[mark + _TABLE_COUNT] = count + 1
        mark += _TABLE_ROWS + count * _MARK_WORDS
        m[mark + 0] = kind
        m[mark + 1] = age_us
        m[mark + 2] = value_us
        word = 3
        while word < _MARK_WORDS:
            m[mark + word] = 0
            word += 1
        if row:
            quality = 50 + (m[row + 6] >> 3)
            m[mark + 3] = 1 if quality < 1 else quality if quality < 100 else 100
            m[mark + 4] = m[row + 4] >> 2
            m[mark + 5] = m[row + 3]
            m[mark + 7] = m[row + 2]


@micropython.viper
def _end_pause(s: ptr32, m: ptr32):
    pause = s[_PAUSE_US]
    s[_PAUSE_US] = 0
    if (
        pause >= 10 * _SECOND_US
        and pause <= s[_LONGEST_APNOEA_US]
        and s[_STOPPED_US] < _LONG_AGO_US
    ):
        _add_mark(s, m, _KIND_APNOEA, s[_STOPPED_US], pause, 0)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    table = s[_BEATS]
    i = 9
    while i:
        i -= 1
        age = s[_STARTED_US + i] + s[_HOP_US]
        s[_STARTED_US + i] = age if age < _LONG_AGO_US else _LONG_AGO_US
    if m[_BUS_FLAGS] & _FLAG_FLAT == 0:
        s[_MOVED_US] = 0
    if s[_MOVED_US] >= 8 * _SECOND_US:
        s[_UNPLUGGED_US] = 0
    state = m[s[_SOURCE] + _TABLE_STATE]
    if table:
        if m[table + _TABLE_STATE] == _STATE_OK:
            s[_HEARTLESS_US] = 0
        if s[_HEARTLESS_US] >= 6 * _SECOND_US:
            s[_BLIND_US] = 0
        if m[table + _TABLE_STATE] == _STATE_MOTION:
            s[_CALM_US] = 0
    elif state == _STATE_MOTION:
        # Without beats, nothing tells a pause beside a jolt from someone leaving and coming back.
        s[_BLIND_US] = 0
    if m[_BUS_FLAGS] & _FLAG_LOST:
        s[_BLIND_US] = 0
    if m[_BUS_LOST] << 1 > s[_HOP] or state == _STATE_MOTION:
        s[_CALM_US] = 0
    while table and i < m[table + _TABLE_COUNT]:
        interval = m[table + i * _MARK_WORDS + (_TABLE_ROWS + 2)]
        if interval > 0:
            s[_BEAT_US] = interval
        i += 1

    table = s[_SOURCE]
    period = s[_PERIOD_US]
    row = table + _TABLE_ROWS
    end = row + m[table + _TABLE_COUNT] * _ROW_WORDS
    while row < end:
        s[_TURNED_US] = 0
        interval = m[row + 1]
        usual = m[row + 7]
        span = m[row + 0] + interval
        i = (usual if usual else interval) >> 15
        if i > 511:
            i = 511
        knot = _LAGS_US + (m[row + 4] & 3) * _KNOTS + (i >> 6)
        age = m[row + 0] + s[knot + 0] + ((s[knot + 1] - s[knot + 0]) * (i & 63) >> 6)
        if age < 0:
            age = 0
        # The end of a movement is less plain than its start, so the next turns must show more.
        calm = 0 if usual and interval > usual + 8 * _SECOND_US else s[_CALM_US] - span
        i = _LEAST_MERIT if calm > 10 * _SECOND_US else _SETTLED_MERIT
        sound = 1 if calm > 0 and m[row + 6] >= i else 0
        if usual == 0:
            s[_STEADY_TURNS] = 0
        if usual and m[row + 2] > usual + 4 * _SECOND_US:
            if s[_PAUSE_US] == 0:
                i = age + interval - (usual >> 1)
                s[_STOPPED_US] = i if i < _LONG_AGO_US else _LONG_AGO_US
            i = s[_STOPPED_US] - age - (usual >> 1) + _NATURAL_REST_US
            if (
                i <= 0
                or s[_PAUSE_US] == _SPOILT
                or s[_STEADY_TURNS] < _ENOUGH_STEADY_TURNS
                or s[_BLIND_US] <= span
                or (m[row + 3] >= s[_LIVE_SWING] and s[_UNPLUGGED_US] <= span)
            ):
                i = _SPOILT
            s[_PAUSE_US] = i
        else:
            _end_pause(s, m)
        if m[row + 5] and m[row + 6] > 0 and s[_STEADY_TURNS] < _ENOUGH_STEADY_TURNS:
            s[_STEADY_TURNS] += 1

        i = interval - s[_BEAT_US]
        if m[row + 5] == 0 or (i if i > 0 else 0 - i) < s[_BEAT_US] >> 3:
            period = 0
        else:
            if sound or (calm > 10 * _SECOND_US and period and interval > period):
                i = interval - period
                period += (i if i < period else period) * 7 >> 3 if period else interval
            i = s[_BREATHED_US] - age
            if (
                m[row + 5] == _PEAK
                and age < 8 * _SECOND_US
                and s[_CALM_US] > m[row + 0]
                and i > usual >> 1
                and i > 600_000
            ):
                s[_BREATHED_US] = age
                i -= interval
                if (i if i > 0 else 0 - i) > interval >> 2:
                    sound = 0
                _add_mark(s, m, _KIND_BREATH, age, interval * sound, row)
        row += _ROW_WORDS
    s[_PERIOD_US] = period
    if m[_BUS_FLAGS] & _FLAG_FINAL:
        _end_pause(s, m)

    rate = 0
    if state == _STATE_OK and period and s[_TURNED_US] <= period + (_SECOND_US >> 1):
        rate = (600 * _SECOND_US + (period >> 1)) // period
        s[_STARTED_US] = _LEARNING_US
    elif s[_MOVED_US] >= 2 * _SECOND_US:
        state = _STATE_NO_SIGNAL
    elif s[_STARTED_US] < _LEARNING_US:
        state = _STATE_LEARNING
    elif state == _STATE_OK:
        state = _STATE_NOISY
    m[s[_SINK] + _TABLE_STATE] = state
    m[s[_SINK] + _TABLE_RATE] = rate
