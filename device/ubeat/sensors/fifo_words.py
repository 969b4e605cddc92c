"""Unpacks frames of signed 16-bit words, as sensors' FIFOs hold them."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

_AT = const(0)
_SIZE = const(1)
_CHANNELS = const(2)
_HIGH_BYTE = const(3)
_FIRST_WORD = const(4)


@micropython.viper
def unpack(s: ptr32, source: ptr8, sink: ptr32, frames: int):
    """Read on from byte `s[_AT]`, wrapping at the end. Each frame is rotated to its first word."""
    channels = s[_CHANNELS]
    high = s[_HIGH_BYTE]
    at = s[_AT]
    word = s[_FIRST_WORD]
    written = 0
    while written < frames * channels:
        end = written + channels
        while written < end:
            byte = at + 2 * word
            sink[written + 0] = ((source[byte + high] ^ 128) << 8) + source[byte + 1 - high] - 32768
            word = word + 1 if word + 1 < channels else 0
            written += 1
        at += 2 * channels
        if at >= s[_SIZE]:
            at = 0
    s[_AT] = at
