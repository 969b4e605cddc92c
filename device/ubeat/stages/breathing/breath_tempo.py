"""Finds the peaks of three series' spectra, and judges which of them is the breathing."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: breath_tempo
_FLAG_FINAL = const(8)
_STATE_OK = const(1)
_STATE_NOISY = const(5)
_KIND_BREATH = const(2)
_KIND_APNOEA = const(4)
_KIND_PAUSE = const(7)
_REASON_WEAK = const(1)
_REASON_TOO_FAST = const(4)
_REASON_UNCLEAR = const(6)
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
_SERIES_AGE_US = const(0)
_SERIES_BEAT_US = const(1)
_SERIES_CHANNEL = const(2)
_SERIES_INTERVAL = const(3)
_SERIES_BASELINE = const(5)
_SERIES_WORDS = const(6)
_SERIES_STEP_US = const(250_000)
_OF_HEIGHT = const(1)
_SERIES_COUNT = const(3)
_TEN_MINUTES_US = const(600_000_000)
_TAIL_BITS = const(4)
_POWER_EIGHTHS = const(3)
_POWER_FLOOR = const(4096)
_MEAN_CHOICES = const(40)
_BACKGROUND_PART = const(51)
_LOCK_BITS = const(6)
_LEAST_SHARE = const(13)
_SLOW_BINS = const(12)
_FIRST_LINE_BIN = const(11)
_SLOW_CREDIT = const(6)
_FAST_BINS = const(22)
_MOST_BEATS = const(2560)
_ALTERNATING = const(77)
_YOUNG_CHOICES = const(60)
_CANDIDATES = const(5)
_UNITS = const(12)
_EVEN_ODDS = const(1024)
_MOST_ODDS = const(3072)
_BELIEF_BITS = const(2)
_GAIN_MARGIN = const(480)
_YOUNG_CREDIT = const(8)
_KEEP_MARGIN = const(180)
_PLAIN_LINE = const(160)
_DISSENT = const(180)
_FIRST_CHOICES = const(18)
_LEARNING_CHOICES = const(40)
_LEAD_MARGIN = const(64)
_ALIAS_BITS = const(6)
_UNALIASED_BITS = const(3)
_SLOW_BEAT_US = const(700_000)
_ALIAS_BEATS = const(1152)
_STALE_US = const(5_000_000)
_AGEING_BITS = const(19)
_WATCHED_LINE = const(260)
_FIRST_NOISE = const(4)
_NOISE_BITS = const(2)
_MOST_NOISE = const(42)
_FIRST_EXCESS = const(16)
_MOST_EXCESS = const(200)
_BEYOND_STEPS = const(12)
_LONGEST_QUIET = const(440)
_QUALITY_BITS = const(4)
_CAPACITY = const(3)
_LONG_AGO_US = const(268_435_456)
_ONE_BITS = const(8)
_LEVEL_BITS = const(12)
_MEAN_BITS = const(4)
_POLE_BITS = const(13)
_POWER_SHIFT = const(3)
_BINS = const(32)
_OCTAVE_BINS = const(8)
_THIRD_BINS = const(13)
_STEPS_A_CHOICE = const(4)
_FLOOR_SHIFT = const(4)
_LANE_WIDTH = const(15)
_RELATIVES = const(7)
_WEIGHT_BITS = const(10)
_UNIT_SHIFT = const(7)
_HALF_BIN = const(8)
_BIN_PARTS = const(185)
_SHORTEST_QUIET = const(40)
_BEST_QUALITY = const(100)
_ONE = const(256)
_LEVEL_MASK = const(4095)
_LEVEL_AT = const(15)
_LANE_MASK = const(32767)
_LANE_MIDDLE = const(4096)
_TURN_MASK = const(8_356_095)
_SERIES_CUES = const(19)
_WEIGHT_MASK = const(1023)
_WEIGHT_MIDDLE = const(512)
_MINUTE_STEPS = const(24000)
_LOCK_MIDDLE = const(134_221_824)
_CUE_COUNT = const(66)
_MOST_CUE = const(3840)
_UNIT_WORDS = const(22)
_NO_RANK = const(-491_520)
_SOURCE = const(0)
_EARLIER = const(1)
_SINK = const(2)
_HOP_US = const(3)
_TURNS = const(4)
_COSINES = const(12)
_SINES = const(44)
_RATES = const(76)
_WEIGHTS = const(108)
_IDLE_US = const(372)
_STEPS = const(373)
_CHOICES = const(374)
_BIN = const(375)
_RATE = const(376)
_QUALITY = const(377)
_UNALIASED = const(378)
_LEADER = const(379)
_WAVE_REAL = const(380)
_WAVE_IMAGINARY = const(381)
_TAIL = const(382)
_VALUE = const(385)
_BASELINES = const(388)
_SUMMIT = const(390)
_LINE = const(393)
_CUES = const(396)
_SALIENCE = const(462)
_BELIEF = const(494)
_OVERDUE = const(526)
_STOPPED_US = const(527)
_TOLD = const(528)
_FIRST_WATCH = const(529)
_QUIET = const(0)
_CALM = const(1)
_EXCESS = const(2)
_PERIOD = const(3)
_WATCH_WORDS = const(4)
_FIRST_RESONATOR = const(541)
_REAL = const(0)
_IMAGINARY = const(1)
_POWER = const(2)
_MEAN = const(3)
_NOW = const(4)
_LOCKED = const(5)
_SHARED = const(6)
_RESONATOR_WORDS = const(7)
# End of declared

# A series' resonators lie together, so the next series' are this far on.
_BANK_WORDS = const(_BINS * _RESONATOR_WORDS)
_BANKS_END = const(_FIRST_RESONATOR + _SERIES_COUNT * _BANK_WORDS)


@micropython.viper
def _drive(s: ptr32, series: int, value: int):
    tail = s[series + _TAIL]
    s[series + _TAIL] = tail - (tail >> _TAIL_BITS) + value
    value = 3 * value + tail
    s[series + _VALUE] = value
    at = _FIRST_RESONATOR + series * _BANK_WORDS
    k = 0
    while k < _BINS:
        cosine = s[k + _COSINES]
        sine = s[k + _SINES]
        real = s[at + _REAL]
        s[at + _REAL] = ((real * cosine - s[at + _IMAGINARY] * sine) >> _POLE_BITS) + value
        s[at + _IMAGINARY] = (real * sine + s[at + _IMAGINARY] * cosine) >> _POLE_BITS
        at += _RESONATOR_WORDS
        k += 1


@micropython.viper
def _measure(s: ptr32, at: int, part: int):
    """A bank's levels, their means and its octants, with the background smoothed upwards."""
    end = at + _BANK_WORDS
    smooth = 0 - 1
    while at < end:
        real = s[at + _REAL]
        value = s[at + _IMAGINARY]
        now = 0
        if value < 0:
            now = 4
            real = 0 - real
            value = 0 - value
        if real < 0:
            now += 3 if real + value < 0 else 2
        elif value > real:
            now += 1
        real = s[at + _REAL] >> _POWER_SHIFT
        value = s[at + _IMAGINARY] >> _POWER_SHIFT
        value = real * real + value * value - s[at + _POWER]
        value = s[at + _POWER] + (value * _POWER_EIGHTHS >> 3)
        s[at + _POWER] = value
        value = (value + _POWER_FLOOR) >> _FLOOR_SHIFT
        real = 0 - _ONE
        while value >> _ONE_BITS + 1:
            value >>= 1
            real += _ONE
        value += real
        now += value << 3
        value = s[at + _MEAN] + (((value << _MEAN_BITS) - s[at + _MEAN]) * part >> _ONE_BITS)
        s[at + _MEAN] = value
        value >>= _MEAN_BITS
        if smooth >= 0:
            value = smooth + ((value - smooth) * _BACKGROUND_PART >> _ONE_BITS)
        smooth = value
        s[at + _NOW] = now << _LEVEL_BITS | value
        at += _RESONATOR_WORDS


