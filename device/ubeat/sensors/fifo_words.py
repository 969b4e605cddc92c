"""Unpacks frames of signed 16-bit words, as sensors' FIFOs hold them."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

_AT = const(0)
_SIZE = const(1)
_CHANNELS = const(2)
_FRAME_BYTES = const(3)
_HIGH_BYTE = const(4)
_FIRST_SINK = const(5)
_PLACES = const(6)  # For each channel, where its word begins in a frame


@micropython.viper
def unpack(s: ptr32, source: ptr8, sink: ptr32, frames: int):
    """Read on from byte `s[_AT]`, wrapping at the end."""
    high = s[_HIGH_BYTE]
    at = s[_AT]
    written = s[_FIRST_SINK]
    while frames > 0:
        place = _PLACES
        while place < _PLACES + s[_CHANNELS]:
            byte = at + s[place + 0]
            sink[written + 0] = ((source[byte + high] ^ 128) << 8) + source[byte + 1 - high] - 32768
            place += 1
            written += 1
        at += s[_FRAME_BYTES]
        if at >= s[_SIZE]:
            at = 0
        frames -= 1
    s[_AT] = at
