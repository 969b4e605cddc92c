"""Takes frames from the ring that an RP2040's free-running ADC fills."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr16, ptr32

_TAIL = const(0)
_ROUND = const(1)  # How far back the same input's last conversion lies; 0 before the first frame
_FIRST = const(2)
_MASK = const(3)
_STRIDE = const(4)
_CHANNELS = const(5)
_PLACES = const(6)  # For each channel, its turn in a round, and that as a share in Q8


@micropython.viper
def drain(s: ptr32, ring: ptr16, sink: ptr32, frames: int):
    """The inputs take turns, so each is interpolated back to the moment of the first."""
    written = 0
    while frames > 0:
        place = _PLACES
        while place < _PLACES + 2 * s[_CHANNELS]:
            at = s[_TAIL] + s[place + 0]
            value = ring[s[_FIRST] + (at & s[_MASK])]
            before = ring[s[_FIRST] + ((at - s[_ROUND]) & s[_MASK])]
            sink[written + 0] = value + (((before - value) * s[place + 1] + 128) >> 8)
            written += 1
            place += 2
        s[_TAIL] = (s[_TAIL] + s[_STRIDE]) & s[_MASK]
        s[_ROUND] = s[_CHANNELS]
        frames -= 1
