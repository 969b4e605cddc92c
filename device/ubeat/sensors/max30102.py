"""The MAX30102 pulse sensor: infrared light, and with two channels red too, in 18 bits."""

from time import sleep_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat import backend
from ubeat.sensors.fifo_chip import FifoChip

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

_FIFO_WR_PTR = const(0x04)  # OVF_COUNTER and FIFO_RD_PTR follow.
_FIFO_DATA = const(0x07)
_FIFO_CONFIG = const(0x08)
_MODE_CONFIG = const(0x09)
_SPO2_CONFIG = const(0x0A)
_LED1_PA = const(0x0C)
_LED2_PA = const(0x0D)

_SHUTDOWN = const(0x80)
_RESET = const(0x40)
_BOTH_LIGHTS = const(0x03)
_4096_NA_400_HZ_18_BITS = const(0x2F)
_7_MA = const(0x24)
_RATES_MILLIHZ = (400_000, 200_000, 100_000, 50_000, 25_000)  # Means of 1, 2, 4, 8 and 16


class MAX30102(FifoChip):
    NAME = "MAX30102"
    ADDRESSES = (0x57,)
    IDENTITY = (0xFF, 0x15)

    def __init__(
        self,
        i2c: "Any",
        rate_millihz: int = 100_000,
        channels: int = 1,
        address: "int | None" = None,
    ) -> None:
        if channels not in (1, 2):
            raise ValueError("the MAX30102 gives 1 or 2 channels")
        super().__init__(i2c, rate_millihz, channels, address)
        self._averaging = self.rate_index(_RATES_MILLIHZ)
        self.reserve(6)
        self.holds(31)
        self._pointers = bytearray(3)
        self._unpack = backend.load("fifo_light").unpack

    def start(self) -> None:
        self.identify()
        self.write(_MODE_CONFIG, _RESET)  # It empties the FIFO too.
        sleep_ms(10)
        self.write(_FIFO_CONFIG, self._averaging << 5)
        self.write(_SPO2_CONFIG, _4096_NA_400_HZ_18_BITS)
        self.write(_LED1_PA, _7_MA if self.channels == 2 else 0)
        self.write(_LED2_PA, _7_MA)
        self.write(_MODE_CONFIG, _BOTH_LIGHTS)

    def read(self, samples: "array[int]") -> int:
        pointers = self._pointers
        self.i2c.readfrom_mem_into(self.address, _FIFO_WR_PTR, pointers)
        if pointers[1] & 31:
            raise self.overflow()
        # A FIFO that is just full looks empty, and has overflowed by the next read.
        frames = min((pointers[0] - pointers[2]) & 31, len(samples) // self.channels)
        if frames:
            self.i2c.readfrom_mem_into(self.address, _FIFO_DATA, self.views[frames])
            self._unpack(self.bytes, samples, frames, self.channels)
        return frames

    def stop(self) -> None:
        self.write(_MODE_CONFIG, _SHUTDOWN)
