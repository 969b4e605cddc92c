"""Follows the line that breathing makes in three series, and tells it from its overtones."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: breath_tempo
_STATE_OK = const(1)
_STATE_NOISY = const(5)
_KIND_BREATH = const(2)
_REASON_WEAK = const(1)
_REASON_TOO_FAST = const(4)
_REASON_UNCLEAR = const(6)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_KIND = const(0)
_MARK_AGE_US = const(1)
_MARK_QUALITY = const(3)
_MARK_CHANNEL = const(4)
_MARK_WORDS = const(9)
_SERIES_AGE_US = const(0)
_SERIES_BEAT_US = const(1)
_SERIES_CHANNEL = const(2)
_SERIES_INTERVAL = const(3)
_SERIES_BASELINE = const(5)
_SERIES_WORDS = const(6)
_SERIES_STEP_US = const(250_000)
_OF_HEIGHT = const(1)
_OF_BASELINE = const(2)
_SERIES_COUNT = const(3)
_TEN_MINUTES_US = const(600_000_000)
_POWER_CHOICES = const(3)
_POWER_FLOOR = const(27000)
_BACKGROUND_CHOICES = const(8)
_STRENGTH_CHOICES = const(22)
_LEAST_STRENGTH = const(77)
_LEAD_STRENGTH = const(64)
_SCORE_BITS = const(4)
_BIN_COST = const(218)
_IMAGE_COST = const(768)
_HEIGHT_CHOICES = const(16)
_RIVAL_BINS = const(2)
_PRODUCT_BITS = const(7)
_FOLDS = const(5)
_REACH_BITS = const(4)
_LEAST_REPEAT = const(138)
_FOLD_MARGIN = const(43)
_DOUBT_MARGIN = const(20)
_LEAST_FUNDAMENTAL = const(453)
_DOUBT_FUNDAMENTAL = const(324)
_SLOW_CREDIT_US = const(10400)
_FOLD_HOLD = const(57)
_FUNDAMENTAL_HOLDS = const(3)
_SUSPICION_BITS = const(4)
_SLOW_BITS = const(16)
_SLOWEST_OVERTONE_US = const(5_200_000)
_MOST_GAIN = const(80)
_MOST_SUSPICION = const(130)
_SAME_PERIOD_BITS = const(3)
_RIVAL_WEIGHT = const(150)
_REPEAT_WEIGHT = const(304)
_LEAST_CONFIDENCE = const(383)
_FIRST_CHOICES = const(21)
_YOUNG_CHOICES = const(90)
_YOUNG_BONUS = const(2)
_DISSENT = const(384)
_ALIAS_BITS = const(6)
_UNALIASED_BITS = const(4)
_SLOW_BEAT_US = const(700_000)
_ALIAS_HALF_BEATS = const(9)
_STALE_US = const(5_000_000)
_QUALITY_BITS = const(3)
_AHEAD_BITS = const(4)
_CAPACITY = const(3)
_ONE_BITS = const(8)
_BYTE_BITS = const(8)
_BYTE_MASK = const(255)
_SIGN = const(128)
_LEVEL_BITS = const(12)
_POLE_BITS = const(14)
_BINS = const(32)
_OCTAVE_BINS = const(8)
_LAGS = const(67)
_STEPS_A_CHOICE = const(4)
_FLOOR_SHIFT = const(6)
_POWER_BITS = const(4)
_HALF_BIN = const(8)
_BIN_PARTS = const(185)
_ALIAS_LAG = const(1)
_BEST_QUALITY = const(100)
_ONE = const(256)
_LEVEL_MASK = const(4095)
_LAGS_US = const(16_000_000)
_POWER_PARTS = const(16)
_BIN_PART = const(51)
_MOST_CONTRAST = const(3328)
_SOURCE = const(0)
_EARLIER = const(1)
_SINK = const(2)
_HOP_US = const(3)
_COSINES = const(4)
_SINES = const(36)
_PERIODS_US = const(68)
_PRIORS = const(100)
_IDLE_US = const(132)
_STEPS = const(133)
_CHOICES = const(134)
_LINE = const(135)
_BIN = const(136)
_PERIOD_US = const(137)
_HEIGHT = const(138)
_LINE_US = const(139)
_SUSPICION = const(140)
_RATE = const(141)
_QUALITY = const(142)
_UNALIASED = const(143)
_LEADER = const(144)
_WAVE_REAL = const(145)
_WAVE_IMAGINARY = const(146)
_LIKENESS = const(147)
_REPEATS = const(152)
_SWEEP = const(157)
_EVIDENCE = const(189)
_SCORE = const(221)
_TAIL = const(253)
_STRENGTH = const(256)
_SUMMIT = const(259)
_FIRST_LAG = const(262)
_PAST = const(0)
_PRODUCTS = const(1)
_LAG_WORDS = const(4)
_FIRST_RESONATOR = const(530)
_REAL = const(0)
_IMAGINARY = const(3)
_POWER = const(6)
_BACKGROUND = const(9)
_RESONATOR_WORDS = const(12)
# End of declared


@micropython.viper
def _byte(word: int, series: int) -> int:
    return (((word >> series * _BYTE_BITS) + _SIGN) & _BYTE_MASK) - _SIGN


@micropython.viper
def _take(s: ptr32, series: int, value: int) -> int:
    """Drives a series' resonators, and gives the byte for its past."""
    tail = s[series + _TAIL]
    s[series + _TAIL] = (3 * tail >> 2) + value
    value = (value << 2) + tail
    at = _FIRST_RESONATOR + series
    k = 0
    while k < _BINS:
        cosine = s[k + _COSINES]
        sine = s[k + _SINES]
        real = s[at + _REAL]
        s[at + _REAL] = ((real * cosine - s[at + _IMAGINARY] * sine) >> _POLE_BITS) + value
        s[at + _IMAGINARY] = (real * sine + s[at + _IMAGINARY] * cosine) >> _POLE_BITS
        at += _RESONATOR_WORDS
        k += 1
    return ((value >> 2) & _BYTE_MASK) << series * _BYTE_BITS


