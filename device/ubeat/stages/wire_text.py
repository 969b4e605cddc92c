"""Writes the wire protocol's lines, and queues them. See shared_specs/wire.md."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

# The writer's own words.
_NUMBER = const(0)
_FIRST = const(1)
_COUNT = const(2)
_CHANNELS = const(3)
# A queue's own words.
_START = const(0)
_END = const(1)
_SIZE = const(2)
_PAD_TO = const(3)

# In a template, 0 ends it, 1 stands for the samples, and a byte from 128 for the word whose index
# is in its low four bits, with these flags.
_SAMPLES = const(1)
_WORD = const(0x80)
_OPTIONAL = const(0x40)
_WIDE = const(0x20)
_TENTHS = const(0x10)

_SPACE = const(32)
_ZERO = const(48)


@micropython.viper
def _decimal(line: object, at: int, value: int, least_digits: int) -> int:
    text = ptr8(line)
    if value < 0:
        text[at + 0] = 45
        at += 1
        value = 0 - value
    end = at + 1
    power = 1
    tenth = value // 10
    while power <= tenth:
        power *= 10
        end += 1
    if end < at + least_digits:
        end = at + least_digits
    i = end
    while i > at:
        i -= 1
        tenth = value // 10
        text[i + 0] = _ZERO + value - tenth * 10
        value = tenth
    return end


@micropython.viper
def render(line: object, template: ptr8, words: ptr32, own: ptr32, samples: ptr32) -> int:
    """Fill in a template and return the line's length. A negative line number leaves it bare."""
    text = ptr8(line)
    at = 0
    if own[_NUMBER] >= 0:
        text[0] = 36
        at = int(_decimal(line, 1, own[_NUMBER], 1)) + 1
        text[at - 1] = _SPACE
    field = at
    read = 0
    code = template[0]
    while code:
        if code == _SAMPLES:
            i = 0
            while i < own[_COUNT]:
                text[at + 0] = 44 if i % own[_CHANNELS] else _SPACE
                at = int(_decimal(line, at + 1, samples[own[_FIRST] + i], 1))
                i += 1
        elif code < _WORD:
            if code == _SPACE:
                field = at
            text[at + 0] = code
            at += 1
        else:
            value = words[code & 15]
            digits = 2 if code & _TENTHS else 1
            if code & _WIDE:  # This word counts ten thousands, and the next one the rest.
                if value:
                    at = int(_decimal(line, at, value, 1))
                    digits = 4
                value = words[(code & 15) + 1]
            if code & _OPTIONAL and value == 0:
                at = field
            else:
                at = int(_decimal(line, at, value, digits))
                if code & _TENTHS:
                    text[at + 0] = text[at - 1]
                    text[at - 1] = 46
                    at += 1
        read += 1
        code = template[read + 0]
    if own[_NUMBER] < 0:
        return at
    crc = 0xFFFF
    i = 1
    while i < at:
        code = (crc >> 8) ^ text[i + 0]
        code ^= code >> 4
        crc = ((crc << 8) ^ (code << 12) ^ (code << 5) ^ code) & 0xFFFF
        i += 1
    text[at + 0] = _SPACE
    text[at + 1] = 42
    i = at + 6
    while i > at + 2:
        i -= 1
        code = crc & 15
        text[i + 0] = code + (_ZERO if code < 10 else 55)
        crc >>= 4
    return at + 6


@micropython.viper
def enqueue(queue: ptr8, own: ptr32, line: ptr8, length: int) -> int:
    """Append a line, its padding and its end. Return 0 if there is no room."""
    padded = (length + 1 + own[_PAD_TO]) // own[_PAD_TO] * own[_PAD_TO]
    start = own[_START]
    end = own[_END]
    if end - start + padded > own[_SIZE]:
        return 0
    if start == end or end + padded > own[_SIZE]:
        end -= start
        i = 0
        while i < end:
            queue[i + 0] = queue[start + i]
            i += 1
        own[_START] = 0
    i = 0
    while i < padded:
        queue[end + i] = line[i + 0] if i < length else _SPACE
        i += 1
    end += padded
    queue[end - 2] = 13
    queue[end - 1] = 10
    own[_END] = end
    return 1
