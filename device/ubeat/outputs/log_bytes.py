"""Packs events for the log. See shared_specs/log.md."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

_WORDS = const(10)
_CHUNK_HEAD = const(4)


@micropython.viper
def pack(chunk: ptr8, at: int, record: ptr32, latest: ptr32) -> int:
    """Append how a record differs from the latest of its kind, and return the new end."""
    head = at
    at += 2
    changed = 0
    word = 1
    while word < _WORDS:
        change = record[word + 0] - latest[record[0] * _WORDS + word]
        latest[record[0] * _WORDS + word] = record[word + 0]
        if change:
            changed |= 8 << word
            byte = 64 if change < 0 else 0
            if byte:
                change = 0 - change
            byte |= change & 63
            change >>= 6
            while change > 0:
                chunk[at + 0] = byte | 128
                at += 1
                byte = change & 127
                change >>= 7
            chunk[at + 0] = byte
            at += 1
        word += 1
    chunk[head + 0] = (changed & 255) | record[0]
    chunk[head + 1] = changed >> 8
    return at


@micropython.viper
def seal(chunk: ptr8, end: int):
    """Write a chunk's length and check before it."""
    total = 1
    check = 0
    at = _CHUNK_HEAD
    while at < end:
        total += chunk[at + 0]
        check = (check + total) & 0xFFFF
        at += 1
    chunk[0] = (end - _CHUNK_HEAD) & 255
    chunk[1] = (end - _CHUNK_HEAD) >> 8
    chunk[2] = check & 255
    chunk[3] = check >> 8
