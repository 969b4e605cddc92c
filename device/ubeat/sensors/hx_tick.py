"""The HX711's timer callback. See sensors/timed.py for what it must do."""

from time import ticks_us

import micropython
from machine import disable_irq, enable_irq
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

    from viper import ptr32

    object = Any

# Declared: tick_ring
_TICK_MASK = const(268_435_455)
_HEAD = const(0)
_TAIL = const(1)
_SIZE = const(2)
_PERIOD_US = const(4)
# End of declared

# The words of `sensor.turn`
_READ_US = const(0)
_STAMP_US = const(1)
_SLOW = const(2)


@micropython.viper
def _shift_in(data: object, clock: object) -> int:
    """24 bits and then the idle level. A clock pulse that an interrupt stretched would spoil it."""
    bits = 0
    pulses = 0
    state = disable_irq()
    try:
        while pulses < 25:
            clock(1)
            clock(0)
            bits = bits << 1 | int(data())
            pulses += 1
    finally:
        enable_irq(state)
    return bits


@micropython.viper
def store(sensor: object, timer: object):
    try:
        if sensor.data() or sensor.failure:
            return
        now_us = int(ticks_us()) & _TICK_MASK
        bits = int(_shift_in(sensor.data, sensor.clock))
        own = ptr32(sensor.own)
        turn = ptr32(sensor.turn)
        ring = ptr32(sensor.ring)
        # The stamp counts conversions, so that only missed ones leave a hole.
        period = own[_PERIOD_US]
        periods = (((now_us - turn[_READ_US]) & _TICK_MASK) + (period >> 2)) // period
        if periods < 1 or turn[_READ_US] < 0:
            periods = 1
        turn[_READ_US] = now_us
        turn[_STAMP_US] = (turn[_STAMP_US] + periods * period) & _TICK_MASK
        turn[_SLOW] = turn[_SLOW] + 1 if periods > 5 else 0
        at = own[_HEAD]
        ring[at + 0] = turn[_STAMP_US]
        ring[at + 1] = ((bits >> 1) ^ 0x800000) - 0x800000
        at = at + 2 if at + 2 < own[_SIZE] else 0
        if bits & 1 == 0:
            sensor.failure = "the HX711's data line stays low; check the wiring"
        elif turn[_SLOW] > 2:
            sensor.failure = "the HX711 gives 10 samples a second; tie its RATE pin high for 80"
        elif at == own[_TAIL]:
            sensor.failure = sensor.overrun
        else:
            own[_HEAD] = at
    except KeyboardInterrupt:
        sensor.failure = KeyboardInterrupt