@micropython.viper
def _weigh(s: ptr32, series: int, share: int, part: int):
    """Smooths a bank's background downwards, and adds its contrasts to the salience."""
    at = _FIRST_RESONATOR + (series + 1) * _BANK_WORDS
    smooth = s[at + (_NOW - _RESONATOR_WORDS)] & _LEVEL_MASK
    top = 0
    s[series + _LINE] = 0
    k = _BINS
    while k:
        k -= 1
        at -= _RESONATOR_WORDS
        now = s[at + _NOW]
        smooth += ((now & _LEVEL_MASK) - smooth) * _BACKGROUND_PART >> _ONE_BITS
        s[at + _NOW] = now >> _LEVEL_BITS << _LEVEL_BITS | smooth
        now = (now >> _LEVEL_AT) - smooth
        if now > top:
            top = now
        lasting = (s[at + _MEAN] >> _MEAN_BITS) - smooth
        if lasting > s[series + _LINE] and now > s[series + _LINE] and k >= _FIRST_LINE_BIN:
            s[series + _LINE] = lasting if lasting < now else now
        now = share * (now + (lasting >> 1)) >> _ONE_BITS
        s[k + _SALIENCE] = now + s[k + _SALIENCE] if series else now
    s[series + _SUMMIT] += (top - s[series + _SUMMIT]) * part >> _ONE_BITS


