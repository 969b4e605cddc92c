"""The on-chip ADC's timer callback. See sensors/timed.py for what it must do."""

from time import ticks_us

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from viper import ptr32

    object = Any

# Declared: tick_ring
_HEAD = const(0)
_TAIL = const(1)
_SIZE = const(2)
_CHANNELS = const(3)
# End of declared


@micropython.viper
def store(sensor: object, timer: object):
    try:
        own = ptr32(sensor.own)
        ring = ptr32(sensor.ring)
        readers = sensor.readers
        at = own[_HEAD] + 1
        ring[at - 1] = int(ticks_us())
        channel = 0
        while channel < own[_CHANNELS]:
            ring[at + channel] = int(readers[channel]()) >> 4
            channel += 1
        at += channel
        if at == own[_SIZE]:
            at = 0
        if at != own[_TAIL]:
            own[_HEAD] = at
        elif not sensor.failure:
            sensor.failure = sensor.overrun
    except OSError:
        sensor.failure = "the ADC cannot be read"
    except KeyboardInterrupt:
        sensor.failure = KeyboardInterrupt
