"""Register-level models of the sensors.

They import only types, so that the driver tests can run them inside MicroPython too.
"""

from collections.abc import Callable, Sequence

_TEMPERATURE = b"\x19\x55"


class Chip:
    """A bus master calls `begin`, and then `put` or `get` for each byte."""

    address = 0
    inputs = (6, -32768, 32767)
    """How many it has, and their lowest and highest count."""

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
        self._latest: Sequence[int] | None = None
        self.convert()
        return True

    def put(self, byte: int) -> None:
        self._written += 1
        if self._written == 1:
            self.pointer = byte
        else:
            self.store(byte)

    def latest(self) -> Sequence[int]:
        """What the output registers hold, for drivers that do without the FIFO."""
        if self._latest is None:
            self._latest = self.source(self.now_s())
        return self._latest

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
        self.registers = bytearray(256)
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
        if 0x22 <= register <= 0x2D:
            axes = self.latest()
            return (_words(axes[3:], False) + _words(axes[:3], False))[register - 0x22]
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
        if 0x3B <= register <= 0x48:
            axes = self.latest()
            return (_words(axes[:3], True) + bytes(2) + _words(axes[3:], True))[register - 0x3B]
        if register in (0x72, 0x73):
            return _words([len(self.fifo)], True)[register - 0x72]
        return self.registers[register & 127]


class MPU6500(MPU6050):
    """Often sold as an MPU-6050. The ICM-20689 differs only in its name, 0x98."""

    identity = (0x75, 0x70)
    capacity_bytes = 512


class MPU6886(MPU6050):
    identity = (0x75, 0x19)

    def encode(self, axes: Sequence[int]) -> bytes:
        enabled = self.registers[0x23]
        acceleration = _words(axes[:3], True) if enabled & 0x08 else b""
        rotation = _words(axes[3:], True) if enabled & 0x10 else b""
        return acceleration + _TEMPERATURE + rotation


class ICM42688(FifoChip):
    address = 0x68
    identity = (0x75, 0x47)
    capacity_bytes = 2048
    rates_hz = (0, 32_000, 16_000, 8000, 4000, 2000, 1000, 200, 100, 50, 25, 12.5, 0, 0, 0, 500)

    def rate_hz(self) -> float:
        r = self.registers
        running = r[0x16] >> 6 == 1 and r[0x4E] & 3 == 3 and r[0x5F] & 1
        return self.rates_hz[r[0x50] & 15] if running else 0

    def encode(self, axes: Sequence[int]) -> bytes:
        r = self.registers
        if r[0x5F] & 2 and r[0x4E] & 12 == 12 and r[0x4F] & 15 == r[0x50] & 15:
            return b"\x68" + _words(axes, True) + _TEMPERATURE[:1] + bytes(2)
        return b"\x40" + _words(axes[:3], True) + _TEMPERATURE[:1]

    def store(self, byte: int) -> None:
        if self.pointer == 0x11 and byte & 1:
            self.reset()
            return
        self.registers[self.pointer] = byte
        self.convert()

    def get(self) -> int:
        register = self.pointer
        if register == 0x30:
            return self.take(1) if self.fifo else 0xFF
        self.pointer += 1
        if register in (0x2E, 0x2F):
            return _words([len(self.fifo)], True)[register - 0x2E]
        return self.registers[register]


class QMI8658(FifoChip):
    """Its FIFO gives data only in read mode, and takes none then."""

    address = 0x6B
    identity = (0x00, 0x05)
    capacity_bytes = 1536
    discard_bytes = 2

    def rate_hz(self) -> float:
        r = self.registers
        if r[0x08] & 3 == 3:
            return 7174.4 / (1 << (r[0x04] & 15))
        return 8000 / (1 << (r[0x03] & 15)) if r[0x08] & 1 else 0

    def encode(self, axes: Sequence[int]) -> bytes:
        r = self.registers
        r[0x30] = (r[0x30] + 1) & 255
        frame = _words(axes if r[0x08] & 2 else axes[:3], False)
        self.capacity_bytes = len(frame) * 16 << (r[0x14] >> 2 & 3)
        return frame if r[0x14] & 0x83 == 2 else b""

    def store(self, byte: int) -> None:
        r = self.registers
        if self.pointer == 0x60 and byte == 0xB0:
            self.reset()
            return
        r[self.pointer] = byte
        if self.pointer == 0x0A:
            r[0x2D] = r[0x09] & 0x80 if byte else 0
            if byte == 4:
                self.clear()
            if byte == 5:
                r[0x14] |= 0x80
        self.convert()

    def get(self) -> int:
        register = self.pointer
        if register == 0x17:
            return self.take(1) if self.registers[0x14] & 0x80 else 0
        self.pointer += self.registers[0x02] >> 6 & 1
        words = len(self.fifo) // 2
        if register == 0x16:
            full = len(self.fifo) == self.capacity_bytes
            return full << 7 | self.overrun << 5 | (words > 0) << 4 | words >> 8
        return words & 255 if register == 0x15 else self.registers[register]


