"""Turns the leading lane's peaks and troughs into breaths, apnoeas and the breath rate."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: breath
_FLAG_LOST = const(1)
_FLAG_FLAT = const(2)
_FLAG_FINAL = const(8)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)
_KIND_BREATH = const(2)
_KIND_APNOEA = const(4)
_BUS_FLAGS = const(0)
_BUS_LOST = const(2)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_VALUE_US = const(2)
_MARK_QUALITY = const(3)
_MARK_CHANNEL = const(4)
_MARK_AMPLITUDE = const(5)
_MARK_ONSET_US = const(7)
_MARK_WORDS = const(9)
_ROLE_DOUBTED = const(0)
_ROLE_PEAK = const(2)
_TURN_AGE_US = const(0)
_TURN_INTERVAL_US = const(1)
_TURN_LEG_US = const(2)
_TURN_SWING = const(3)
_TURN_LANE = const(4)
_TURN_ROLE = const(5)
_TURN_MERIT = const(6)
_TURN_USUAL_US = const(7)
_TURN_WORDS = const(8)
_PAUSE_BEYOND_US = const(8_000_000)
_SHORTEST_APNOEA_US = const(10_000_000)
_SLOW_LEG_BEYOND_US = const(4_000_000)
_ENOUGH_STEADY_TURNS = const(4)
_FLAT_UNPLUGGED_US = const(8_000_000)
_HEART_GONE_US = const(6_000_000)
_LANE_BITS = const(2)
_TEN_MINUTES_US = const(600_000_000)
_LANES = const(4)
_NATURAL_REST_US = const(800_000)
_FLAT_NO_SIGNAL_US = const(2_000_000)
_SETTLING_US = const(10_000_000)
_LEAST_MERIT = const(-384)
_UNSETTLED_MERIT = const(128)
_LIKE_BEAT_BITS = const(3)
_PERIOD_EIGHTHS = const(7)
_LATEST_US = const(8_000_000)
_CLOSEST_US = const(600_000)
_CLOSEST_USUAL_BITS = const(1)
_SAME_INTERVAL_BITS = const(2)
_MIDDLE_QUALITY = const(50)
_QUALITY_BITS = const(3)
_OVERDUE_US = const(500_000)
_LEARNING_US = const(30_000_000)
_CAPACITY = const(3)
_LONG_AGO_US = const(268_435_456)
_SPOILT = const(-1)
_KNOTS = const(9)
_KNOT_BITS = const(21)
_PART_BITS = const(6)
_BEST_QUALITY = const(100)
_EIGHTH_BITS = const(3)
_PART_MASK = const(63)
_LAST_PART = const(511)
_SOURCE = const(0)
_BEATS = const(1)
_SINK = const(2)
_HOP = const(3)
_HOP_US = const(4)
_LONGEST_APNOEA_US = const(5)
_LIVE_SWING = const(6)
_LAGS_US = const(7)
_FIRST_AGES = const(43)
_STARTED_US = const(43)
_MOVED_US = const(44)
_UNPLUGGED_US = const(45)
_BLIND_US = const(46)
_CALM_US = const(47)
_BREATHED_US = const(48)
_STOPPED_US = const(49)
_HEARTLESS_US = const(50)
_TURNED_US = const(51)
_AGES_WORDS = const(9)
_BEAT_US = const(52)
_PERIOD_US = const(53)
_STEADY_TURNS = const(54)
_PAUSE_US = const(55)
# End of declared


@micropython.viper
def _add_mark(s: ptr32, m: ptr32, kind: int, age_us: int, value_us: int, row: int):
    """A breath takes its other words from `row`; for an apnoea, `row` is 0."""
    mark = s[_SINK]
    count = m[mark + _TABLE_COUNT]
    if count < _CAPACITY:
        m[mark + _TABLE_COUNT] = count + 1
        mark += _TABLE_ROWS + count * _MARK_WORDS
        m[mark + _MARK_KIND] = kind
        m[mark + _MARK_AGE_US] = age_us
        m[mark + _MARK_VALUE_US] = value_us
        word = _MARK_QUALITY
        while word < _MARK_WORDS:
            m[mark + word] = 0
            word += 1
        if row:
            quality = _MIDDLE_QUALITY + (m[row + _TURN_MERIT] >> _QUALITY_BITS)
            m[mark + _MARK_QUALITY] = (
                1 if quality < 1 else quality if quality < _BEST_QUALITY else _BEST_QUALITY
            )
            m[mark + _MARK_CHANNEL] = m[row + _TURN_LANE] >> _LANE_BITS
            m[mark + _MARK_AMPLITUDE] = m[row + _TURN_SWING]
            m[mark + _MARK_ONSET_US] = m[row + _TURN_LEG_US]


@micropython.viper
def _end_pause(s: ptr32, m: ptr32):
    pause = s[_PAUSE_US]
    s[_PAUSE_US] = 0
    if (
        pause >= _SHORTEST_APNOEA_US
        and pause <= s[_LONGEST_APNOEA_US]
        and s[_STOPPED_US] < _LONG_AGO_US
    ):
        _add_mark(s, m, _KIND_APNOEA, s[_STOPPED_US], pause, 0)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    table = s[_BEATS]
    i = _AGES_WORDS
    while i:
        i -= 1
        age = s[_FIRST_AGES + i] + s[_HOP_US]
        s[_FIRST_AGES + i] = age if age < _LONG_AGO_US else _LONG_AGO_US
    if m[_BUS_FLAGS] & _FLAG_FLAT == 0:
        s[_MOVED_US] = 0
    if s[_MOVED_US] >= _FLAT_UNPLUGGED_US:
        s[_UNPLUGGED_US] = 0
    state = m[s[_SOURCE] + _TABLE_STATE]
    if table:
        if m[table + _TABLE_STATE] == _STATE_OK:
            s[_HEARTLESS_US] = 0
        if s[_HEARTLESS_US] >= _HEART_GONE_US:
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
        interval = m[table + i * _MARK_WORDS + (_TABLE_ROWS + _MARK_VALUE_US)]
        if interval > 0:
            s[_BEAT_US] = interval
        i += 1

    table = s[_SOURCE]
    period = s[_PERIOD_US]
    row = table + _TABLE_ROWS
    end = row + m[table + _TABLE_COUNT] * _TURN_WORDS
    while row < end:
        s[_TURNED_US] = 0
        interval = m[row + _TURN_INTERVAL_US]
        usual = m[row + _TURN_USUAL_US]
        span = m[row + _TURN_AGE_US] + interval
        i = (usual if usual else interval) >> (_KNOT_BITS - _PART_BITS)
        if i > _LAST_PART:
            i = _LAST_PART
        knot = _LAGS_US + (m[row + _TURN_LANE] & (_LANES - 1)) * _KNOTS + (i >> _PART_BITS)
        age = (
            m[row + _TURN_AGE_US]
            + s[knot + 0]
            + ((s[knot + 1] - s[knot + 0]) * (i & _PART_MASK) >> _PART_BITS)
        )
        if age < 0:
            age = 0
        calm = 0 if usual and interval > usual + _PAUSE_BEYOND_US else s[_CALM_US] - span
        i = _LEAST_MERIT if calm > _SETTLING_US else _UNSETTLED_MERIT
        sound = 1 if calm > 0 and m[row + _TURN_MERIT] >= i else 0
        if usual == 0:
            s[_STEADY_TURNS] = 0
        if usual and m[row + _TURN_LEG_US] > usual + _SLOW_LEG_BEYOND_US:
            if s[_PAUSE_US] == 0:
                i = age + interval - (usual >> 1)
                s[_STOPPED_US] = i if i < _LONG_AGO_US else _LONG_AGO_US
            i = s[_STOPPED_US] - age - (usual >> 1) + _NATURAL_REST_US
            if (
                i <= 0
                or s[_PAUSE_US] == _SPOILT
                or s[_STEADY_TURNS] < _ENOUGH_STEADY_TURNS
                or s[_BLIND_US] <= span
                or (m[row + _TURN_SWING] >= s[_LIVE_SWING] and s[_UNPLUGGED_US] <= span)
            ):
                i = _SPOILT
            s[_PAUSE_US] = i
        else:
            _end_pause(s, m)
        if (
            m[row + _TURN_ROLE]
            and m[row + _TURN_MERIT] > 0
            and s[_STEADY_TURNS] < _ENOUGH_STEADY_TURNS
        ):
            s[_STEADY_TURNS] += 1

        i = interval - s[_BEAT_US]
        if (
            m[row + _TURN_ROLE] == _ROLE_DOUBTED
            or (i if i > 0 else 0 - i) < s[_BEAT_US] >> _LIKE_BEAT_BITS
        ):
            period = 0
        else:
            if sound or (calm > _SETTLING_US and period and interval > period):
                i = interval - period
                period += (
                    (i if i < period else period) * _PERIOD_EIGHTHS >> _EIGHTH_BITS
                    if period
                    else interval
                )
            i = s[_BREATHED_US] - age
            if (
                m[row + _TURN_ROLE] == _ROLE_PEAK
                and age < _LATEST_US
                and s[_CALM_US] > m[row + _TURN_AGE_US]
                and i > usual >> _CLOSEST_USUAL_BITS
                and i > _CLOSEST_US
            ):
                s[_BREATHED_US] = age
                i -= interval
                if (i if i > 0 else 0 - i) > interval >> _SAME_INTERVAL_BITS:
                    sound = 0
                _add_mark(s, m, _KIND_BREATH, age, interval * sound, row)
        row += _TURN_WORDS
    s[_PERIOD_US] = period
    if m[_BUS_FLAGS] & _FLAG_FINAL:
        _end_pause(s, m)

    rate = 0
    if state == _STATE_OK and period and s[_TURNED_US] <= period + _OVERDUE_US:
        rate = (_TEN_MINUTES_US + (period >> 1)) // period
        s[_STARTED_US] = _LEARNING_US
    elif s[_MOVED_US] >= _FLAT_NO_SIGNAL_US:
        state = _STATE_NO_SIGNAL
    elif s[_STARTED_US] < _LEARNING_US:
        state = _STATE_LEARNING
    elif state == _STATE_OK:
        state = _STATE_NOISY
    m[s[_SINK] + _TABLE_STATE] = state
    m[s[_SINK] + _TABLE_RATE] = rate
