"""Judges one site's beats: their quality, which intervals stand, and the state."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: beat_quality
_FLAG_LOST = const(1)
_FLAG_CLIPPED = const(4)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)
_KIND_BEAT = const(1)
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
_MARK_AMPLITUDE = const(5)
_MARK_WORDS = const(9)
_BEAT_AGE_US = const(0)
_BEAT_AMPLITUDE = const(1)
_BEAT_CREST_US = const(4)
_BEAT_EXCESS = const(5)
_BEAT_CONTRAST = const(6)
_BEAT_DISTANCE = const(7)
_BEAT_NOISINESS = const(8)
_BEAT_LEARNT = const(9)
_BEAT_WORDS = const(10)
_LOST_US = const(3_000_000)
_LONG_AGO_US = const(16_000_000)
_WORST = const(160)
_DOUBT_MEMORY_BITS = const(2)
_FAINT_CONTRAST = const(384)
_JOLT_EXCESS = const(640)
_JOLT_DISTANCE = const(64)
_MOST_EVIDENCE = const(512)
_AFTERMATH_US = const(250_000)
_AFTER_JOLT_US = const(2_000_000)
_SILENCE_US = const(4_000_000)
_PATIENCE_US = const(12_000_000)
_QUALITY_EIGHTHS = const(5)
_GOOD = const(60)
_STEADY = const(76)
_FAIR = const(110)
_REGULAR_SIXTEENTHS = const(3)
_CLEAR_CONTRAST = const(448)
_MOST_CREDIT_CONTRAST = const(1024)
_RHYTHM_BONUS = const(40)
_MOST_STEP = const(48)
_LOCKING_EVIDENCE = const(90)
_SILENCE_FADE_BITS = const(13)
_SOURCE = const(0)
_SINK = const(1)
_HOP_US = const(2)
_CHANNEL = const(3)
_CONTRAST_WEIGHT = const(4)
_NOISE_WEIGHT = const(5)
_EVEN_DOUBT = const(6)
_FIRST_TIMES = const(7)
_LAST_US = const(7)
_CLEAR_US = const(8)
_CALM_US = const(9)
_HOPING_US = const(10)
_TIMES_WORDS = const(4)
_INTERVAL_US = const(11)
_EVIDENCE = const(12)
_MEAN_DOUBT = const(13)
_LOCKED = const(14)
_WARY = const(15)
_REGULAR = const(16)
_LAST_FAITH = const(17)
# End of declared


@micropython.viper
def _judge(s: ptr32, m: ptr32, beat: int):
    at_us = 0 - m[beat + _BEAT_AGE_US]
    interval_us = at_us - s[_LAST_US]
    if interval_us > 2 * _LOST_US:
        interval_us = 2 * _LOST_US
    change_us = interval_us - s[_INTERVAL_US]
    regular = (
        1
        if (change_us if change_us > 0 else 0 - change_us) < interval_us * _REGULAR_SIXTEENTHS >> 4
        else 0
    )
    s[_LAST_US] = at_us
    s[_INTERVAL_US] = interval_us

    doubt = m[beat + _BEAT_DISTANCE]
    contrast = m[beat + _BEAT_CONTRAST]
    shaken = 1 if m[beat + _BEAT_LEARNT] == 1 else 0
    if shaken or interval_us > _LOST_US:
        interval_us = 0
    if contrast < _FAINT_CONTRAST:
        doubt += _FAINT_CONTRAST - contrast >> 1
    if at_us < s[_CLEAR_US]:
        shaken = 1
    elif contrast > _CLEAR_CONTRAST:
        contrast = (
            contrast - _CLEAR_CONTRAST
            if contrast < _CLEAR_CONTRAST + _MOST_CREDIT_CONTRAST
            else _MOST_CREDIT_CONTRAST
        )
        doubt -= contrast * (256 - m[beat + _BEAT_NOISINESS]) * s[_CONTRAST_WEIGHT] >> 16
    if m[beat + _BEAT_EXCESS] > _JOLT_EXCESS and m[beat + _BEAT_DISTANCE] > _JOLT_DISTANCE:
        doubt = _WORST
        shaken = 1
        s[_CALM_US] = _AFTER_JOLT_US
    doubt = 0 if doubt < 0 else _WORST if doubt > _WORST else doubt

    evidence = s[_EVEN_DOUBT] - doubt + _RHYTHM_BONUS * (regular & s[_REGULAR])
    s[_REGULAR] = regular
    evidence = s[_EVIDENCE] + (
        -_MOST_STEP if evidence < -_MOST_STEP else _MOST_STEP if evidence > _MOST_STEP else evidence
    )
    if evidence <= 0 or m[s[_SOURCE] + _TABLE_STATE] == _STATE_NOISY:
        evidence = 0
        s[_LOCKED] = 0
    elif evidence >= _LOCKING_EVIDENCE:
        s[_LOCKED] = 1
    s[_EVIDENCE] = evidence if evidence < _MOST_EVIDENCE else _MOST_EVIDENCE
    s[_MEAN_DOUBT] += doubt - s[_MEAN_DOUBT] >> _DOUBT_MEMORY_BITS
    steady = s[_LOCKED] if s[_MEAN_DOUBT] < _STEADY else 0
    if shaken or (steady and doubt < _GOOD):
        s[_WARY] = shaken

    limit = (_FAIR if regular else _GOOD) - (m[beat + _BEAT_NOISINESS] * s[_NOISE_WEIGHT] >> 8)
    if steady == 0 or doubt >= limit or _WORST - s[_LAST_FAITH] >= limit:
        interval_us = 0
    s[_LAST_FAITH] = 0
    if s[_LOCKED] and (doubt < _GOOD or s[_WARY] == 0):
        s[_LAST_FAITH] = _WORST - doubt
        sink = s[_SINK]
        mark = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _MARK_WORDS
        m[sink + _TABLE_COUNT] += 1
        m[mark + _MARK_KIND] = _KIND_BEAT
        m[mark + _MARK_AGE_US] = 0 - at_us
        m[mark + _MARK_VALUE_US] = interval_us
        m[mark + _MARK_QUALITY] = 100 - (doubt * _QUALITY_EIGHTHS >> 3)
        m[mark + _MARK_CHANNEL] = s[_CHANNEL]
        word = _BEAT_CREST_US
        while word:
            m[mark + (_MARK_AMPLITUDE - _BEAT_AMPLITUDE) + word] = m[beat + word]
            word -= 1


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    k = _FIRST_TIMES
    while k <= _FIRST_TIMES + _TIMES_WORDS - 1:
        if s[k + 0] > -_LONG_AGO_US:
            s[k + 0] -= s[_HOP_US]
        k += 1
    if m[_BUS_FLAGS] & (_FLAG_LOST | (_FLAG_CLIPPED if s[_CONTRAST_WEIGHT] else 0)):
        s[_CLEAR_US] = _AFTERMATH_US
    m[s[_SINK] + _TABLE_COUNT] = 0
    k = 0
    while k < m[s[_SOURCE] + _TABLE_COUNT]:
        _judge(s, m, s[_SOURCE] + _TABLE_ROWS + k * _BEAT_WORDS)
        k += 1

    state = _STATE_NOISY
    if s[_LAST_US] + _SILENCE_US < 0:
        state = _STATE_NO_SIGNAL
        s[_HOPING_US] = 0
        s[_EVIDENCE] -= s[_HOP_US] >> _SILENCE_FADE_BITS
        if s[_EVIDENCE] <= 0:
            s[_EVIDENCE] = 0
            s[_LOCKED] = 0
    elif s[_CALM_US] > 0:
        state = _STATE_MOTION
    elif s[_LOCKED]:
        s[_HOPING_US] = -_LONG_AGO_US
        if s[_MEAN_DOUBT] < _STEADY:
            state = _STATE_OK
    elif s[_HOPING_US] + _PATIENCE_US > 0:
        state = _STATE_LEARNING
    m[s[_SINK] + _TABLE_STATE] = state
    m[s[_SINK] + _TABLE_RATE] = 0