class MAX30102(FifoChip):
    """Input 0 is infrared, and input 1 red."""

    address = 0x57
    identity = (0xFF, 0x15)
    inputs = (2, 0, (1 << 18) - 1)
    capacity_bytes = 32 * 6
    discard_bytes = 6

    def rate_hz(self) -> float:
        r = self.registers
        conversions_hz = (50, 100, 200, 400, 800, 1000, 1600, 3200)[r[0x0A] >> 2 & 7]
        return conversions_hz / (1 << min(r[0x08] >> 5, 5)) if r[0x09] == 3 else 0

    def encode(self, axes: Sequence[int]) -> bytes:
        r = self.registers
        if len(self.fifo) >= self.capacity_bytes and not r[0x08] & 0x10:
            r[0x05] = min(r[0x05] + 1, 31)
            return b""
        lights = (axes[1] if r[0x0C] else 0, axes[0] if r[0x0D] else 0)
        # The top six bits mean nothing.
        return bytes([(v | 0xFC0000) >> shift & 255 for v in lights for shift in (16, 8, 0)])

    def store(self, byte: int) -> None:
        if self.pointer == 0x09 and byte & 0x40:
            self.reset()
            return
        self.registers[self.pointer] = byte
        self.convert()

    def get(self) -> int:
        register = self.pointer
        if register == 0x07:
            self.registers[0x05] = 0
            return self.take(1)
        self.pointer = (register + 1) & 255
        if register in (0x04, 0x06):
            return (self.taken + (len(self.fifo) if register == 0x04 else 0)) // 6 & 31
        return self.registers[register]


class AnyChip(Chip):
    """For a chip without a model. Each read, at any address, gives the inputs, high byte first."""

    def begin(self, address: int) -> bool:
        self._read = 0
        return super().begin(self.address)

    def convert(self) -> None:
        pass

    def store(self, byte: int) -> None:
        pass

    def get(self) -> int:
        self._read += 1
        return _words(self.latest(), True)[(self._read - 1) % 12]


class HX711(Chip):
    """It is not on I²C: the board calls `clock` and `data` for its two pins."""

    address = -1
    inputs = (1, -(1 << 23), (1 << 23) - 1)
    rate_hz = 80

    def reset(self) -> None:
        self._due_s = self.now_s() + 4 / self.rate_hz  # It settles first.
        self._raised_s: float | None = None
        self._word = 0
        self._pulses = 25

    def clock(self, high: bool) -> None:
        now_s, raised_s = self.now_s(), self._raised_s
        self._raised_s = (now_s if raised_s is None else raised_s) if high else None
        if high and raised_s is None:
            self._pulses += 1
        elif not high and raised_s is not None and now_s - raised_s > 60e-6:
            self.reset()

    def data(self) -> int:
        if not self.plugged:
            return 1
        period_s = 1 / (self.rate_hz * self.speed)
        if self._raised_s is None and self._due_s <= self.now_s() and not 0 < self._pulses < 25:
            self._due_s += (self.now_s() - self._due_s) // period_s * period_s
            self._word, self._pulses = self.source(self._due_s)[0], 0
            self._due_s += period_s
        if self._pulses == 0:
            return 0
        return self._word >> (24 - self._pulses) & 1 if self._pulses < 25 else 1


class ADS1115(Chip):
    address = 0x48
    inputs = (4, 0, 32767)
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
    "mpu6500": MPU6500,
    "mpu6886": MPU6886,
    "icm42688": ICM42688,
    "qmi8658": QMI8658,
    "max30102": MAX30102,
    "ads1115": ADS1115,
    "hx711": HX711,
    "any": AnyChip,
}
