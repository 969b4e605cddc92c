"""What `qrs` and `upstroke` share. It is no stage itself."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: qrs
_WAVE_AGE_US = const(0)
_WAVE_AMPLITUDE = const(1)
_WAVE_SLOPE = const(2)
_WAVE_PLACE = const(7)
_LARGEST_SIZE = const(536_870_912)
_UP_AT = const(3)
_DOWN_AT = const(4)
_WINDOW = const(0)
_FRAME_US = const(4)
_OLDEST_US = const(5)
_SLOPE_GAIN = const(6)
# End of declared


@micropython.viper
def finish(s: ptr32, m: ptr32, row: int):
    """Give a wave its age, and undo the gain on its amplitude and slope."""
    m[row + _WAVE_AGE_US] = s[_OLDEST_US] - (m[row + _WAVE_PLACE] * s[_FRAME_US] >> 8)
    m[row + _WAVE_SLOPE] = m[row + _WAVE_SLOPE] * s[_SLOPE_GAIN] >> 8
    down = m[s[_WINDOW] + _DOWN_AT]
    word = _WAVE_AMPLITUDE
    while word <= _WAVE_SLOPE:
        size = m[row + word] >> m[s[_WINDOW] + _UP_AT]
        m[row + word] = size << down if size < _LARGEST_SIZE >> down else _LARGEST_SIZE
        word += 1