@micropython.viper
def _multiply(s: ptr32, word: int):
    """Moves a row's three bytes into the past, and adds their products at every lag."""
    first = int(_byte(word, 0))
    second = int(_byte(word, 1))
    third = int(_byte(word, 2))
    at = _FIRST_LAG
    while at < _FIRST_LAG + _LAGS * _LAG_WORDS:
        product = first * ((word + _SIGN & _BYTE_MASK) - _SIGN)
        s[at + _PRODUCTS] += product - (s[at + _PRODUCTS] >> _PRODUCT_BITS)
        product = second * (((word >> _BYTE_BITS) + _SIGN & _BYTE_MASK) - _SIGN)
        s[at + _PRODUCTS + 1] += product - (s[at + _PRODUCTS + 1] >> _PRODUCT_BITS)
        product = third * (((word >> 2 * _BYTE_BITS) + _SIGN & _BYTE_MASK) - _SIGN)
        s[at + _PRODUCTS + 2] += product - (s[at + _PRODUCTS + 2] >> _PRODUCT_BITS)
        product = s[at + _PAST]
        s[at + _PAST] = word
        word = product
        at += _LAG_WORDS


@micropython.viper
def _weigh(s: ptr32, series: int) -> int:
    """Adds a series' contrast to the evidence, and gives the share by which it did."""
    choices = s[_CHOICES]
    power_part = _POWER_PARTS // (choices if choices < _POWER_CHOICES else _POWER_CHOICES)
    part = _ONE // (choices if choices < _BACKGROUND_CHOICES else _BACKGROUND_CHOICES)
    at = _FIRST_RESONATOR + series
    smooth = 0
    k = 0
    while k < _BINS:
        level = s[at + _REAL] >> 2
        value = s[at + _IMAGINARY] >> 2
        value = level * level + value * value - s[at + _POWER]
        value = s[at + _POWER] + (value * power_part >> _POWER_BITS)
        s[at + _POWER] = value
        value = (value + _POWER_FLOOR) >> _FLOOR_SHIFT
        level = 0 - _ONE
        while value >> _ONE_BITS + 1:
            value >>= 1
            level += _ONE
        level += value
        value = s[at + _BACKGROUND] + ((level - s[at + _BACKGROUND]) * part >> _ONE_BITS)
        s[at + _BACKGROUND] = value
        smooth = smooth + ((value - smooth) * _BIN_PART >> _ONE_BITS) if k else value
        s[k + _SWEEP] = level << _LEVEL_BITS | smooth
        at += _RESONATOR_WORDS
        k += 1
    share = (s[series + _STRENGTH] if s[series + _STRENGTH] > 0 else 0) + _LEAST_STRENGTH
    share = share * share >> _ONE_BITS
    top = 0
    while k:
        k -= 1
        smooth += ((s[k + _SWEEP] & _LEVEL_MASK) - smooth) * _BIN_PART >> _ONE_BITS
        value = (s[k + _SWEEP] >> _LEVEL_BITS) - smooth
        s[k + _EVIDENCE] = share * value + (s[k + _EVIDENCE] if series else 0)
        if k == s[_LINE]:
            s[series + _STRENGTH] += (value - s[series + _STRENGTH]) // _STRENGTH_CHOICES
        if value > top:
            top = value
    s[series + _SUMMIT] += (top - s[series + _SUMMIT]) // _STRENGTH_CHOICES
    return share


