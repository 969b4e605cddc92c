"""The shapes of waves, for `thresholds` and `pulse_path`. It is no stage itself."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: thresholds
_WAVE_PLACE = const(7)
_TAP_BITS = const(4)
_SHAPE_BITS = const(11)
_VALUES_AT = const(5)
_TAPS = const(16)
_WINDOW = const(0)
_SHAPE_FROM = const(5)
_SHAPE_STEP = const(6)
_SHAPE_FRAMES = const(7)
# End of declared


@micropython.viper
def take(s: ptr32, m: ptr32, wave: int, copy: int, shape: int):
    """Copy a wave's words into the state, and cut its shape from the window."""
    k = 0
    total = 1
    values = s[_WINDOW] + _VALUES_AT
    place = m[wave + _WAVE_PLACE] + s[_SHAPE_FROM]
    while k < _TAPS:
        if k < _WAVE_PLACE:
            s[copy + k] = m[wave + k]
        at = values + (place >> 8)
        end = at + s[_SHAPE_FRAMES]
        tap = (m[end + 0] - m[at + 0]) * (place & 255) >> 8
        while at < end:
            tap += m[at + 0]
            at += 1
        s[shape + k] = tap
        total += tap if tap > 0 else 0 - tap
        place += s[_SHAPE_STEP]
        k += 1
    while k:
        k -= 1
        s[shape + k] = (s[shape + k] << _SHAPE_BITS) // total


@micropython.viper
def distance_between(s: ptr32, shape: int, template: int) -> int:
    total = 0
    k = _TAPS
    while k:
        k -= 1
        error = s[shape + k] - s[template + k]
        total += error if error > 0 else 0 - error
    return total >> _TAP_BITS


@micropython.viper
def blend(s: ptr32, shape: int, template: int, memory: int):
    k = _TAPS
    while k:
        k -= 1
        s[template + k] += (s[shape + k] - s[template + k] + (memory >> 1)) // memory