@micropython.viper
def _lock(s: ptr32, at: int, other: int):
    """Adds to the mean phase of each overtone against its fundamental, and of the other bank."""
    end = at + _BANK_WORDS
    while at < end:
        octant = s[at + _NOW] >> _LEVEL_BITS
        word = s[at + _SHARED]
        word -= (word + _LOCK_MIDDLE >> _LOCK_BITS) & _TURN_MASK
        s[at + _SHARED] = word + s[(octant - (s[other + _NOW] >> _LEVEL_BITS) & 7) + _TURNS]
        if at + _OCTAVE_BINS * _RESONATOR_WORDS < end:
            octant = (s[at + (_OCTAVE_BINS * _RESONATOR_WORDS + _NOW)] >> _LEVEL_BITS) - 2 * octant
            word = s[at + _LOCKED]
            word -= (word + _LOCK_MIDDLE >> _LOCK_BITS) & _TURN_MASK
            s[at + _LOCKED] = word + s[(octant & 7) + _TURNS]
        at += _RESONATOR_WORDS
        other += _RESONATOR_WORDS


@micropython.viper
def _spectra(s: ptr32):
    part = _ONE // (s[_CHOICES] if s[_CHOICES] < _MEAN_CHOICES else _MEAN_CHOICES)
    shares = 0
    k = 0
    while k < _SERIES_COUNT:
        _measure(s, _FIRST_RESONATOR + k * _BANK_WORDS, part)
        s[k + _CUES] = (s[k + _SUMMIT] * s[k + _SUMMIT] >> _ONE_BITS) + _LEAST_SHARE
        shares += s[k + _CUES]
        k += 1
    k = 0
    while k < _SERIES_COUNT:
        _weigh(s, k, (s[k + _CUES] << _ONE_BITS) // shares, part)
        at = _FIRST_RESONATOR + k * _BANK_WORDS
        k += 1
        _lock(s, at, at + _BANK_WORDS if k < _SERIES_COUNT else _FIRST_RESONATOR)
    k = 0
    while k < _BINS:
        if k < _SLOW_BINS:
            s[k + _SALIENCE] += _SLOW_CREDIT * (_SLOW_BINS - k)
        if k < _BINS - _OCTAVE_BINS and s[k + (_SALIENCE + _OCTAVE_BINS)] > 0:
            s[k + _SALIENCE] += s[k + (_SALIENCE + _OCTAVE_BINS)] >> 1
        s[k + _BELIEF] -= s[k + _BELIEF] >> _BELIEF_BITS
        k += 1


@micropython.viper
def _contrasts(s: ptr32, cue: int, k: int):
    """Each series' present and lasting contrast in one bin."""
    at = _FIRST_RESONATOR + k * _RESONATOR_WORDS
    while cue < _CUES + _SERIES_COUNT * _SERIES_CUES:
        s[cue + 0] = 0
        s[cue + 1] = 0
        if k >= 0 and k < _BINS:
            s[cue + 0] = (s[at + _NOW] >> _LEVEL_AT) - (s[at + _NOW] & _LEVEL_MASK)
            s[cue + 1] = (s[at + _MEAN] >> _MEAN_BITS) - (s[at + _NOW] & _LEVEL_MASK)
        at += _BANK_WORDS
        cue += _SERIES_CUES


@micropython.viper
def _apart(a: int, b: int) -> int:
    return a - b if a > b else b - a


@micropython.viper
def _steadiness(word: int) -> int:
    word += _LOCK_MIDDLE
    one = int(_apart(word & _LANE_MASK, _LANE_MIDDLE))
    word = int(_apart(word >> _LANE_WIDTH, _LANE_MIDDLE))
    return one + word + (one if one > word else word) >> 3


@micropython.viper
def _other_bin(s: ptr32, k: int, rate: int) -> int:
    """The bin nearest a rate, or one beyond them all if there is none apart from bin k."""
    if rate < s[_RATES] or rate > s[_RATES + _BINS - 1]:
        return _BINS
    at = _BINS - 1
    while at and s[at + (_RATES - 1)] + s[at + _RATES] >= 2 * rate:
        at -= 1
    return at if int(_apart(at, k)) > 1 else _BINS


@micropython.viper
def _gather(s: ptr32, k: int, rate: int, heart: int) -> int:
    """Writes a candidate's cues but for its salience, and gives its beats a breath."""
    _contrasts(s, _CUES, k)
    _contrasts(s, _CUES + 2, k + _OCTAVE_BINS)
    _contrasts(s, _CUES + 4, k - _OCTAVE_BINS)
    _contrasts(s, _CUES + 6, k + _THIRD_BINS)
    _contrasts(s, _CUES + 8, k - _THIRD_BINS)
    # The beats mirror a fast overtone. The candidate may be the breath of one, or the image.
    _contrasts(s, _CUES + 10, int(_other_bin(s, k, heart - 2 * rate if heart < 4 * rate else 0)))
    _contrasts(s, _CUES + 12, int(_other_bin(s, k, heart - rate >> 1)))
    at = _FIRST_RESONATOR + k * _RESONATOR_WORDS
    cue = _CUES + 2 * _RELATIVES
    line = _LINE
    while at < _BANKS_END:
        s[cue + 0] = int(_steadiness(s[at + _LOCKED]))
        s[cue + 1] = 0
        if k >= _OCTAVE_BINS:
            s[cue + 1] = int(_steadiness(s[at + (_LOCKED - _OCTAVE_BINS * _RESONATOR_WORDS)]))
        s[cue + 2] = int(_steadiness(s[at + _SHARED]))
        s[cue + 3] = s[at + _MEAN] >> _MEAN_BITS
        s[cue + 4] = s[line + 0]
        line += 1
        at += _BANK_WORDS
        cue += _SERIES_CUES
    cue -= 2 * _RELATIVES
    beats = (heart << _ONE_BITS) // rate
    s[cue + 0] = k << 5
    s[cue + 1] = _SLOW_BINS - k << 5 if k < _SLOW_BINS else 0
    s[cue + 2] = k - _FAST_BINS << 5 if k > _FAST_BINS else 0
    s[cue + 3] = beats if beats < _MOST_BEATS else _MOST_BEATS
    at = _ALTERNATING - int(_apart(beats, 2 * _ONE))
    s[cue + 4] = at << 2 if at > 0 else 0
    at = _ALTERNATING - int(_apart(beats, 4 * _ONE))
    s[cue + 5] = at << 2 if at > 0 else 0
    s[cue + 6] = _YOUNG_CHOICES - s[_CHOICES] << 2
    s[cue + 8] = _MOST_CUE
    return beats


@micropython.viper
def _unit(s: ptr32, at: int) -> int:
    total = 0
    cue = _CUES
    while cue < _CUES + _CUE_COUNT:
        word = s[at + _WEIGHTS]
        total += s[cue + 0] * (word & _WEIGHT_MASK)
        total += s[cue + 1] * (word >> _WEIGHT_BITS & _WEIGHT_MASK)
        total += s[cue + 2] * (word >> 2 * _WEIGHT_BITS)
        at += 1
        cue += 3
    return total


@micropython.viper
def _odds(s: ptr32) -> int:
    # The weights are stored too high, and every unit has the same excess.
    excess = 0
    at = 0
    while at < _CUE_COUNT:
        excess += s[at + _CUES]
        at += 1
    excess *= _WEIGHT_MIDDLE
    odds = _EVEN_ODDS
    at = 0
    while at < _UNITS:
        unit = int(_unit(s, at * _UNIT_WORDS)) - excess >> _UNIT_SHIFT
        if unit > 0:
            odds += 0 - unit if at & 1 else unit
        at += 1
    return 0 if odds < 0 else odds if odds < _MOST_ODDS else _MOST_ODDS


@micropython.viper
def _peak(s: ptr32, heart: int, below: int) -> int:
    """The highest peak whose rank is below this. A rank holds the salience above the bin."""
    best = _NO_RANK
    k = 1
    while k < _BINS - 1 and 2 * s[k + (_RATES - 1)] <= heart:
        rank = s[k + _SALIENCE]
        if rank > s[k + (_SALIENCE - 1)] and rank >= s[k + (_SALIENCE + 1)]:
            rank = rank * _BINS + (_BINS - 1 - k)
            if rank > best and rank < below:
                best = rank
        k += 1
    return best


@micropython.viper
def _dissents(s: ptr32, series: int) -> int:
    """Whether a series' own line is neither the candidate nor one of its overtones."""
    least = s[series + _LINE] - _DISSENT
    at = series * _SERIES_CUES + (_CUES + 1)
    alone = s[at + 0] < least and s[at + 2] < least and s[at + 6] < least and s[at + 10] < least
    return 1 if alone else 0


@micropython.viper
def _choose(s: ptr32, beat_us: int):
    if s[_CHOICES] < _YOUNG_CHOICES:
        s[_CHOICES] += 1
    _spectra(s)
    heart = _TEN_MINUTES_US // beat_us * 10
    best = 0
    second = _EVEN_ODDS
    best_bin = 0
    best_rate = 0
    best_beats = 0
    leader = 0
    dissent = 0
    first = int(_peak(s, heart, 0 - _NO_RANK))
    rank = first
    count = 0
    while count < _CANDIDATES and rank > _NO_RANK:
        k = _BINS - 1 - (rank & _BINS - 1)
        value = s[k + (_SALIENCE + 1)] + s[k + (_SALIENCE - 1)]
        rate = _HALF_BIN * (s[k + (_SALIENCE + 1)] - s[k + (_SALIENCE - 1)])
        rate = rate // (2 * s[k + _SALIENCE] - value)
        rate = s[k + _RATES] + s[k + _RATES] * rate // _BIN_PARTS
        beats = int(_gather(s, k, rate, heart))
        value = first // _BINS - s[k + _SALIENCE]
        s[_CUES + _CUE_COUNT - 2] = value if value < _MOST_CUE else _MOST_CUE
        odds = int(_odds(s))
        value = s[k + _BELIEF]
        if s[k + (_BELIEF - 1)] > value:
            value = s[k + (_BELIEF - 1)]
        if s[k + (_BELIEF + 1)] > value:
            value = s[k + (_BELIEF + 1)]
        s[k + _BELIEF] = value + (odds >> _BELIEF_BITS)
        odds = s[k + _BELIEF] + odds >> 1
        value = odds if odds < best else best
        if value > second:
            second = value
        if odds > best:
            best = odds
            best_bin = k
            best_rate = rate
            best_beats = beats
            leader = s[_LEADER]
            dissent = 0
            k = _SERIES_COUNT
            while k:
                k -= 1
                dissent |= int(_dissents(s, k))
                value = s[leader * _SERIES_CUES + (_CUES + 1)] + _LEAD_MARGIN
                if s[k * _SERIES_CUES + (_CUES + 1)] > value:
                    leader = k
        rank = int(_peak(s, heart, rank))
        count += 1

    margin = best - second
    value = _GAIN_MARGIN - _YOUNG_CREDIT * (_YOUNG_CHOICES - s[_CHOICES])
    if s[_RATE] > 0 and int(_apart(best_bin, s[_BIN])) < 2:
        value = _KEEP_MARGIN
    sure = dissent == 0 and margin > value
    if margin > 0:
        s[_BIN] = best_bin
    if sure:
        s[_LEADER] = leader
        margin >>= _QUALITY_BITS
        s[_QUALITY] = margin if margin < _BEST_QUALITY else _BEST_QUALITY
    plain = s[_LINE] >= _PLAIN_LINE or s[_LINE + 1] >= _PLAIN_LINE or s[_LINE + 2] >= _PLAIN_LINE
    if s[_CHOICES] <= (_FIRST_CHOICES if sure or s[_RATE] != 0 else _LEARNING_CHOICES):
        s[_RATE] = 0
    elif not sure and (best == 0 or not plain):
        s[_RATE] = 0 - _REASON_WEAK
    elif best_beats < 2 * _ONE or (
        s[_UNALIASED] < 0 and beat_us >= _SLOW_BEAT_US and best_beats <= _ALIAS_BEATS
    ):
        s[_RATE] = 0 - _REASON_TOO_FAST
    else:
        s[_RATE] = (best_rate + 5) // 10 if sure else 0 - _REASON_UNCLEAR


@micropython.viper
def _add_mark(s: ptr32, m: ptr32, kind: int, age_us: int, value_us: int, breath_row: int):
    mark = s[_SINK]
    count = m[mark + _TABLE_COUNT]
    if count < _CAPACITY:
        m[mark + _TABLE_COUNT] = count + 1
        mark += _TABLE_ROWS + count * _MARK_WORDS
        # The other words are never written, so they stay 0.
        m[mark + _MARK_KIND] = kind
        m[mark + _MARK_AGE_US] = age_us
        m[mark + _MARK_VALUE_US] = value_us
        m[mark + _MARK_QUALITY] = s[_QUALITY] if breath_row else 0
        m[mark + _MARK_CHANNEL] = m[breath_row + _SERIES_CHANNEL] if breath_row else 0


@micropython.viper
def _end_watch(s: ptr32):
    at = _TOLD
    while at < _FIRST_RESONATOR:
        s[at + 0] = 0
        at += 1


@micropython.viper
def _watch(s: ptr32, m: ptr32, row: int, series: int):
    """A series that showed the breathing plainly and falls quiet tells of a pause."""
    at = _FIRST_WATCH + series * _WATCH_WORDS
    if s[at + _QUIET] == 0:
        plain = s[_RATE] > 0 and s[series + _LINE] >= _WATCHED_LINE
        s[at + _PERIOD] = _MINUTE_STEPS // (10 * s[_RATE]) if plain else 0
    quiet = s[at + _QUIET] + 1
    noise = _FIRST_NOISE + (quiet >> _NOISE_BITS)
    excess = s[at + _EXCESS] + int(_apart(m[row + series + _SERIES_INTERVAL], 0))
    excess -= noise if noise < _MOST_NOISE else _MOST_NOISE
    if excess <= 0:
        excess = 0
        s[at + _CALM] = quiet
    s[at + _QUIET] = quiet
    s[at + _EXCESS] = excess
    calm = s[at + _CALM]
    if excess > _FIRST_EXCESS + quiet or excess > _MOST_EXCESS or quiet == _LONGEST_QUIET:
        s[at + _QUIET] = 0
        s[at + _CALM] = 0
        s[at + _EXCESS] = 0
        if s[_TOLD] == series + 1:
            _end_watch(s)
            if quiet < _LONGEST_QUIET:
                _add_mark(s, m, _KIND_APNOEA, s[_STOPPED_US], calm * _SERIES_STEP_US, 0)
    elif s[at + _PERIOD] and quiet > s[at + _PERIOD]:
        s[_OVERDUE] = 1
        if s[_TOLD] == 0 and calm >= _SHORTEST_QUIET and calm >= s[at + _PERIOD] + _BEYOND_STEPS:
            s[_TOLD] = series + 1
            s[_STOPPED_US] = m[row + _SERIES_AGE_US] + quiet * _SERIES_STEP_US
            _add_mark(s, m, _KIND_PAUSE, s[_STOPPED_US], 0, 0)


@micropython.viper
def _mark(s: ptr32, m: ptr32, row: int):
    """One wider resonator follows the leading series. A breath is where its phase passes zero."""
    cosine = s[s[_BIN] + _COSINES]
    sine = s[s[_BIN] + _SINES]
    steps = _MINUTE_STEPS // s[s[_BIN] + _RATES]
    before = s[_WAVE_IMAGINARY]
    real = (s[_WAVE_REAL] * cosine - before * sine) >> _POLE_BITS
    imaginary = (s[_WAVE_REAL] * sine + before * cosine) >> _POLE_BITS
    imaginary -= imaginary // steps
    s[_WAVE_REAL] = real - real // steps + s[s[_LEADER] + _VALUE]
    s[_WAVE_IMAGINARY] = imaginary
    if s[_RATE] <= 0 or s[_OVERDUE] or before >= 0 or imaginary < 0:
        return
    age = m[row + _SERIES_AGE_US] + (
        (_SERIES_STEP_US >> 4) * imaginary // (imaginary - before) << 4
    )
    if s[_LEADER] != _OF_HEIGHT:
        age += m[row + _SERIES_BEAT_US] >> 1
    _add_mark(s, m, _KIND_BREATH, age if age > 0 else 0, 0, row)


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    value = s[_IDLE_US] + s[_HOP_US]
    s[_IDLE_US] = value if value < _LONG_AGO_US else _LONG_AGO_US
    if value >= _STALE_US:
        s[_RATE] = 0
        _end_watch(s)
    value = s[_STOPPED_US] + s[_HOP_US]
    s[_STOPPED_US] = value if value < _LONG_AGO_US else _LONG_AGO_US
    row = s[_SOURCE] + _TABLE_ROWS
    end = row + m[s[_SOURCE] + _TABLE_COUNT] * _SERIES_WORDS
    while row < end:
        if s[_IDLE_US] >= _STALE_US:
            value = s[_CHOICES] - (s[_IDLE_US] >> _AGEING_BITS)
            s[_CHOICES] = value if value > 0 else 0
        s[_IDLE_US] = 0
        value = m[row - s[_SOURCE] + s[_EARLIER] + _SERIES_BASELINE] * s[_BASELINES + 1]
        s[_BASELINES + 1] = s[_BASELINES]
        s[_BASELINES] = m[row + _SERIES_BASELINE]
        value -= s[_BASELINES] * s[_BASELINES] >> _UNALIASED_BITS
        s[_UNALIASED] += value - (s[_UNALIASED] >> _ALIAS_BITS)
        k = 0
        while k < _SERIES_COUNT:
            _drive(s, k, m[row + k + _SERIES_INTERVAL])
            k += 1
        s[_STEPS] = (s[_STEPS] + 1) & (_STEPS_A_CHOICE - 1)
        if s[_STEPS] == 0:
            _choose(s, m[row + _SERIES_BEAT_US])
        s[_OVERDUE] = 0
        k = 0
        while k < _SERIES_COUNT:
            _watch(s, m, row, k)
            k += 1
        _mark(s, m, row)
        row += _SERIES_WORDS
    if s[_TOLD] and s[_STOPPED_US] > 0 and m[_BUS_FLAGS] & _FLAG_FINAL:
        _add_mark(s, m, _KIND_APNOEA, s[_STOPPED_US], s[_STOPPED_US], 0)
    value = 0 - _REASON_WEAK if s[_OVERDUE] and s[_RATE] > 0 else s[_RATE]
    m[s[_SINK] + _TABLE_STATE] = _STATE_OK if value > 0 else _STATE_NOISY
    m[s[_SINK] + _TABLE_RATE] = value