@micropython.viper
def _follow(s: ptr32, shares: int, beat_us: int) -> int:
    """Moves the line along the best path, and gives its lead over any rival."""
    score = 0
    k = 0
    while k < _BINS:
        value = s[k + _SCORE] - (s[k + _SCORE] >> _SCORE_BITS)
        score = value if k == 0 or value > score - _BIN_COST else score - _BIN_COST
        s[k + _SCORE] = score
        k += 1
    best = _BINS - 2
    while k:
        k -= 1
        score = s[k + _SCORE] if s[k + _SCORE] > score - _BIN_COST else score - _BIN_COST
        s[k + _EVIDENCE] = s[k + _EVIDENCE] // shares
        value = score + s[k + _EVIDENCE] + s[k + _PRIORS]
        if k and s[k + (_PERIODS_US - 1)] < beat_us << 1:
            value -= _IMAGE_COST
        s[k + _SCORE] = value
        if k and k < best and value >= s[best + _SCORE]:
            best = k
    score = s[best + _SCORE]
    rival = 0 - _MOST_CONTRAST
    while k < _BINS:
        s[k + _SCORE] -= score
        value = k - best if k > best else best - k
        if (
            value > _RIVAL_BINS
            and (value < _OCTAVE_BINS - 1 or value > _OCTAVE_BINS + 1)
            and s[k + _EVIDENCE] > rival
        ):
            rival = s[k + _EVIDENCE]
        k += 1
    if best < _BINS - 2 and s[best + (_EVIDENCE + 1)] > s[best + _EVIDENCE]:
        best += 1
    elif best > 1 and s[best + (_EVIDENCE - 1)] > s[best + _EVIDENCE]:
        best -= 1
    s[_LINE] = best
    s[_HEIGHT] += (s[best + _EVIDENCE] - s[_HEIGHT]) // _HEIGHT_CHOICES
    return s[best + _EVIDENCE] - rival


@micropython.viper
def _correlate(s: ptr32, period_us: int):
    """How well the series repeat after each multiple of a period."""
    weights = 1
    series = 0
    while series < _SERIES_COUNT:
        at = _FIRST_LAG + _PRODUCTS + series
        top = 0
        fold = 0
        while fold < _FOLDS:
            span = period_us * (fold + 1)
            lag = (span - (span >> _REACH_BITS) + (_SERIES_STEP_US >> 1)) // _SERIES_STEP_US
            last = (span + (span >> _REACH_BITS) + (_SERIES_STEP_US >> 1)) // _SERIES_STEP_US
            value = 0
            if last < _LAGS:
                value = s[at + lag * _LAG_WORDS]
                while lag < last:
                    lag += 1
                    if s[at + lag * _LAG_WORDS] > value:
                        value = s[at + lag * _LAG_WORDS]
                value = (value << _ONE_BITS) // (s[at + 0] + _ONE)
                value = _ONE if value > _ONE else value if value + _ONE > 0 else 0 - _ONE
            s[fold + _LIKENESS] = value
            if value > top:
                top = value
            fold += 1
        top = top * top >> _ONE_BITS
        weights += top
        series += 1
        while fold:
            fold -= 1
            value = top * s[fold + _LIKENESS] + (s[fold + _REPEATS] if series > 1 else 0)
            s[fold + _REPEATS] = value // weights if series == _SERIES_COUNT else value


