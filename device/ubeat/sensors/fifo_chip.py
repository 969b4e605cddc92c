"""What the sensors with a FIFO on I2C share."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

MOST_FRAMES = const(32)
_CHIPS = {
    0x05: "a QMI8658",
    0x19: "an MPU6886",
    0x24: "a BMI270",
    0x47: "an ICM-42688",
    0x68: "an MPU-6050",
    0x69: "an LSM6DS3",
    0x6A: "an LSM6DSL",
    0x6C: "an LSM6DSOX",
}


class FifoChip:
    NAME = ""
    ADDRESSES = (0x6A, 0x6B)  # type: tuple[int, ...]
    IDENTITY = (0x0F, 0)  # type: tuple[int, ...]
    """The WHO_AM_I register, and the values that it may have."""

    def __init__(self, i2c: "Any", rate_millihz: int, channels: int, address: "int | None") -> None:
        self.channels = channels
        self.i2c = i2c
        self._rate_millihz = rate_millihz
        self._addresses = (address,) if address else self.ADDRESSES
        self.address = self._addresses[0]
        self.poll_ms = self.buffer_ms = 0

    def holds(self, frames: int) -> None:
        """Declare the FIFO's size. Most polls then need one read, and find it under half full."""
        self.buffer_ms = frames * 100_000 // (self._rate_millihz // 10)
        self.poll_ms = min(28_000_000 // self._rate_millihz, self.buffer_ms * 2 // 5, 250)

    def reserve(self, frame_bytes: int) -> None:
        """A view of each length that a read can have, since slicing would allocate."""
        self.bytes = bytearray(frame_bytes * MOST_FRAMES)
        whole = memoryview(self.bytes)
        self.views = tuple(whole[: frame_bytes * count] for count in range(MOST_FRAMES + 1))

    def rate_index(self, rates_millihz: "tuple[int, ...]") -> int:
        if self._rate_millihz not in rates_millihz:
            raise ValueError("the %s's rates are %s mHz" % (self.NAME, rates_millihz))
        return rates_millihz.index(self._rate_millihz)

    def identify(self) -> int:
        fault = "no %s answers at I2C address %s; check the wiring" % (
            self.NAME,
            " or ".join("0x%02x" % address for address in self._addresses),
        )
        found = bytearray(1)
        for address in self._addresses:
            try:
                self.i2c.readfrom_mem_into(address, self.IDENTITY[0], found)
            except OSError:
                continue
            if found[0] in self.IDENTITY[1:]:
                self.address = address
                return found[0]
            fault = "wrong sensor at I2C address 0x%02x: %s (WHO_AM_I 0x%02x), not %s" % (
                address,
                _CHIPS.get(found[0], "an unknown chip"),
                found[0],
                _CHIPS.get(self.IDENTITY[1], "a " + self.NAME),
            )
        raise OSError(fault)

    def write(self, register: int, value: int) -> None:
        self.i2c.writeto(self.address, bytes((register, value)))

    def overflow(self) -> OSError:
        return OSError("overrun: the %s's FIFO was not read in time" % self.NAME)

    def misaligned(self) -> OSError:
        return OSError("the %s's FIFO is out of step with its axes" % self.NAME)
