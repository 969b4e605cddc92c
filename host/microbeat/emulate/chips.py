"""Register-level models of the I²C sensors.

They import only types, so that the driver tests can run them inside MicroPython too.
"""

from collections.abc import Callable, Sequence


class Chip:
    """A bus master calls `begin`, and then `put` or `get` for each byte."""

    address = 0

    def __init__(
        self,
        source: Callable[[float], Sequence[int]],
        now_s: Callable[[], float],
        clock_error: float = 0,
    ) -> None:
        """`source` gives the six axes or four inputs at a time in seconds.

        `clock_error` is the share by which the chip's oscillator runs fast.
        """
        self.source = source
        self.now_s = now_s
        self.speed = 1 + clock_error
        self.plugged = True
        self._written = 0
        self.reset()

    def reset(self) -> None:
        self.pointer = 0

    def plug(self, plugged: bool) -> None:
        self.plugged = plugged
        self.reset()

    def begin(self, address: int) -> bool:
        """Whether it acknowledges."""
        if address != self.address or not self.plugged:
            return False
        self._written = 0
        self.convert()
        return True

    def put(self, byte: int) -> None:
        self._written += 1
        if self._written == 1:
            self.pointer = byte
        else:
            self.store(byte)

    def convert(self) -> None:
        """Make the conversions that are due by now."""
        raise NotImplementedError

    def store(self, byte: int) -> None:
        raise NotImplementedError

    def get(self) -> int:
        raise NotImplementedError


class FifoChip(Chip):
    identity = (0, 0)
    capacity_bytes = 0
    discard_bytes = 1
    """How much of the oldest data an overflow drops at a time."""

    def reset(self) -> None:
        super().reset()
        self.registers = bytearray(128)
        self.registers[self.identity[0]] = self.identity[1]
        self._next_s: float | None = None
        self.clear()

    def clear(self) -> None:
        self.fifo = bytearray()
        self.overrun = False
        self.taken = 0

    def rate_hz(self) -> float:
        """0 unless frames go into the FIFO."""
        raise NotImplementedError

    def encode(self, axes: Sequence[int]) -> bytes:
        raise NotImplementedError

    def convert(self) -> None:
        rate_hz = self.rate_hz() * self.speed
        if not rate_hz:
            self._next_s = None
            return
        if self._next_s is None:
            self._next_s = self.now_s() + 1 / rate_hz
        while self._next_s <= self.now_s():
            self.fifo.extend(self.encode(self.source(self._next_s)))
            self._next_s += 1 / rate_hz
            while len(self.fifo) > self.capacity_bytes:
                self.overrun = True
                self.take(self.discard_bytes)

    def take(self, count: int) -> int:
        """Remove bytes from the FIFO, and return the first."""
        if not self.fifo:
            return 0
        first = self.fifo[0]
        self.fifo[:count] = b""
        self.taken += count
        return first


def _words(values: Sequence[int], high_first: bool) -> bytes:
    shifts = (8, 0) if high_first else (0, 8)
    return bytes([value >> shift & 255 for value in values for shift in shifts])


class LSM6DSL(FifoChip):
    address = 0x6A
    identity = (0x0F, 0x6A)
    capacity_bytes = 4096
    discard_bytes = 2
    rates_hz = (0, 12.5, 26, 52, 104, 208, 416, 833, 1666, 3332, 6664, 0, 0, 0, 0, 0)

    def rate_hz(self) -> float:
        r = self.registers
        batching = r[0x0A] & 7 == 6 and r[0x08] & 7 == 1
        return self.rates_hz[min(r[0x10] >> 4, r[0x0A] >> 3 & 15)] if batching else 0

    def with_gyroscope(self) -> bool:
        return self.registers[0x08] >> 3 & 7 == 1 and self.registers[0x11] >> 4 > 0

    def encode(self, axes: Sequence[int]) -> bytes:
        return (_words(axes[3:], False) if self.with_gyroscope() else b"") + _words(axes[:3], False)

    def store(self, byte: int) -> None:
        if self.pointer == 0x12 and byte & 1:
            self.reset()
            return
        if self.pointer != self.identity[0]:
            self.registers[self.pointer & 127] = byte
        if self.pointer == 0x0A and byte & 7 == 0:
            self.clear()
        self.pointer += 1
        self.convert()

    def status(self) -> bytes:
        words = len(self.fifo) // 2
        full = len(self.fifo) + 12 > self.capacity_bytes
        flags = self.overrun << 6 | full << 5 | (words == 0) << 4
        words %= self.capacity_bytes // 2  # A full FIFO's count reads 0.
        pattern = self.taken // 2 % (6 if self.with_gyroscope() else 3)
        return bytes([words & 255, flags | words >> 8, pattern, 0])

    def output(self) -> tuple[int, int]:
        """The first and last FIFO output register. A burst read goes round them."""
        return 0x3E, 0x3F

    def get(self) -> int:
        register = self.pointer
        first, last = self.output()
        self.pointer = first if register == last else register + 1
        if first <= register <= last:
            self.overrun = False
            return self.take(1)
        if 0x3A <= register <= 0x3D:
            return self.status()[register - 0x3A]
        return self.registers[register & 127]


