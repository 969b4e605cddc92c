"""Unpacks the MAX30102's FIFO: red and then infrared, 18 bits in three bytes each."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr8, ptr32


@micropython.viper
def unpack(source: ptr8, sink: ptr32, frames: int, channels: int):
    """Infrared is channel 0."""
    written = 0
    frame = 0
    while frame < frames:
        at = 6 * frame + 3
        frame += 1
        while written < frame * channels:
            sink[written + 0] = (source[at + 0] & 3) << 16 | source[at + 1] << 8 | source[at + 2]
            written += 1
            at -= 3
