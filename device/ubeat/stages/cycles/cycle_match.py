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
# State. PAIR is two words: where each chosen signal's history begins. TOP_AT counts from there.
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

_TABLE_COUNT = const(0)
_TABLE_STATE = const(1)
_TABLE_ROWS = const(3)
_MARK_WORDS = const(9)
_STATE_LEARNING = const(0)
_STATE_OK = const(1)
_STATE_NO_SIGNAL = const(3)
_STANDARD_LAG = const(3)
_STANDARD_COEFFICIENT = const(5)
_STANDARD_FIRST = const(6)
_STANDARD_SECOND = const(7)
_ONE = const(4096)
# The kernel's results follow its job.
_ENERGIES = const(6)
_DOTS = const(8)


def setup(s: "array[int]") -> "Any":
    """The data are each channel's history and then the two templates."""
    data = bytearray(s[_CHANNELS] * s[_HISTORY] + 2 * s[_TAPS])
    words = array("i", range(_DOTS + 2 * (s[_FRAMES] + 2)))
    return backend.load("correlate").correlate, data, words


@micropython.viper
def _coefficient(dot: int, energy: int, other_energy: int) -> int:
    root = 0
    other_root = 0
    bit = 1 << 14
    while bit:
        if (root + bit) * (root + bit) <= energy << 8:
            root += bit
        if (other_root + bit) * (other_root + bit) <= other_energy << 8:
            other_root += bit
        bit >>= 1
    return (dot << 8) // ((root * other_root >> 12) + 1)


@micropython.viper
def _average(s: ptr32, data: ptr8):
    """Cut the quiet history every `lag` frames, around the first signal's peak, and average."""
    taps = s[_TAPS]
    lag = s[_LAG]
    cuts = (s[_QUIET] - taps) // lag
    start = s[_HISTORY] - taps
    highest = -128 * cuts
    best = 0
    phase = 0
    while phase < lag:
        total = 0
        cut = 0
        while cut < cuts:
            total += (data[s[_PAIR] + start + 2 * taps // 5 - phase - cut * lag] ^ 128) - 128
            cut += 1
        if total > highest:
            highest = total
            best = phase
        phase += 1
    i = 0
    while i < 2 * taps:
        at = s[_PAIR + i // taps] + start - best + i % taps
        total = 0
        cut = 0
        while cut < cuts:
            total += (data[at - cut * lag] ^ 128) - 128
            cut += 1
        data[s[_CHANNELS] * s[_HISTORY] + i] = total // cuts & 255
        i += 1


@micropython.viper
def _absorb(s: ptr32, data: ptr8, first_tap: int, terms: int):
    """Judge the cycle's best match by its slopes, then average it into the templates."""
    taps = s[_TAPS]
    template = s[_CHANNELS] * s[_HISTORY]
    anchor = 2 * taps // 5
    cycles = s[_CYCLES] + 1 if s[_CYCLES] < 16 else 16
    s[_CYCLES] = cycles
    weight = cycles + 2 if cycles < 6 else 8
    peak = data[template + anchor] ^ 128
    shift = 0
    if data[template + anchor + 1] ^ 128 > peak:
        shift = 1
    elif data[template + anchor - 1] ^ 128 > peak:
        shift = -1
    dot = 0
    energy = 0
    other_energy = 0
    i = 0
    while i < 2 * taps:
        tap = i % taps
        at = s[_PAIR + i // taps] + s[_TOP_AT] - anchor + tap
        # Bytes offset by 128 have the same differences.
        old = data[template + i] ^ 128
        if tap >= first_tap and tap < first_tap + terms - 1:
            slope = (data[template + i + 1] ^ 128) - old >> 1
            other = (data[at + 1] ^ 128) - (data[at] ^ 128) >> 1
            dot += slope * other
            energy += slope * slope
            other_energy += other * other
        data[template + i] = old + ((data[at + shift] ^ 128) - old + (weight >> 1)) // weight ^ 128
        i += 1
    if cycles > 6:
        cycles = 6
    s[_FIT] += (int(_coefficient(dot, energy, other_energy)) - s[_FIT]) // cycles
    s[_TYPICAL] += (s[_TOP] - s[_TYPICAL]) // cycles
    s[_TOP] = 0


@micropython.viper
def _scan(s: ptr32, m: ptr32, extra: object):
    _, data, words = extra
    job = ptr32(words)
    taps = s[_TAPS]
    count = s[_FRAMES] + 2
    terms = s[_LAG] if s[_LAG] < taps else taps
    lead = 2 * terms // 5
    first_tap = 2 * taps // 5 - lead
    first = s[_HISTORY] - taps + 2 * taps // 5 - count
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
    k = 2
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
        if s[_TOP] and first + k - s[_TOP_AT] > 11 * s[_LAG] >> 4:
            _absorb(s, data, first_tap, terms)
        before = job[_DOTS - 1 + k]
        here = job[_DOTS + k]
        after = job[_DOTS + 1 + k]
        if here > before and here >= after:
            if here > s[_TOP]:
                s[_TOP] = here
                s[_TOP_AT] = first + k
            if here >= s[_THRESHOLD] and here >= 5 * s[_TYPICAL] >> 3:
                offset = (after - before) * 128 // (2 * here - before - after)
                age_us = (s[_HISTORY] - first - k) * s[_FRAME_US] + s[_DELAY_US]
                mark = sink + _TABLE_ROWS + m[sink + _TABLE_COUNT] * _MARK_WORDS
                m[sink + _TABLE_COUNT] += 1
                m[mark + 1] = age_us - (offset * s[_FRAME_US] >> 8)
                m[mark + 3] = 100 * here >> 12 if here < _ONE else 100
                m[mark + 4] = s[_PAIR] // s[_HISTORY]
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
    lag = m[standard + _STANDARD_LAG]
    if lag:
        s[_LAG] = lag
        stale = s[_CYCLES] > 1 and locked == 0 and 16 * s[_FIT] < 9 * needed
        if (stale or s[_LEARNT] == 0) and quiet >= s[_LEARNING] and quiet >= 2 * lag + s[_TAPS]:
            s[_PAIR] = m[standard + _STANDARD_FIRST] * history
            s[_PAIR + 1] = m[standard + _STANDARD_SECOND] * history
            _average(s, data)
            s[_LEARNT] = 1
            s[_CYCLES] = 0
            s[_TOP] = 0
            s[_TYPICAL] = 0
    if s[_LEARNT] and quiet > s[_TAPS] + frames + 2:
        _scan(s, m, extra)
    if locked:
        needed -= needed >> 3
    steady = m[standard + _TABLE_STATE] == _STATE_OK and s[_CYCLES] >= s[_LEAST_CYCLES]
    if steady and s[_FIT] + 4 * m[standard + _STANDARD_COEFFICIENT] >= needed:
        s[_LOCKED] = 1
        s[_DOUBT] = 0
    elif s[_DOUBT] + frames < s[_PATIENCE]:
        s[_DOUBT] += frames
        m[s[_SINK] + _TABLE_STATE] = _STATE_LEARNING
    else:
        m[s[_SINK] + _TABLE_STATE] = _STATE_NO_SIGNAL
