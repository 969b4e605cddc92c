"""The LSM6DSOX, whose FIFO holds tagged records."""

from micropython import const

from ubeat import backend
from ubeat.pipeline import zeros
from ubeat.sensors.fifo_chip import MOST_FRAMES
from ubeat.sensors.lsm6 import LSM6

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

_FIFO_CTRL3 = const(0x09)
_FIFO_CTRL4 = const(0x0A)
_FIFO_STATUS1 = const(0x3A)
_FIFO_DATA_OUT_TAG = const(0x78)
_CONTINUOUS = const(6)
_OVERRUN_OR_FULL = const(0x68)
_RECORD_BYTES = const(7)
_RECORDS = const(500)
_HELD = const(1)
_PAIRED = const(2)


class LSM6DSOX(LSM6):
    NAME = "LSM6DSOX"
    IDENTITY = (0x0F, 0x6C)

    def __init__(
        self,
        i2c: "Any",
        rate_millihz: int = 104_000,
        channels: int = 6,
        address: "int | None" = None,
    ) -> None:
        super().__init__(i2c, rate_millihz, channels, address)
        self.reserve(_RECORD_BYTES * (channels // 3))
        self.holds(_RECORDS // (channels // 3))
        self._status = bytearray(2)
        self._assemble = backend.load("fifo_tags").assemble
        self._own = zeros(9)
        self._own[0] = channels

    def start(self) -> None:
        self.power_up()
        self._own[_HELD] = self._own[_PAIRED] = 0
        self.write(_FIFO_CTRL3, self.rate_code * (0x11 if self.channels == 6 else 0x01))
        self.write(_FIFO_CTRL4, _CONTINUOUS)

    def read(self, samples: "array[int]") -> int:
        status = self._status
        self.i2c.readfrom_mem_into(self.address, _FIFO_STATUS1, status)
        if status[1] & _OVERRUN_OR_FULL:
            raise self.overflow()
        per_frame = self.channels // 3
        records = (status[1] & 3) << 8 | status[0]
        frames = min(records // per_frame, len(samples) // self.channels, MOST_FRAMES)
        if frames:
            self.i2c.readfrom_mem_into(self.address, _FIFO_DATA_OUT_TAG, self.views[frames])
            frames = self._assemble(self._own, self.bytes, samples, frames * per_frame)
            if frames < 0:
                raise self.misaligned()
        return frames
