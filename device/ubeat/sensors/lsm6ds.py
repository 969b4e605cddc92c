"""The LSM6DSL (and LSM6DS3TR-C) and the LSM6DS3, whose FIFOs hold untagged words."""

from micropython import const

from ubeat.sensors.lsm6 import LSM6

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

_FIFO_CTRL3 = const(0x08)
_FIFO_CTRL5 = const(0x0A)
_FIFO_STATUS1 = const(0x3A)
_FIFO_DATA_OUT = const(0x3E)
_EVERY_ACCELERATION = const(0x01)
_EVERY_ROTATION = const(0x08)
_CONTINUOUS = const(6)
_OVERRUN_OR_FULL = const(0x60)


class LSM6DSL(LSM6):
    NAME = "LSM6DSL"
    IDENTITY = (0x0F, 0x6A)
    COUNT_MASK = 0x7FF

    def __init__(
        self,
        i2c: "Any",
        rate_millihz: int = 104_000,
        channels: int = 6,
        address: "int | None" = None,
    ) -> None:
        super().__init__(i2c, rate_millihz, channels, address)
        self.lay_out(2 * channels, 2 * channels - 6, 0, 1)  # The gyroscope's words come first.
        self.holds(self.COUNT_MASK // channels - 2)
        self._status = bytearray(4)

    def start(self) -> None:
        self.power_up()
        self.write(_FIFO_CTRL3, _EVERY_ACCELERATION | (_EVERY_ROTATION if self.channels > 3 else 0))
        self.write(_FIFO_CTRL5, self.rate_code << 3 | _CONTINUOUS)

    def read(self, samples: "array[int]") -> int:
        status = self._status
        self.i2c.readfrom_mem_into(self.address, _FIFO_STATUS1, status)
        if status[1] & _OVERRUN_OR_FULL:
            raise self.overflow()
        frames = ((status[1] << 8 | status[0]) & self.COUNT_MASK) // self.channels
        if frames and (status[2] or status[3] & 3):  # FIFO_PATTERN: which word of a frame is next
            raise self.misaligned()
        return self.take(_FIFO_DATA_OUT, frames, samples)


class LSM6DS3(LSM6DSL):
    NAME = "LSM6DS3"
    IDENTITY = (0x0F, 0x69)
    COUNT_MASK = 0xFFF
