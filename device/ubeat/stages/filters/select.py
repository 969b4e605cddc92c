"""Copies one channel of a signal."""

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

# Declared: select
_SOURCE = const(0)
_SINK = const(1)
_CHANNELS = const(2)
_FRAMES = const(3)
_CHANNEL = const(4)
# End of declared


@micropython.viper
def step(s: ptr32, m: ptr32, extra: object):
    frame = 0
    while frame < s[_FRAMES]:
        m[s[_SINK] + frame] = m[s[_SOURCE] + frame * s[_CHANNELS] + s[_CHANNEL]]
        frame += 1
