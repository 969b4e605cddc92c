"""Finds the breathing rhythm in three series with a bank of resonators, and marks its peaks."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_SOURCE = const(0)
_SINK = const(1)
_HOP_US = const(2)
# Four parameters for each bin, counted from four times its number.
_BINS = const(3)
_COSINE = const(_BINS + 0)
_SINE = const(_BINS + 1)
_WEIGHT = const(_BINS + 2)
_LEAD_US = const(_BINS + 3)
_BIN_COUNT = const(29)
_END = const(4 * _BIN_COUNT)
# State, indexed in the same way. Each series has a block of its own, _END words after the last.
_REAL = const(_COSINE + _END)
_IMAGINARY = const(_REAL + 1)
_BACKGROUND = const(_REAL + 2)
_SPECTRUM = const(_REAL + 3)
_RELATIVE = const(_REAL + 3 * _END)
_SMOOTH = const(_RELATIVE + 1)
_FUSED = const(_RELATIVE + 2)
_LASTING = const(_RELATIVE + 3)
# One word for each series, then single words.
_STRENGTH = const(_RELATIVE + _END)
_SHARE = const(_STRENGTH + 3)
_IDLE_US = const(_SHARE + 3)
_BREATHED_US = const(_IDLE_US + 1)
_STEPS = const(_IDLE_US + 2)
_SPECTRA = const(_IDLE_US + 3)
_MUTED = const(_IDLE_US + 4)
_CREDIT = const(_IDLE_US + 5)
_FOUND = const(_IDLE_US + 6)
_RATE = const(_IDLE_US + 7)
_PEAK = const(_IDLE_US + 8)
_PROMINENCE = const(_IDLE_US + 9)
_LEADER = const(_IDLE_US + 10)
_TRACK_REAL = const(_IDLE_US + 11)
_TRACK_IMAGINARY = const(_IDLE_US + 12)

_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_RATE = const(2)
_TABLE_ROWS = const(3)
_MARK_WORDS = const(9)
_ROW_WORDS = const(6)
_KIND_BREATH = const(2)
_STATE_OK = const(1)
_STATE_NOISY = const(5)

_CAPACITY = const(3)
_STEP_US = const(250_000)
_STALE_US = const(4_000_000)
_LONG_AGO_US = const(1 << 28)
_BIN_TENTHS = const(15)
_CONTRAST_RAIL = const(1 << 15)
_HEIGHT = const(1)


@micropython.viper
def _update_spectrum(s: ptr32, series: int, last: int):
    block = series * _END
    total = 0
    k = 0
    while k < _END:
        real = s[block + k + _REAL] >> 2
        imaginary = s[block + k + _IMAGINARY] >> 2
        value = real * real + imaginary * imaginary
        s[k + _RELATIVE] = value
        total += value
        k += 4
    total = (total // _BIN_COUNT >> 10) + 8
    smooth = 0
    k = 0
    while k < _END:
        value = s[k + _RELATIVE] // total
        s[k + _RELATIVE] = value
        background = s[block + k + _BACKGROUND]
        background += (value - background + 8) >> 4
        s[block + k + _BACKGROUND] = background
        smooth += (background - smooth) >> (2 if k else 0)
        s[k + _SMOOTH] = smooth
        k += 4
    total = 0
    while k:
        k -= 4
        smooth += (s[k + _SMOOTH] - smooth) >> 2
        value = s[k + _RELATIVE] * s[k + _WEIGHT] // (smooth + 41)
        s[k + _RELATIVE] = value
        if k <= last:
            total += value
    total = total // ((last >> 2) + 1) + 32
    top = -1024
    while k < _END:
        value = (s[k + _RELATIVE] << 10) // total
        if value > _CONTRAST_RAIL:
            value = _CONTRAST_RAIL
        value = s[block + k + _SPECTRUM] + ((value - s[block + k + _SPECTRUM] - 1020) >> 3)
        s[block + k + _SPECTRUM] = value
        if value > top:
            top = value
        k += 4
    s[series + _STRENGTH] += (top - s[series + _STRENGTH] + 16) >> 5


@micropython.viper
def _choose(s: ptr32, beat_us: int):
    # Beats sample breathing, so they cannot show more than half their own rate.
    last = 20_000_000 // beat_us << 2
    if last > _END - 4:
        last = _END - 4
    top = 0
    i = 0
    while i < 3:
        _update_spectrum(s, i, last)
        value = s[i + _STRENGTH] - 410 if s[i + _STRENGTH] > 461 else 51
        s[i + _SHARE] = value
        if value > top:
            top = value
        i += 1
    total = 0
    i = 0
    while i < 3:
        if s[i + _STRENGTH] > s[s[_LEADER] + _STRENGTH] + 256:
            s[_LEADER] = i
        value = (s[i + _SHARE] << 8) // top
        value = value * value >> 8
        s[i + _SHARE] = value * value >> 8
        total += s[i + _SHARE]
        i += 1
    while i:
        i -= 1
        s[i + _SHARE] = s[i + _SHARE] * 768 // total + 85
    k = 4
    while i < _END:
        value = s[i + _SPECTRUM] * s[_SHARE] + s[i + (_SPECTRUM + _END)] * s[_SHARE + 1]
        value = (value + s[i + (_SPECTRUM + 2 * _END)] * s[_SHARE + 2]) >> 10
        s[i + _FUSED] = value
        s[i + _LASTING] += (value - s[i + _LASTING] + 32) >> 6
        if i > 4 and i < last and value > s[k + _FUSED]:
            k = i
        i += 4
    below = s[k + (_FUSED - 4)]
    top = s[k + _FUSED]
    above = s[k + (_FUSED + 4)]
    value = (below + top + above) // 3
    lasting = (s[k + (_LASTING - 4)] + s[k + _LASTING] + s[k + (_LASTING + 4)]) // 3
    s[_PEAK] = k
    s[_PROMINENCE] = value
    plain = 2200
    if s[_SPECTRA] < 60:
        s[_SPECTRA] += 1
        plain = 1720
    if value > plain or lasting > 600 or (s[_CREDIT] and value > 920 and lasting > 360):
        s[_CREDIT] = 32
    elif s[_CREDIT]:
        s[_CREDIT] -= 1
    s[_FOUND] = 0
    if s[_CREDIT] and value > 666 and k > 4 and top >= above:
        below = ((below + 1024) << 10) // s[k + (_WEIGHT - 4)]
        above = ((above + 1024) << 10) // s[k + (_WEIGHT + 4)]
        bend = 2 * (((top + 1024) << 10) // s[k + _WEIGHT]) - below - above
        if bend < 1:
            bend = 1
        value = (_BIN_TENTHS * (above - below) + bend) // (bend << 1)
        s[_FOUND] = _BIN_TENTHS * ((k >> 2) + 1) + (8 if value > 8 else value if value > -8 else -8)


@micropython.viper
def _track(s: ptr32, m: ptr32, row: int):
    """One wider resonator follows the leading series. A breath is where its phase passes zero."""
    k = s[_PEAK]
    before = s[_TRACK_IMAGINARY]
    real = (s[_TRACK_REAL] * s[k + _COSINE] - before * s[k + _SINE]) >> 14
    imaginary = (s[_TRACK_REAL] * s[k + _SINE] + before * s[k + _COSINE]) >> 14
    s[_TRACK_REAL] = real + (m[row + 3 + s[_LEADER]] << 3) - (real * ((k >> 2) + 6) >> 7)
    imaginary -= imaginary * ((k >> 2) + 6) >> 7
    s[_TRACK_IMAGINARY] = imaginary
    if s[_RATE] == 0 or before >= 0 or imaginary < 0:
        return
    age = m[row + 0] + ((_STEP_US >> 4) * imaginary // (imaginary - before) << 4) - s[k + _LEAD_US]
    if s[_LEADER] != _HEIGHT:
        age += m[row + 1] >> 1
    if age < 0:
        age = 0
    period = 600_000_000 // s[_RATE]
    interval = s[_BREATHED_US] - age
    if interval <= period >> 1:
        return
    s[_BREATHED_US] = age
    mark = s[_SINK]
    count = m[mark + _TABLE_COUNT]
    if count < _CAPACITY:
        m[mark + _TABLE_COUNT] = count + 1
        mark += _TABLE_ROWS + count * _MARK_WORDS
        if interval > period + (period >> 2) or interval < period - (period >> 2):
            interval = 0
        # The other words are never written, so they stay 0.
        m[mark + 0] = _KIND_BREATH
        m[mark + 1] = age
        m[mark + 2] = interval
        m[mark + 3] = s[_PROMINENCE] >> 5 if s[_PROMINENCE] < 3200 else 100
        m[mark + 4] = m[row + 2]


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    m[s[_SINK] + _TABLE_COUNT] = 0
    if s[_IDLE_US] < _LONG_AGO_US:
        s[_IDLE_US] += s[_HOP_US]
    if s[_BREATHED_US] < _LONG_AGO_US:
        s[_BREATHED_US] += s[_HOP_US]
    row = s[_SOURCE] + _TABLE_ROWS
    end = row + m[s[_SOURCE] + _TABLE_COUNT] * _ROW_WORDS
    while row < end:
        value = s[_IDLE_US] >> 18
        if s[_IDLE_US] >= _STALE_US and value > s[_MUTED]:
            s[_MUTED] = value if value < 96 else 96
        s[_IDLE_US] = 0
        k = 0
        while k < _END:
            cosine = s[k + _COSINE]
            sine = s[k + _SINE]
            at = k
            value = row + 3
            while at < 3 * _END:
                real = s[at + _REAL]
                imaginary = s[at + _IMAGINARY]
                s[at + _REAL] = ((real * cosine - imaginary * sine) >> 14) + (m[value + 0] << 3)
                s[at + _IMAGINARY] = (real * sine + imaginary * cosine) >> 14
                at += _END
                value += 1
            k += 4
        s[_STEPS] = (s[_STEPS] + 1) & 3
        if s[_STEPS] == 0:
            _choose(s, m[row + 1])
        s[_RATE] = s[_FOUND]
        if s[_MUTED]:
            s[_MUTED] -= 1
            s[_RATE] = 0
        _track(s, m, row)
        row += _ROW_WORDS
    value = s[_RATE] if s[_IDLE_US] < _STALE_US else 0
    m[s[_SINK] + _TABLE_STATE] = _STATE_OK if value else _STATE_NOISY
    m[s[_SINK] + _TABLE_RATE] = value