@micropython.viper
def _repeat(s: ptr32, span_us: int, fold: int) -> int:
    """At first a long lag has had fewer products than a short one, which this makes up for."""
    lag = span_us // _SERIES_STEP_US
    products = s[_CHOICES] * _STEPS_A_CHOICE - lag
    value = s[fold + _REPEATS] * lag * (_YOUNG_CHOICES - s[_CHOICES])
    value = s[fold + _REPEATS] + value // (_YOUNG_CHOICES * (products if products > lag else lag))
    return value if value < _ONE else _ONE


@micropython.viper
def _nearest_bin(s: ptr32, period_us: int) -> int:
    k = 0
    while k < _BINS - 1 and s[k + _PERIODS_US] + s[k + (_PERIODS_US + 1)] > period_us << 1:
        k += 1
    return k


@micropython.viper
def _choose(s: ptr32, beat_us: int):
    if s[_CHOICES] < _YOUNG_CHOICES:
        s[_CHOICES] += 1
    shares = 0
    dissent = 0
    k = 0
    while k < _SERIES_COUNT:
        shares += int(_weigh(s, k))
        if s[k + _SUMMIT] - s[k + _STRENGTH] > _DISSENT:
            dissent = 1
        k += 1
    while k:
        k -= 1
        value = s[s[_LEADER] + _STRENGTH] + _LEAD_STRENGTH
        if s[k + _STRENGTH] > value:
            s[_LEADER] = k
    lead = int(_follow(s, shares, beat_us))

    at = s[_LINE] + _EVIDENCE
    value = 2 * s[at + 0] - s[at - 1] - s[at + 1]
    value = _HALF_BIN * (s[at + 1] - s[at - 1]) // (value if value > 0 else 1)
    value = _HALF_BIN if value > _HALF_BIN else value if value + _HALF_BIN > 0 else 0 - _HALF_BIN
    line_us = s[s[_LINE] + _PERIODS_US]
    line_us -= line_us * value // _BIN_PARTS
    value = line_us - s[_LINE_US]
    if (value if value > 0 else 0 - value) > s[_LINE_US] >> 2:
        s[_SUSPICION] = 0
    s[_LINE_US] = line_us
    _correlate(s, line_us)
    period = line_us
    repeat = int(_repeat(s, line_us, 0))
    doubt = 0
    k = 1
    while k < _FOLDS:
        longer = line_us * (k + 1)
        value = int(_repeat(s, longer, k))
        fundamental = s[int(_nearest_bin(s, longer)) + _EVIDENCE]
        if k == 1:
            gain = (
                line_us if line_us < _SLOWEST_OVERTONE_US else _SLOWEST_OVERTONE_US
            ) >> _SLOW_BITS
            gain += (value - repeat if value - repeat < _MOST_GAIN else _MOST_GAIN) + (
                fundamental >> 1
            )
            s[_SUSPICION] += gain - s[_SUSPICION] >> _SUSPICION_BITS
            doubt = 1 if s[_SUSPICION] > _MOST_SUSPICION and longer < _LAGS_US else 0
        k += 1
        gain = value - repeat - ((_ONE - value) >> 1)
        fundamental += line_us // _SLOW_CREDIT_US
        hold = longer - s[_PERIOD_US] if longer > s[_PERIOD_US] else s[_PERIOD_US] - longer
        hold = _FOLD_HOLD if hold < s[_PERIOD_US] >> _SAME_PERIOD_BITS else 0
        if (
            value + hold > _LEAST_REPEAT
            and gain + hold > _FOLD_MARGIN
            and fundamental + hold * _FUNDAMENTAL_HOLDS > _LEAST_FUNDAMENTAL
        ):
            period = longer
            repeat = value
            doubt = 0
        elif value > _LEAST_REPEAT and gain > _DOUBT_MARGIN and fundamental > _DOUBT_FUNDAMENTAL:
            doubt = 1
    s[_PERIOD_US] = period
    s[_BIN] = int(_nearest_bin(s, period))

    value = s[_HEIGHT] + ((lead * _RIVAL_WEIGHT + repeat * _REPEAT_WEIGHT) >> _ONE_BITS)
    value += (_YOUNG_CHOICES - s[_CHOICES]) * _YOUNG_BONUS
    if s[_CHOICES] <= _FIRST_CHOICES or value < _LEAST_CONFIDENCE:
        s[_RATE] = 0 - _REASON_WEAK
    elif period < beat_us << 1 or (
        s[_UNALIASED] < s[_FIRST_LAG + _PRODUCTS + _OF_BASELINE] >> _UNALIASED_BITS
        and beat_us >= _SLOW_BEAT_US
        and period << 1 <= _ALIAS_HALF_BEATS * beat_us
    ):
        s[_RATE] = 0 - _REASON_TOO_FAST
    elif doubt or dissent:
        s[_RATE] = 0 - _REASON_UNCLEAR
    else:
        s[_RATE] = (_TEN_MINUTES_US + (period >> 1)) // period
        value >>= _QUALITY_BITS
        s[_QUALITY] = value if value < _BEST_QUALITY else _BEST_QUALITY


