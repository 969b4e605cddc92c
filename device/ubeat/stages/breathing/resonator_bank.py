"""Finds the breathing rhythm in three series with a bank of resonators, and marks its peaks."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: resonator_bank
_STATE_OK = const(1)
_STATE_NOISY = const(5)
_KIND_BREATH = const(2)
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
_SERIES_WORDS = const(6)
_SERIES_STEP_US = const(250_000)
_OF_HEIGHT = const(1)
_OF_BASELINE = const(2)
_SERIES_COUNT = const(3)
_TEN_MINUTES_US = const(600_000_000)
_BIN_COSINE = const(0)
_BIN_SINE = const(1)
_BIN_WEIGHT = const(2)
_BIN_LEAD_US = const(3)
_BIN_WORDS = const(4)
_BIN_COUNT = const(29)
_BIN_TENTHS = const(15)
_STEPS_A_SPECTRUM = const(4)
_LEAST_MEAN_POWER = const(8)
_BACKGROUND_BITS = const(4)
_SMOOTH_BITS = const(2)
_LEAST_BACKGROUND = const(41)
_LEAST_MEAN_CONTRAST = const(32)
_SPECTRUM_BITS = const(3)
_STRENGTH_BITS = const(5)
_NOISE_STRENGTH = const(410)
_LEAST_EXCESS = const(51)
_LEAST_SHARE = const(85)
_LEAD_MARGIN = const(256)
_LASTING_BITS = const(6)
_PLAIN = const(2200)
_PLAIN_AT_FIRST = const(1720)
_FIRST_SPECTRA = const(60)
_PLAIN_LASTING = const(600)
_SUSTAINING = const(920)
_SUSTAINING_LASTING = const(360)
_LEAST_PROMINENCE = const(666)
_CREDIT_SPECTRA = const(32)
_TRACK_DAMPING = const(6)
_TRACK_DAMPING_BITS = const(7)
_CLOSEST_BITS = const(1)
_SAME_PERIOD_BITS = const(2)
_QUALITY_BITS = const(5)
_STALE_US = const(4_000_000)
_MOST_MUTED_STEPS = const(96)
_CAPACITY = const(3)
_LONG_AGO_US = const(268_435_456)
_BIN_BITS = const(2)
_PEAK_BINS = const(3)
_POLE_BITS = const(14)
_INPUT_BITS = const(3)
_POWER_BITS = const(2)
_ONE_BITS = const(10)
_CONTRAST_RAIL = const(32768)
_SHARE_BITS = const(8)
_CROSSING_BITS = const(4)
_STEP_BITS = const(18)
_BEST_QUALITY = const(100)
_BINS_END = const(116)
_HALF_BIN_TENTHS = const(8)
_HALF_RATE_BINS = const(20_000_000)
_ONE = const(1024)
_BACKGROUND_HALF = const(8)
_SPECTRUM_HALF = const(4)
_STRENGTH_HALF = const(16)
_LASTING_HALF = const(32)
_EARNED_SHARES = const(768)
_SOURCE = const(0)
_SINK = const(1)
_HOP_US = const(2)
_BINS = const(3)
_REAL = const(119)
_IMAGINARY = const(120)
_BACKGROUND = const(121)
_SPECTRUM = const(122)
_SCRATCH = const(467)
_SMOOTH = const(468)
_FUSED = const(469)
_LASTING = const(470)
_STRENGTH = const(583)
_SHARE = const(586)
_IDLE_US = const(589)
_BREATHED_US = const(590)
_STEPS = const(591)
_SPECTRA = const(592)
_MUTED = const(593)
_CREDIT = const(594)
_FOUND = const(595)
_RATE = const(596)
_PEAK = const(597)
_PROMINENCE = const(598)
_LEADER = const(599)
_TRACK_REAL = const(600)
_TRACK_IMAGINARY = const(601)
# End of declared

_COSINE = const(_BINS + _BIN_COSINE)
_SINE = const(_BINS + _BIN_SINE)
_WEIGHT = const(_BINS + _BIN_WEIGHT)
_LEAD_US = const(_BINS + _BIN_LEAD_US)


@micropython.viper
def _update_spectrum(s: ptr32, series: int, last: int):
    block = series * _BINS_END
    total = 0
    k = 0
    while k < _BINS_END:
        real = s[block + k + _REAL] >> _POWER_BITS
        imaginary = s[block + k + _IMAGINARY] >> _POWER_BITS
        value = real * real + imaginary * imaginary
        s[k + _SCRATCH] = value
        total += value
        k += _BIN_WORDS
    total = (total // _BIN_COUNT >> _ONE_BITS) + _LEAST_MEAN_POWER
    smooth = 0
    k = 0
    while k < _BINS_END:
        value = s[k + _SCRATCH] // total
        s[k + _SCRATCH] = value
        background = s[block + k + _BACKGROUND]
        background += (value - background + _BACKGROUND_HALF) >> _BACKGROUND_BITS
        s[block + k + _BACKGROUND] = background
        smooth += (background - smooth) >> (_SMOOTH_BITS if k else 0)
        s[k + _SMOOTH] = smooth
        k += _BIN_WORDS
    total = 0
    while k:
        k -= _BIN_WORDS
        smooth += (s[k + _SMOOTH] - smooth) >> _SMOOTH_BITS
        value = s[k + _SCRATCH] * s[k + _WEIGHT] // (smooth + _LEAST_BACKGROUND)
        s[k + _SCRATCH] = value
        if k <= last:
            total += value
    total = total // ((last >> _BIN_BITS) + 1) + _LEAST_MEAN_CONTRAST
    top = 0 - _ONE
    while k < _BINS_END:
        value = (s[k + _SCRATCH] << _ONE_BITS) // total
        if value > _CONTRAST_RAIL:
            value = _CONTRAST_RAIL
        value = s[block + k + _SPECTRUM] + (
            (value - s[block + k + _SPECTRUM] - (_ONE - _SPECTRUM_HALF)) >> _SPECTRUM_BITS
        )
        s[block + k + _SPECTRUM] = value
        if value > top:
            top = value
        k += _BIN_WORDS
    s[series + _STRENGTH] += (top - s[series + _STRENGTH] + _STRENGTH_HALF) >> _STRENGTH_BITS


@micropython.viper
def _choose_rate(s: ptr32, beat_us: int):
    # Beats sample breathing, so they cannot show more than half their own rate.
    last = _HALF_RATE_BINS // beat_us << _BIN_BITS
    if last > _BINS_END - _BIN_WORDS:
        last = _BINS_END - _BIN_WORDS
    top = 0
    i = 0
    while i < _SERIES_COUNT:
        _update_spectrum(s, i, last)
        value = (
            s[i + _STRENGTH] - _NOISE_STRENGTH
            if s[i + _STRENGTH] > _NOISE_STRENGTH + _LEAST_EXCESS
            else _LEAST_EXCESS
        )
        s[i + _SHARE] = value
        if value > top:
            top = value
        i += 1
    total = 0
    i = 0
    while i < _SERIES_COUNT:
        if s[i + _STRENGTH] > s[s[_LEADER] + _STRENGTH] + _LEAD_MARGIN:
            s[_LEADER] = i
        value = (s[i + _SHARE] << _SHARE_BITS) // top
        value = value * value >> _SHARE_BITS
        s[i + _SHARE] = value * value >> _SHARE_BITS
        total += s[i + _SHARE]
        i += 1
    while i:
        i -= 1
        s[i + _SHARE] = s[i + _SHARE] * _EARNED_SHARES // total + _LEAST_SHARE
    k = _BIN_WORDS
    while i < _BINS_END:
        value = (
            s[i + _SPECTRUM] * s[_SHARE] + s[i + (_SPECTRUM + _BINS_END)] * s[_SHARE + _OF_HEIGHT]
        )
        value = (
            value + s[i + (_SPECTRUM + _OF_BASELINE * _BINS_END)] * s[_SHARE + _OF_BASELINE]
        ) >> _ONE_BITS
        s[i + _FUSED] = value
        s[i + _LASTING] += (value - s[i + _LASTING] + _LASTING_HALF) >> _LASTING_BITS
        if i > _BIN_WORDS and i < last and value > s[k + _FUSED]:
            k = i
        i += _BIN_WORDS
    below = s[k + (_FUSED - _BIN_WORDS)]
    top = s[k + _FUSED]
    above = s[k + (_FUSED + _BIN_WORDS)]
    value = (below + top + above) // _PEAK_BINS
    lasting = (
        s[k + (_LASTING - _BIN_WORDS)] + s[k + _LASTING] + s[k + (_LASTING + _BIN_WORDS)]
    ) // _PEAK_BINS
    s[_PEAK] = k
    s[_PROMINENCE] = value
    plain = _PLAIN
    if s[_SPECTRA] < _FIRST_SPECTRA:
        s[_SPECTRA] += 1
        plain = _PLAIN_AT_FIRST
    if (
        value > plain
        or lasting > _PLAIN_LASTING
        or (s[_CREDIT] and value > _SUSTAINING and lasting > _SUSTAINING_LASTING)
    ):
        s[_CREDIT] = _CREDIT_SPECTRA
    elif s[_CREDIT]:
        s[_CREDIT] -= 1
    s[_FOUND] = 0
    if s[_CREDIT] and value > _LEAST_PROMINENCE and k > _BIN_WORDS and top >= above:
        below = ((below + _ONE) << _ONE_BITS) // s[k + (_WEIGHT - _BIN_WORDS)]
        above = ((above + _ONE) << _ONE_BITS) // s[k + (_WEIGHT + _BIN_WORDS)]
        bend = 2 * (((top + _ONE) << _ONE_BITS) // s[k + _WEIGHT]) - below - above
        if bend < 1:
            bend = 1
        value = (_BIN_TENTHS * (above - below) + bend) // (bend << 1)
        s[_FOUND] = _BIN_TENTHS * ((k >> _BIN_BITS) + 1) + (
            _HALF_BIN_TENTHS
            if value > _HALF_BIN_TENTHS
            else value
            if value > 0 - _HALF_BIN_TENTHS
            else 0 - _HALF_BIN_TENTHS
        )


@micropython.viper
def _mark_breath(s: ptr32, m: ptr32, row: int):
    """One wider resonator follows the leading series. A breath is where its phase passes zero."""
    k = s[_PEAK]
    before = s[_TRACK_IMAGINARY]
    real = (s[_TRACK_REAL] * s[k + _COSINE] - before * s[k + _SINE]) >> _POLE_BITS
    imaginary = (s[_TRACK_REAL] * s[k + _SINE] + before * s[k + _COSINE]) >> _POLE_BITS
    s[_TRACK_REAL] = (
        real
        + (m[row + _SERIES_INTERVAL + s[_LEADER]] << _INPUT_BITS)
        - (real * ((k >> _BIN_BITS) + _TRACK_DAMPING) >> _TRACK_DAMPING_BITS)
    )
    imaginary -= imaginary * ((k >> _BIN_BITS) + _TRACK_DAMPING) >> _TRACK_DAMPING_BITS
    s[_TRACK_IMAGINARY] = imaginary
    if s[_RATE] == 0 or before >= 0 or imaginary < 0:
        return
    age = (
        m[row + _SERIES_AGE_US]
        + (
            (_SERIES_STEP_US >> _CROSSING_BITS) * imaginary // (imaginary - before)
            << _CROSSING_BITS
        )
        - s[k + _LEAD_US]
    )
    if s[_LEADER] != _OF_HEIGHT:
        age += m[row + _SERIES_BEAT_US] >> 1
    if age < 0:
        age = 0
    period = _TEN_MINUTES_US // s[_RATE]
    interval = s[_BREATHED_US] - age
    if interval <= period >> _CLOSEST_BITS:
        return
    s[_BREATHED_US] = age
    mark = s[_SINK]
    count = m[mark + _TABLE_COUNT]
    if count < _CAPACITY:
        m[mark + _TABLE_COUNT] = count + 1
        mark += _TABLE_ROWS + count * _MARK_WORDS
        if interval > period + (period >> _SAME_PERIOD_BITS) or interval < period - (
            period >> _SAME_PERIOD_BITS
        ):
            interval = 0
        # The other words are never written, so they stay 0.
        m[mark + _MARK_KIND] = _KIND_BREATH
        m[mark + _MARK_AGE_US] = age
        m[mark + _MARK_VALUE_US] = interval
        m[mark + _MARK_QUALITY] = (
            s[_PROMINENCE] >> _QUALITY_BITS
            if s[_PROMINENCE] < _BEST_QUALITY << _QUALITY_BITS
            else _BEST_QUALITY
        )
        m[mark + _MARK_CHANNEL] = m[row + _SERIES_CHANNEL]


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    if s[_IDLE_US] < _LONG_AGO_US:
        s[_IDLE_US] += s[_HOP_US]
    if s[_BREATHED_US] < _LONG_AGO_US:
        s[_BREATHED_US] += s[_HOP_US]
    row = s[_SOURCE] + _TABLE_ROWS
    end = row + m[s[_SOURCE] + _TABLE_COUNT] * _SERIES_WORDS
    while row < end:
        value = s[_IDLE_US] >> _STEP_BITS
        if s[_IDLE_US] >= _STALE_US and value > s[_MUTED]:
            s[_MUTED] = value if value < _MOST_MUTED_STEPS else _MOST_MUTED_STEPS
        s[_IDLE_US] = 0
        k = 0
        while k < _BINS_END:
            cosine = s[k + _COSINE]
            sine = s[k + _SINE]
            at = k
            value = row + _SERIES_INTERVAL
            while at < _SERIES_COUNT * _BINS_END:
                real = s[at + _REAL]
                imaginary = s[at + _IMAGINARY]
                s[at + _REAL] = ((real * cosine - imaginary * sine) >> _POLE_BITS) + (
                    m[value + 0] << _INPUT_BITS
                )
                s[at + _IMAGINARY] = (real * sine + imaginary * cosine) >> _POLE_BITS
                at += _BINS_END
                value += 1
            k += _BIN_WORDS
        s[_STEPS] = (s[_STEPS] + 1) & (_STEPS_A_SPECTRUM - 1)
        if s[_STEPS] == 0:
            _choose_rate(s, m[row + _SERIES_BEAT_US])
        s[_RATE] = s[_FOUND]
        if s[_MUTED]:
            s[_MUTED] -= 1
            s[_RATE] = 0
        _mark_breath(s, m, row)
        row += _SERIES_WORDS
    value = s[_RATE] if s[_IDLE_US] < _STALE_US else 0
    m[s[_SINK] + _TABLE_STATE] = _STATE_OK if value else _STATE_NOISY
    m[s[_SINK] + _TABLE_RATE] = value
