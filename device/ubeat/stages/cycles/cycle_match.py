"""Learns an averaged cycle of two signals, and finds where it recurs."""

from array import array

import micropython
from micropython import const

from ubeat import backend
from ubeat.stages.filters.byte_history import dots, slide

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from viper import ptr8, ptr32

# Declared: cycle_match
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NO_SIGNAL = const(3)
_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_MARK_AGE_US = const(1)
_MARK_QUALITY = const(3)
_MARK_CHANNEL = const(4)
_MARK_WORDS = const(9)
_BEST_QUALITY = const(100)
_VERTEX_BITS = const(8)
_LAG_AT = const(3)
_COEFFICIENT_AT = const(5)
_FIRST_AT = const(6)
_SECOND_AT = const(7)
_FULL_COEFFICIENT = const(1024)
_HALF_FRAME = const(128)
_ANCHOR_FIFTHS = const(2)
_LEAST_CUTS = const(2)
_MOST_CYCLES = const(16)
_FIT_CYCLES = const(6)
_FIRST_WEIGHT = const(2)
_MOST_WEIGHT = const(8)
_CYCLE_ENDS_SIXTEENTHS = const(11)
_TYPICAL_EIGHTHS = const(5)
_STALE_SIXTEENTHS = const(9)
_LOCKED_BITS = const(3)
_SIGNALS = const(2)
_NEIGHBOURS = const(2)
_ONE_BITS = const(12)
_ENERGY_BITS = const(8)
_ROOT_BITS = const(15)
_SIGN_BIT = const(128)
_BYTE_MASK = const(255)
_ENERGIES = const(6)
_ONE = const(4096)
_DOTS = const(8)
_SOURCE = const(0)
_SINK = const(1)
_LOUDNESS = const(2)
_STANDARD = const(3)
_CHANNELS = const(4)
_FRAMES = const(5)
_FRAME_US = const(6)
_DELAY_US = const(7)
_TAPS = const(8)
_HISTORY = const(9)
_LEARNING = const(10)
_PATIENCE = const(11)
_THRESHOLD = const(12)
_LEAST_EVIDENCE = const(13)
_LEAST_CYCLES = const(14)
_QUIET = const(15)
_DOUBT = const(16)
_CYCLES = const(17)
_FIT = const(18)
_TYPICAL = const(19)
_TOP = const(20)
_TOP_AT = const(21)
_LAG = const(22)
_LEARNT = const(23)
_LOCKED = const(24)
_BEFORE = const(25)
_HERE = const(26)
_PAIR = const(27)
# End of declared


def setup(s: "array[int]") -> "Any":
    """The data are each channel's history and then the two templates."""
    data = bytearray(s[_CHANNELS] * s[_HISTORY] + _SIGNALS * s[_TAPS])
    words = array("i", range(_DOTS + _SIGNALS * (s[_FRAMES] + _NEIGHBOURS)))
    return backend.load("correlate").correlate, data, words


@micropython.viper
def _coefficient(dot: int, energy: int, other_energy: int) -> int:
    root = 0
    other_root = 0
    bit = 1 << (_ROOT_BITS - 1)
    while bit:
        if (root + bit) * (root + bit) <= energy << _ENERGY_BITS:
            root += bit
        if (other_root + bit) * (other_root + bit) <= other_energy << _ENERGY_BITS:
            other_root += bit
        bit >>= 1
    return (dot << _ENERGY_BITS) // ((root * other_root >> _ONE_BITS) + 1)


