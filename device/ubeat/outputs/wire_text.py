"""Writes the wire protocol's lines, and queues them. See shared_specs/wire.md."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

# Declared: wire_line
_NUMBER = const(0)
_FIRST = const(1)
_COUNT = const(2)
_CHANNELS = const(3)
_FRAME = const(4)
_FRAME_REST = const(5)
# End of declared

# Declared: line_queue
_START = const(0)
_END = const(1)
_SIZE = const(2)
_PAD_TO = const(3)
# End of declared

# In a template, 0 ends it, 1 stands for the samples, 2 for the number of their first frame, and a
# byte from 128 for the word whose index is in its low four bits, with these flags. 3 comes before
# a word's index, a value and a length: so many bytes are skipped unless the word has that value.
_SAMPLES = const(1)
_FRAME_NUMBER = const(2)
_ONLY_IF = const(3)
_WORD = const(0x80)
_OPTIONAL = const(0x40)
_WIDE = const(0x20)
_TENTHS = const(0x10)

_SPACE = const(32)
_ZERO = const(48)


@micropython.viper
def _decimal(text: ptr8, at: int, value: int, least_digits: int) -> int:
    if value < 0:
        text[at + 0] = 45
        at += 1
        value = 0 - value
    end = at
    while value or end < at + least_digits:
        # A Cortex-M0 cannot divide, and for small values the product is exact.
        tenth = value * 6554 >> 16 if value < 16384 else value // 10
        text[end + 0] = value - tenth * 10 + _ZERO
        value = tenth
        end += 1
    i = end - 1
    while at < i:
        value = text[at + 0]
        text[at + 0] = text[i + 0]
        text[i + 0] = value
        at += 1
        i -= 1
    return end


@micropython.viper
def render(text: ptr8, template: ptr8, words: ptr32, own: ptr32) -> int:
    """Fill in a template and return the line's length. A negative line number leaves it bare."""
    at = 0
    if own[_NUMBER] >= 0:
        text[0] = 36
        at = int(_decimal(text, 1, own[_NUMBER], 1)) + 1
        text[at - 1] = _SPACE
    field = at
    read = 0
    code = template[0]
    while code:
        if code == _SAMPLES:
            i = 0
            value = 0
            while i < own[_COUNT]:
                text[at + 0] = 44 if value else _SPACE
                value = value + 1 if value + 1 < own[_CHANNELS] else 0
                at = int(_decimal(text, at + 1, words[own[_FIRST] + i], 1))
                i += 1
        elif code == _FRAME_NUMBER:
            if own[_FRAME]:
                at = int(_decimal(text, at, own[_FRAME], 1))
            at = int(_decimal(text, at, own[_FRAME_REST], 4 if own[_FRAME] else 1))
        elif code == _ONLY_IF:
            read += 3
            if words[template[read - 2]] != template[read - 1]:
                read += template[read + 0]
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
                    at = int(_decimal(text, at, value, 1))
                    digits = 4
                value = words[(code & 15) + 1]
            if code & _OPTIONAL and value == 0:
                at = field
            else:
                at = int(_decimal(text, at, value, digits))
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
