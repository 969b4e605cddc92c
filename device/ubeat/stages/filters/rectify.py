"""Half-wave rectification of both polarities, or full-wave rectification."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: rectify
_SOURCE = const(0)
_SINK = const(1)
_WORDS = const(2)
_HALVES = const(3)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    sink = s[_SINK]
    i = 0
    while i < s[_WORDS]:
        x = m[s[_SOURCE] + i]
        if s[_HALVES]:
            m[sink + 2 * i] = x if x > 0 else 0
            m[sink + 2 * i + 1] = 0 if x > 0 else 0 - x
        else:
            m[sink + i] = x if x > 0 else 0 - x
        i += 1
