"""The HX711 load-cell converter: input A at gain 128, in 24 bits, at its own pace."""

from array import array

import machine

from ubeat import backend
from ubeat.sensors.timed import Timed

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_LOOKS_A_CONVERSION = 4


class HX711(Timed):
    store = backend.load("hx_tick").store

    def __init__(
        self, data: "Any", clock: "Any", rate_millihz: int = 80_000, timer_id: "int | None" = None
    ) -> None:
        """`data` and `clock` are the pins on DOUT and PD_SCK. Its RATE pin gives 10 or 80 Hz."""
        self.data = machine.Pin(data, machine.Pin.IN, machine.Pin.PULL_UP)
        self.clock = machine.Pin(clock, machine.Pin.OUT)
        self.turn = array("i", (0, 0, 0))
        super().__init__(1, rate_millihz, _LOOKS_A_CONVERSION, True, timer_id)

    def start(self) -> None:
        self.turn[0] = -1
        self.turn[2] = 0
        super().start()
        self.clock(0)

    def stop(self) -> None:
        super().stop()
        self.clock(1)  # After 60 µs it powers down.
