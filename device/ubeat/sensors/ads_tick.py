"""The ADS1115's timer callback. See sensors/timed.py for what it must do."""

from time import ticks_us

import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from viper import ptr8, ptr32

    object = Any

# Declared: tick_ring
_TICK_MASK = const(268_435_455)
_HEAD = const(0)
_TAIL = const(1)
_SIZE = const(2)
_CHANNELS = const(3)
# End of declared

# The words of `sensor.turn`
_CHANNEL = const(0)
_STARTED_US = const(1)
_FRAMES = const(2)

_CONVERSION_US = const(1400)  # 860 a second, less 10 %, and time to wake
_CHECK_EVERY = const(64)


@micropython.viper
def store(sensor: object, timer: object):
    try:
        now_us = int(ticks_us()) & _TICK_MASK
        turn = ptr32(sensor.turn)
        # Callbacks that queued up come too close together for a conversion.
        if sensor.failure or (now_us - turn[_STARTED_US]) & _TICK_MASK < _CONVERSION_US:
            return
        own = ptr32(sensor.own)
        ring = ptr32(sensor.ring)
        at = own[_HEAD]
        channel = turn[_CHANNEL]
        if channel == 0:
            ring[at + 0] = now_us
        channel += 1
        at += channel
        if channel == own[_CHANNELS]:
            channel = 0
        if own[_CHANNELS] == 1:
            sensor.i2c.readfrom_into(sensor.address, sensor.word)
        else:
            sensor.i2c.readfrom_mem_into(sensor.address, 0, sensor.word)
            sensor.i2c.writeto(sensor.address, sensor.configs[channel])
            now_us = int(ticks_us()) & _TICK_MASK
        word = ptr8(sensor.word)
        ring[at + 0] = ((word[0] ^ 128) << 8) + word[1] - 32768
        turn[_CHANNEL] = channel
        turn[_STARTED_US] = now_us
        if channel:
            return
        turn[_FRAMES] = (turn[_FRAMES] + 1) & (_CHECK_EVERY - 1)
        at = at + 1 if at + 1 < own[_SIZE] else 0
        if turn[_FRAMES] == 0 and not sensor.configured():
            sensor.failure = "the ADS1115 has lost its settings; check its supply"
        elif at == own[_TAIL]:
            sensor.failure = sensor.overrun
        else:
            own[_HEAD] = at
    except OSError:
        sensor.failure = "the ADS1115 does not answer"
    except KeyboardInterrupt:
        sensor.failure = KeyboardInterrupt
