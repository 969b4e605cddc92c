"""Assembles frames from the LSM6DSOX's FIFO records: a tag and three words each."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32

_CHANNELS = const(0)
_HELD = const(1)
_PAIRED = const(2)
_FRAME = const(3)

_GYROSCOPE = const(1)
_ACCELEROMETER = const(2)


@micropython.viper
def assemble(s: ptr32, source: ptr8, sink: ptr32, records: int) -> int:
    """Return how many frames were written, or -1 if the records are out of step."""
    channels = s[_CHANNELS]
    whole = _ACCELEROMETER if channels == 3 else _ACCELEROMETER | _GYROSCOPE
    frames = 0
    at = 0
    while at < 7 * records:
        tag = source[at + 0] >> 3
        if tag != _ACCELEROMETER and (tag != _GYROSCOPE or channels == 3):
            return -1
        # One sensor may start before the other, but later each record has its partner.
        if s[_HELD] & tag and s[_PAIRED]:
            return -1
        s[_HELD] |= tag
        i = 0
        while i < 3:
            value = ((source[at + 2 + 2 * i] ^ 128) << 8) + source[at + 1 + 2 * i] - 32768
            s[_FRAME + i + (3 if tag == _GYROSCOPE else 0)] = value
            i += 1
        if s[_HELD] == whole:
            s[_HELD] = 0
            s[_PAIRED] = 1
            i = 0
            while i < channels:
                sink[frames * channels + i] = s[_FRAME + i]
                i += 1
            frames += 1
        at += 7
    return frames