@micropython.viper
def _mark(s: ptr32, m: ptr32, row: int):
    """One wider resonator follows the leading series. A breath is where its phase passes zero."""
    cosine = s[s[_BIN] + _COSINES]
    sine = s[s[_BIN] + _SINES]
    steps = s[s[_BIN] + _PERIODS_US] // _SERIES_STEP_US
    before = s[_WAVE_IMAGINARY]
    real = (s[_WAVE_REAL] * cosine - before * sine) >> _POLE_BITS
    imaginary = (s[_WAVE_REAL] * sine + before * cosine) >> _POLE_BITS
    imaginary -= imaginary // steps
    s[_WAVE_REAL] = real - real // steps + (int(_byte(s[_FIRST_LAG + _PAST], s[_LEADER])) << 2)
    s[_WAVE_IMAGINARY] = imaginary
    mark = s[_SINK]
    count = m[mark + _TABLE_COUNT]
    if s[_RATE] <= 0 or before >= 0 or imaginary < 0 or count == _CAPACITY:
        return
    age = m[row + _SERIES_AGE_US] + (
        (_SERIES_STEP_US >> 4) * imaginary // (imaginary - before) << 4
    )
    age -= s[_PERIOD_US] >> _AHEAD_BITS
    if s[_LEADER] != _OF_HEIGHT:
        age += m[row + _SERIES_BEAT_US] >> 1
    m[mark + _TABLE_COUNT] = count + 1
    mark += _TABLE_ROWS + count * _MARK_WORDS
    # The other words are never written, so they stay 0.
    m[mark + _MARK_KIND] = _KIND_BREATH
    m[mark + _MARK_AGE_US] = age if age > 0 else 0
    m[mark + _MARK_QUALITY] = s[_QUALITY]
    m[mark + _MARK_CHANNEL] = m[row + _SERIES_CHANNEL]


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    if s[_IDLE_US] < _STALE_US:
        s[_IDLE_US] += s[_HOP_US]
    if s[_IDLE_US] >= _STALE_US:
        s[_HEIGHT] = 0
        s[_RATE] = 0
    row = s[_SOURCE] + _TABLE_ROWS
    end = row + m[s[_SOURCE] + _TABLE_COUNT] * _SERIES_WORDS
    while row < end:
        s[_IDLE_US] = 0
        word = 0
        k = 0
        while k < _SERIES_COUNT:
            word |= int(_take(s, k, m[row + k + _SERIES_INTERVAL]))
            k += 1
        _multiply(s, word)
        k = m[row - s[_SOURCE] + s[_EARLIER] + _SERIES_BASELINE]
        k *= int(_byte(s[_FIRST_LAG + _ALIAS_LAG * _LAG_WORDS + _PAST], _OF_BASELINE))
        s[_UNALIASED] += k - (s[_UNALIASED] >> _ALIAS_BITS)
        s[_STEPS] = (s[_STEPS] + 1) & (_STEPS_A_CHOICE - 1)
        if s[_STEPS] == 0:
            _choose(s, m[row + _SERIES_BEAT_US])
        _mark(s, m, row)
        row += _SERIES_WORDS
    m[s[_SINK] + _TABLE_STATE] = _STATE_OK if s[_RATE] > 0 else _STATE_NOISY
    m[s[_SINK] + _TABLE_RATE] = s[_RATE]