@micropython.viper
def _average(s: ptr32, data: ptr8):
    """Cut the quiet history every `lag` frames, around the first signal's peak, and average."""
    taps = s[_TAPS]
    lag = s[_LAG]
    cuts = (s[_QUIET] - taps) // lag
    start = s[_HISTORY] - taps
    highest = (0 - _SIGN_BIT) * cuts
    best = 0
    phase = 0
    while phase < lag:
        total = 0
        cut = 0
        while cut < cuts:
            total += (
                data[s[_PAIR] + start + _ANCHOR_FIFTHS * taps // 5 - phase - cut * lag] ^ _SIGN_BIT
            ) - _SIGN_BIT
            cut += 1
        if total > highest:
            highest = total
            best = phase
        phase += 1
    i = 0
    while i < _SIGNALS * taps:
        at = s[_PAIR + i // taps] + start - best + i % taps
        total = 0
        cut = 0
        while cut < cuts:
            total += (data[at - cut * lag] ^ _SIGN_BIT) - _SIGN_BIT
            cut += 1
        data[s[_CHANNELS] * s[_HISTORY] + i] = total // cuts & _BYTE_MASK
        i += 1


@micropython.viper
def _absorb(s: ptr32, data: ptr8, first_tap: int, terms: int):
    """Judge the cycle's best match by its slopes, then average it into the templates."""
    taps = s[_TAPS]
    template = s[_CHANNELS] * s[_HISTORY]
    anchor = _ANCHOR_FIFTHS * taps // 5
    cycles = s[_CYCLES] + 1 if s[_CYCLES] < _MOST_CYCLES else _MOST_CYCLES
    s[_CYCLES] = cycles
    weight = cycles + _FIRST_WEIGHT if cycles < _MOST_WEIGHT - _FIRST_WEIGHT else _MOST_WEIGHT
    peak = data[template + anchor] ^ _SIGN_BIT
    shift = 0
    if data[template + anchor + 1] ^ _SIGN_BIT > peak:
        shift = 1
    elif data[template + anchor - 1] ^ _SIGN_BIT > peak:
        shift = -1
    dot = 0
    energy = 0
    other_energy = 0
    i = 0
    while i < _SIGNALS * taps:
        tap = i % taps
        at = s[_PAIR + i // taps] + s[_TOP_AT] - anchor + tap
        # Bytes offset by 128 have the same differences.
        old = data[template + i] ^ _SIGN_BIT
        if tap >= first_tap and tap < first_tap + terms - 1:
            slope = (data[template + i + 1] ^ _SIGN_BIT) - old >> 1
            other = (data[at + 1] ^ _SIGN_BIT) - (data[at] ^ _SIGN_BIT) >> 1
            dot += slope * other
            energy += slope * slope
            other_energy += other * other
        data[template + i] = (
            old + ((data[at + shift] ^ _SIGN_BIT) - old + (weight >> 1)) // weight ^ _SIGN_BIT
        )
        i += 1
    if cycles > _FIT_CYCLES:
        cycles = _FIT_CYCLES
    s[_FIT] += (int(_coefficient(dot, energy, other_energy)) - s[_FIT]) // cycles
    s[_TYPICAL] += (s[_TOP] - s[_TYPICAL]) // cycles
    s[_TOP] = 0


@micropython.viper
def _scan(s: ptr32, m: ptr32, extra: object):
    _, data, words = extra
    job = ptr32(words)
    taps = s[_TAPS]
    count = s[_FRAMES] + _NEIGHBOURS
    terms = s[_LAG] if s[_LAG] < taps else taps
    lead = _ANCHOR_FIFTHS * terms // 5
    first_tap = _ANCHOR_FIFTHS * taps // 5 - lead
    first = s[_HISTORY] - taps + _ANCHOR_FIFTHS * taps // 5 - count
    pattern = s[_CHANNELS] * s[_HISTORY] + first_tap
    one = s[_PAIR] + first - lead
    two = s[_PAIR + 1] + first - lead
    dots(extra, pattern, one, terms, count, _DOTS)
    dots(extra, pattern + taps, two, terms, count, _DOTS + count)
    dots(extra, pattern, pattern, terms, 1, _ENERGIES)
    dots(extra, pattern + taps, pattern + taps, terms, 1, _ENERGIES + 1)
    energy = job[_ENERGIES] + job[_ENERGIES + 1]
    # With a changed template, a peak could fall between the last scan and a fresh start.
    job[_DOTS] = s[_BEFORE]
    job[_DOTS + 1] = s[_HERE]
    k = _NEIGHBOURS
    while k < count:
        dots(extra, one + k, one + k, terms, 1, _ENERGIES)
        dots(extra, two + k, two + k, terms, 1, _ENERGIES + 1)
        dot = job[_DOTS + k] + job[_DOTS + count + k]
        job[_DOTS + k] = int(_coefficient(dot, energy, job[_ENERGIES] + job[_ENERGIES + 1]))
        k += 1
    s[_BEFORE] = job[_DOTS - 2 + count]
    s[_HERE] = job[_DOTS - 1 + count]
    sink = s[_SINK]
    k = 1
    while k < count - 1:
        if s[_TOP] and first + k - s[_TOP_AT] > _CYCLE_ENDS_SIXTEENTHS * s[_LAG] >> 4:
            _absorb(s, data, first_tap, terms)
        before = job[_DOTS - 1 + k]
        here = job[_DOTS + k]
        after = job[_DOTS + 1 + k]
        if here > before and here >= after:
            if here > s[_TOP]:
                s[_TOP] = here
                s[_TOP_AT] = first + k
            if here >= s[_THRESHOLD] and here >= _TYPICAL_EIGHTHS * s[_TYPICAL] >> 3:
                offset = (after - before) * _HALF_FRAME // (2 * here - before - after)
                age_us = (s[_HISTORY] - first - k) * s[_FRAME_US] + s[_DELAY_US]
                mark = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _MARK_WORDS
                m[sink + _TABLE_COUNT] += 1
                m[mark + _MARK_AGE_US] = age_us - (offset * s[_FRAME_US] >> _VERTEX_BITS)
                m[mark + _MARK_QUALITY] = (
                    _BEST_QUALITY * here >> _ONE_BITS if here < _ONE else _BEST_QUALITY
                )
                m[mark + _MARK_CHANNEL] = s[_PAIR] // s[_HISTORY]
        k += 1


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    data = extra[1]
    frames = s[_FRAMES]
    history = s[_HISTORY]
    standard = s[_STANDARD]
    slide(m, s[_SOURCE], s[_CHANNELS], frames, data, history)
    state = m[s[_LOUDNESS] + _TABLE_STATE]
    m[s[_SINK] + _TABLE_COUNT] = 0
    m[s[_SINK] + _TABLE_STATE] = state
    locked = s[_LOCKED]
    s[_LOCKED] = 0
    if state != _STATE_OK:
        s[_QUIET] = 0
        s[_DOUBT] = 0
        s[_CYCLES] = 0
        s[_TOP] = 0
        return
    if s[_TOP]:
        s[_TOP_AT] -= frames
    quiet = s[_QUIET] + frames if s[_QUIET] + frames < history else history
    s[_QUIET] = quiet
    needed = s[_LEAST_EVIDENCE]
    lag = m[standard + _LAG_AT]
    if lag:
        s[_LAG] = lag
        stale = s[_CYCLES] > 1 and locked == 0 and 16 * s[_FIT] < _STALE_SIXTEENTHS * needed
        if (
            (stale or s[_LEARNT] == 0)
            and quiet >= s[_LEARNING]
            and quiet >= _LEAST_CUTS * lag + s[_TAPS]
        ):
            s[_PAIR] = m[standard + _FIRST_AT] * history
            s[_PAIR + 1] = m[standard + _SECOND_AT] * history
            _average(s, data)
            s[_LEARNT] = 1
            s[_CYCLES] = 0
            s[_TOP] = 0
            s[_TYPICAL] = 0
    if s[_LEARNT] and quiet > s[_TAPS] + frames + _NEIGHBOURS:
        _scan(s, m, extra)
    if locked:
        needed -= needed >> _LOCKED_BITS
    steady = m[standard + _TABLE_STATE] == _STATE_OK and s[_CYCLES] >= s[_LEAST_CYCLES]
    if steady and s[_FIT] + _ONE // _FULL_COEFFICIENT * m[standard + _COEFFICIENT_AT] >= needed:
        s[_LOCKED] = 1
        s[_DOUBT] = 0
    elif s[_DOUBT] + frames < s[_PATIENCE]:
        s[_DOUBT] += frames
        m[s[_SINK] + _TABLE_STATE] = _STATE_LEARNING
    else:
        m[s[_SINK] + _TABLE_STATE] = _STATE_NO_SIGNAL
