"""Judges the beats of one site's path: their quality, which intervals stand, and the state."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: pulse_quality
_FLAG_LOST = const(1)
_FLAG_CLIPPED = const(4)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_MOTION = const(2)
_STATE_NO_SIGNAL = const(3)
_STATE_NOISY = const(5)
_KIND_BEAT = const(1)
_REASON_HUM = const(3)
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
_MARK_AMPLITUDE = const(5)
_MARK_WORDS = const(9)
_PULSE_AGE_US = const(0)
_PULSE_AMPLITUDE = const(1)
_PULSE_CREST_US = const(4)
_PULSE_LENGTH = const(5)
_PULSE_CONTRAST = const(6)
_PULSE_DISTANCE = const(7)
_PULSE_EXCESS = const(8)
_PULSE_RIVAL = const(9)
_PULSE_WORDS = const(10)
_LONGEST_US = const(3_300_000)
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
_OCTAVE = const(256)
_TWIN_RIVAL = const(512)
_QUALITY_EIGHTHS = const(5)
_EVEN_DOUBT = const(108)
_UNEVEN_WEIGHT = const(128)
_MOST_UNEVEN = const(64)
_MOST_STEP = const(60)
_LOCKING_EVIDENCE = const(112)
_TONE_DISTANCE = const(32)
_REPEAT_LENGTH = const(38)
_RHYTHM_BITS = const(4)
_MOST_ODD = const(128)
_FILLED_LENGTH = const(-112)
_HARMLESS_DROP = const(192)
_SWELL_US = const(170_000)
_SWELL_BITS = const(8)
_HARMLESS_RIVAL = const(40)
_RIVAL_WEIGHT = const(232)
_ODD_WEIGHT = const(116)
_LONG_LENGTH = const(56)
_LONG_WEIGHT = const(120)
_STEADY_UNREST = const(22)
_UNREST_BITS = const(3)
_DOUBT_WEIGHT = const(120)
_SWING_WEIGHT = const(72)
_MOST_RISK = const(186)
_SENDING_DOUBT = const(232)
_WITHHELD_BITS = const(3)
_MOST_WITHHELD = const(122)
_TWIN_WITHHELD = const(640)
_STEADY_DOUBT = const(92)
_SOURCE = const(0)
_SINK = const(1)
_HOP_US = const(2)
_CHANNEL = const(3)
_DECIDED_US = const(4)
_FIRST_TIMES = const(5)
_LAST_US = const(5)
_GAP_US = const(6)
_CLEAR_US = const(7)
_CALM_US = const(8)
_HOPING_US = const(9)
_TIMES_WORDS = const(5)
_LENGTHS = const(10)
_USUAL = const(13)
_UNREST = const(14)
_LAST_EXCESS = const(15)
_SWING = const(16)
_EVIDENCE = const(17)
_MEAN_DOUBT = const(18)
_WITHHELD = const(19)
_LOCKED = const(20)
_TONE = const(21)
_LAST_FAITH = const(22)
# End of declared


@micropython.viper
def _size(value: int, most: int) -> int:
    if value < 0:
        value = 0 - value
    return value if value < most else most


@micropython.viper
def _risk(s: ptr32, m: ptr32, beat: int, doubt: int) -> int:
    """Weigh the evidence for a heart, and say how unsafe the rhythm makes this interval."""
    length = m[beat + _PULSE_LENGTH]
    change = int(_size(length - s[_LENGTHS], _MOST_UNEVEN))
    if s[_LOCKED] == 0:
        s[_USUAL] = length
    off = length - s[_USUAL]
    uneven = change
    if int(_size(length - s[_LENGTHS + 1], _OCTAVE)) < _REPEAT_LENGTH:
        if int(_size(s[_LENGTHS] - s[_LENGTHS + 2], _OCTAVE)) < _REPEAT_LENGTH:
            off = 0
            uneven = 0
    s[_LENGTHS + 2] = s[_LENGTHS + 1]
    s[_LENGTHS + 1] = s[_LENGTHS]
    s[_LENGTHS] = length

    gain = _EVEN_DOUBT - doubt - (_UNEVEN_WEIGHT * uneven >> 8)
    evidence = int(_size(gain, _MOST_STEP))
    evidence = s[_EVIDENCE] + (evidence if gain > 0 else 0 - evidence)
    s[_TONE] = 0
    if m[s[_SOURCE] + _TABLE_STATE] == _STATE_NOISY:
        evidence = 0
        s[_TONE] = 1 if m[beat + _PULSE_DISTANCE] < _TONE_DISTANCE else 0
    if evidence <= 0:
        evidence = 0
        s[_LOCKED] = 0
    elif evidence >= _LOCKING_EVIDENCE:
        s[_LOCKED] = 1
    s[_EVIDENCE] = int(_size(evidence, _MOST_EVIDENCE))

    s[_MEAN_DOUBT] += doubt - s[_MEAN_DOUBT] >> _DOUBT_MEMORY_BITS
    swing = m[beat + _PULSE_EXCESS] - s[_LAST_EXCESS]
    s[_SWING] += (swing if swing > 0 else 0 - swing) - s[_SWING] >> _DOUBT_MEMORY_BITS
    s[_LAST_EXCESS] = m[beat + _PULSE_EXCESS]
    risk = _ODD_WEIGHT * int(_size(off, _MOST_ODD))
    risk += _DOUBT_WEIGHT * s[_MEAN_DOUBT] + _SWING_WEIGHT * s[_SWING]
    if m[beat + _PULSE_RIVAL] > _HARMLESS_RIVAL:
        risk += _RIVAL_WEIGHT * (m[beat + _PULSE_RIVAL] - _HARMLESS_RIVAL)
    if off > _LONG_LENGTH and s[_UNREST] > _STEADY_UNREST:
        risk += _LONG_WEIGHT * (off - _LONG_LENGTH) * (s[_UNREST] - _STEADY_UNREST) >> _UNREST_BITS
    s[_USUAL] += length - s[_USUAL] >> _RHYTHM_BITS
    s[_UNREST] += change - s[_UNREST] >> _RHYTHM_BITS
    return risk >> 8


@micropython.viper
def _judge(s: ptr32, m: ptr32, beat: int):
    interval_us = 0 - m[beat + _PULSE_AGE_US] - s[_LAST_US]
    s[_LAST_US] += interval_us
    doubt = m[beat + _PULSE_DISTANCE]
    if m[beat + _PULSE_EXCESS] > _JOLT_EXCESS or m[_BUS_FLAGS] & _FLAG_CLIPPED:
        if doubt > _JOLT_DISTANCE:
            doubt = _WORST
            s[_CALM_US] = _AFTER_JOLT_US
    if s[_GAP_US] < s[_LAST_US] and s[_LAST_US] < s[_CLEAR_US]:
        doubt = _WORST
    if m[beat + _PULSE_CONTRAST] < _FAINT_CONTRAST:
        doubt += _FAINT_CONTRAST - m[beat + _PULSE_CONTRAST] >> 1
    if m[beat + _PULSE_CREST_US] == 0:
        doubt = _WORST
    elif m[beat + _PULSE_CREST_US] > _SWELL_US:
        doubt += m[beat + _PULSE_CREST_US] - _SWELL_US >> _SWELL_BITS
    drop = s[_LAST_EXCESS] - m[beat + _PULSE_EXCESS]
    if drop > _HARMLESS_DROP and m[beat + _PULSE_LENGTH] > _FILLED_LENGTH:
        doubt += drop - _HARMLESS_DROP >> 1
    doubt = int(_size(doubt, _WORST))
    risk = _WORST + 1 - s[_LAST_FAITH]
    risk = int(_risk(s, m, beat, doubt)) + (risk if risk > doubt else doubt)
    if risk >= _MOST_RISK or interval_us > _LONGEST_US or s[_LAST_FAITH] == 0:
        interval_us = 0
    s[_LAST_FAITH] = 0
    if s[_LOCKED] == 0:
        s[_WITHHELD] = 0
        return
    risk = 0 if interval_us else _TWIN_WITHHELD if m[beat + _PULSE_RIVAL] == _TWIN_RIVAL else 256
    s[_WITHHELD] += risk - s[_WITHHELD] >> _WITHHELD_BITS
    if doubt + (s[_MEAN_DOUBT] >> 1) < _SENDING_DOUBT:
        s[_LAST_FAITH] = _WORST + 1 - doubt
        sink = s[_SINK]
        mark = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _MARK_WORDS
        m[sink + _TABLE_COUNT] += 1
        m[mark + _MARK_KIND] = _KIND_BEAT
        m[mark + _MARK_AGE_US] = m[beat + _PULSE_AGE_US]
        m[mark + _MARK_VALUE_US] = interval_us
        m[mark + _MARK_QUALITY] = 100 - (doubt * _QUALITY_EIGHTHS >> 3)
        m[mark + _MARK_CHANNEL] = s[_CHANNEL]
        word = _PULSE_CREST_US
        while word:
            m[mark + (_MARK_AMPLITUDE - _PULSE_AMPLITUDE) + word] = m[beat + word]
            word -= 1


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    k = _FIRST_TIMES
    while k < _FIRST_TIMES + _TIMES_WORDS:
        if s[k + 0] > -_LONG_AGO_US:
            s[k + 0] -= s[_HOP_US]
        k += 1
    if m[_BUS_FLAGS] & _FLAG_LOST:
        if s[_CLEAR_US] + s[_DECIDED_US] + s[_HOP_US] < 0:
            s[_GAP_US] = 0 - s[_HOP_US] - _AFTERMATH_US
        s[_CLEAR_US] = _AFTERMATH_US
    m[s[_SINK] + _TABLE_COUNT] = 0
    k = 0
    while k < m[s[_SOURCE] + _TABLE_COUNT]:
        _judge(s, m, s[_SOURCE] + _TABLE_ROWS + k * _PULSE_WORDS)
        k += 1

    state = _STATE_NOISY
    reason = 0
    if s[_LAST_US] + s[_DECIDED_US] + _SILENCE_US < 0:
        state = _STATE_NO_SIGNAL
        s[_HOPING_US] = 0
        s[_EVIDENCE] = 0
        s[_LOCKED] = 0
    elif s[_CALM_US] > 0:
        state = _STATE_MOTION
    elif s[_LOCKED]:
        s[_HOPING_US] = -_LONG_AGO_US
        if s[_MEAN_DOUBT] < _STEADY_DOUBT:
            if s[_WITHHELD] < _MOST_WITHHELD:
                state = _STATE_OK
            else:
                reason = _REASON_UNCLEAR
    elif s[_HOPING_US] + _PATIENCE_US > 0:
        state = _STATE_LEARNING
    elif s[_TONE]:
        reason = _REASON_HUM
    m[s[_SINK] + _TABLE_STATE] = state
    m[s[_SINK] + _TABLE_RATE] = 0 - reason