class LSM6DS3(LSM6DSL):
    identity = (0x0F, 0x69)
    capacity_bytes = 8192


class LSM6DSOX(LSM6DSL):
    identity = (0x0F, 0x6C)
    capacity_bytes = 512 * 7
    discard_bytes = 7

    def rate_hz(self) -> float:
        r = self.registers
        return self.rates_hz[min(r[0x10] >> 4, r[0x09] & 15)] if r[0x0A] & 7 == 6 else 0

    def encode(self, axes: Sequence[int]) -> bytes:
        rotation = self.registers[0x09] >> 4 and self.registers[0x11] >> 4
        gyroscope = bytes([1 << 3]) + _words(axes[3:], False) if rotation else b""
        return gyroscope + bytes([2 << 3]) + _words(axes[:3], False)

    def status(self) -> bytes:
        records = len(self.fifo) // 7
        full = len(self.fifo) + 14 > self.capacity_bytes
        return bytes([records & 255, self.overrun * 0x48 | full << 5 | records >> 8, 0, 0])

    def output(self) -> tuple[int, int]:
        return 0x78, 0x7E


class MPU6050(FifoChip):
    address = 0x68
    identity = (0x75, 0x68)
    capacity_bytes = 1024

    def reset(self) -> None:
        super().reset()
        self.registers[0x6B] = 0x40

    def rate_hz(self) -> float:
        r = self.registers
        if r[0x6B] & 0x40 or not r[0x6A] & 0x40 or not r[0x23]:
            return 0
        return (1000 if 0 < r[0x1A] & 7 < 7 else 8000) / (1 + r[0x19])

    def encode(self, axes: Sequence[int]) -> bytes:
        bits = (3, 3, 3, 6, 5, 4)
        return _words([axes[i] for i in range(6) if self.registers[0x23] >> bits[i] & 1], True)

    def store(self, byte: int) -> None:
        if self.pointer == 0x6B and byte & 0x80:
            self.reset()
            return
        if self.pointer == 0x6A and byte & 4:
            byte &= 0xFB
            if not self.registers[0x6A] & 0x40:
                self.clear()
        if self.pointer != self.identity[0]:
            self.registers[self.pointer & 127] = byte
        self.pointer += 1
        self.convert()

    def get(self) -> int:
        register = self.pointer
        if register == 0x74:
            return self.take(1)
        self.pointer += 1
        if register in (0x72, 0x73):
            return _words([len(self.fifo)], True)[register - 0x72]
        return self.registers[register & 127]


class ADS1115(Chip):
    address = 0x48
    rates_hz = (8, 16, 32, 64, 128, 250, 475, 860)

    def reset(self) -> None:
        super().reset()
        self.registers = [0, 0x8583, 0x8000, 0x7FFF]
        self._done_s: float | None = None
        self._high = self._read = 0

    def begin(self, address: int) -> bool:
        self._read = 0
        return super().begin(address)

    def _conversion_s(self) -> float:
        return 1 / (self.rates_hz[self.registers[1] >> 5 & 7] * self.speed)

    def convert(self) -> None:
        if self._done_s is None or self._done_s > self.now_s():
            return
        config = self.registers[1]
        period_s = self._conversion_s()
        at_s = self._done_s
        if config & 0x100:
            self._done_s = None
            self.registers[1] |= 0x8000
        else:
            at_s += (self.now_s() - at_s) // period_s * period_s
            self._done_s = at_s + period_s
        inputs = self.source(at_s)
        mux = config >> 12 & 7
        plus, minus = ((0, 1), (0, 3), (1, 3), (2, 3))[mux & 3]
        self.registers[0] = (inputs[mux & 3] if mux & 4 else inputs[plus] - inputs[minus]) & 0xFFFF

    def store(self, byte: int) -> None:
        if self._written == 2:
            self._high = byte
        elif self.pointer & 3:
            word = self.registers[self.pointer & 3] = self._high << 8 | byte
            if self.pointer & 3 == 1 and (word & 0x8000 or not word & 0x100):
                self.registers[1] &= 0x7FFF
                self._done_s = self.now_s() + self._conversion_s()

    def get(self) -> int:
        self._read += 1
        return self.registers[self.pointer & 3] >> 8 * (self._read & 1) & 255


CHIPS = {
    "lsm6dsl": LSM6DSL,
    "lsm6ds3": LSM6DS3,
    "lsm6dsox": LSM6DSOX,
    "mpu6050": MPU6050,
    "ads1115": ADS1115,
}
