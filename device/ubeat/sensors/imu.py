"""What the IMUs on I2C share. Channels are acceleration X, Y, Z (±2 g), then rotation (±250°/s)."""

from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

MOST_FRAMES = const(32)
_OTHER_CHIPS = {0x68: "MPU-6050", 0x69: "LSM6DS3", 0x6A: "LSM6DSL", 0x6C: "LSM6DSOX"}


class IMU:
    NAME = ""
    ADDRESSES = (0x6A, 0x6B)
    IDENTITY = (0x0F, 0)
    """The WHO_AM_I register and its value."""

    def __init__(self, i2c: "Any", rate_millihz: int, channels: int, address: "int | None") -> None:
        if channels not in (3, 6):
            raise ValueError("an IMU gives 3 or 6 channels")
        self.channels = channels
        self.i2c = i2c
        # Most polls then need one read, and the smallest FIFO is at most a third full.
        self.poll_ms = min(28_000_000 // rate_millihz, 250)
        self._addresses = (address,) if address else self.ADDRESSES
        self.address = self._addresses[0]

    def reserve(self, unit_bytes: int, units: int) -> None:
        """A view of each length that a read can have, since slicing would allocate."""
        self.bytes = bytearray(unit_bytes * units)
        whole = memoryview(self.bytes)
        self.views = tuple(whole[: unit_bytes * count] for count in range(units + 1))

    def identify(self) -> None:
        register, wanted = self.IDENTITY
        fault = "no %s answers at I2C address %s; check the wiring" % (
            self.NAME,
            " or ".join("0x%02x" % address for address in self._addresses),
        )
        found = bytearray(1)
        for address in self._addresses:
            try:
                self.i2c.readfrom_mem_into(address, register, found)
            except OSError:
                continue
            if found[0] == wanted:
                self.address = address
                return
            chip = _OTHER_CHIPS.get(found[0], "unknown chip")
            fault = "wrong sensor at I2C address 0x%02x: an %s (WHO_AM_I 0x%02x), not an %s" % (
                address,
                chip,
                found[0],
                self.NAME,
            )
        raise OSError(fault)

    def write(self, register: int, value: int) -> None:
        self.i2c.writeto(self.address, bytes((register, value)))

    def overflow(self) -> OSError:
        return OSError("overrun: the %s's FIFO was not read in time" % self.NAME)

    def misaligned(self) -> OSError:
        return OSError("the %s's FIFO is out of step with its axes" % self.NAME)
