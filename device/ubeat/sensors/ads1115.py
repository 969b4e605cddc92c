"""The ADS1115: one to four inputs against ground, ±4.096 V, paced by the board's timer."""

from array import array

from micropython import const

from ubeat import backend
from ubeat.sensors.timed import Timed

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_RESULT = b"\x00"
_CONFIG = const(1)
_START = const(0x80)
_INPUT_0 = const(0x40)
_RANGE_4V = const(0x02)
_SINGLE_SHOT = const(0x01)
_FASTEST_WITHOUT_ALERT = const(0xE3)
_MOST_MILLIHZ = const(500_000)


class ADS1115(Timed):
    """One input converts continuously. Several take turns, each started by a tick."""

    store = backend.load("ads_tick").store

    def __init__(
        self,
        i2c: "Any",
        rate_millihz: int,
        channels: int = 1,
        address: int = 0x48,
        timer_id: "int | None" = None,
    ) -> None:
        if not 1 <= channels <= 4 or rate_millihz * channels > _MOST_MILLIHZ:
            raise ValueError("the ADS1115 gives 1 to 4 channels, 500 samples a second in all")
        self.i2c = i2c
        self.address = address
        mode = _RANGE_4V | (_START | _SINGLE_SHOT if channels > 1 else 0)
        self.configs = tuple(
            bytes((_CONFIG, _INPUT_0 | channel << 4 | mode, _FASTEST_WITHOUT_ALERT))
            for channel in range(channels)
        )
        self.word = bytearray(2)
        self.turn = array("i", (0, 0, 0))
        super().__init__(channels, rate_millihz, channels, False, timer_id)

    def configured(self) -> bool:
        word, wanted = self.word, self.configs[0]
        self.i2c.readfrom_mem_into(self.address, _CONFIG, word)
        self.i2c.writeto(self.address, _RESULT)
        return word[0] | _START == wanted[1] | _START and word[1] == wanted[2]

    def start(self) -> None:
        self.stop()
        where = "I2C address 0x%02x" % self.address
        try:
            self.i2c.writeto(self.address, self.configs[0])
        except OSError:
            raise OSError("no ADS1115 answers at %s; check the wiring" % where)
        if not self.configured():
            raise OSError("wrong sensor at %s: it is no ADS1115" % where)
        self.turn[0] = 0
        super().start()
