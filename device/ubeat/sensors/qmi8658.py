"""The QMI8658. Its FIFO takes nothing while it is read, so the frames lost then are bridged."""

from time import sleep_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat.pipeline import zeros
from ubeat.sensors.imu import IMU

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

_CTRL1 = const(0x02)
_CTRL2 = const(0x03)
_CTRL3 = const(0x04)
_CTRL7 = const(0x08)
_CTRL8 = const(0x09)
_FIFO_SMPL_CNT = const(0x15)
_FIFO_DATA = const(0x17)
_STATUSINT = const(0x2D)
_TIMESTAMP = const(0x30)
_RESET = const(0x60)

_RESET_FIFO = b"\x0a\x04"
_REQUEST_FIFO = b"\x0a\x05"
_ACKNOWLEDGE = b"\x0a\x00"
_STREAM_128_FRAMES = b"\x14\x0e"  # It also ends the reading.
_COUNT_UP = const(0x40)
_DONE = const(0x80)
_RANGE_256DPS = const(4 << 4)
_FULL_OR_OVERFLOW = const(0xA0)
# With the gyroscope on, its oscillator sets the pace.
_RATES_MILLIHZ = {3: (31_250, 62_500, 125_000), 6: (28_025, 56_050, 112_100)}
_SLOWEST_CODE = const(8)
_FIRST_SINK = const(5)
_MOST_BRIDGED = const(4)
_SETTLING_MS = const(270)


class QMI8658(IMU):
    NAME = "QMI8658"
    ADDRESSES = (0x6B, 0x6A)
    IDENTITY = (0x00, 0x05)

    def __init__(
        self,
        i2c: "Any",
        rate_millihz: int = 112_100,
        channels: int = 6,
        address: "int | None" = None,
    ) -> None:
        super().__init__(i2c, rate_millihz, channels, address)
        self._rate_code = _SLOWEST_CODE - self.rate_index(_RATES_MILLIHZ[channels])
        self.lay_out(2 * channels, 0, 6, 1)
        self.holds(56)  # Of 128. So one read takes all, even after a sleep.
        self.poll_ms = min(self.buffer_ms >> 1, 250)  # Each read takes a dozen transfers.
        self.late = 0
        self._byte = bytearray(1)
        self._last = zeros(channels)

    def start(self) -> None:
        self.identify()
        self.write(_RESET, 0xB0)
        sleep_ms(20)
        self.write(_CTRL1, _COUNT_UP)
        self.write(_CTRL8, _DONE)  # Commands are answered in STATUSINT, not on a pin.
        self.write(_CTRL2, self._rate_code)
        self.write(_CTRL3, _RANGE_256DPS | self._rate_code)
        self.i2c.writeto(self.address, _STREAM_128_FRAMES)
        self.write(_CTRL7, 3 if self.channels == 6 else 1)
        sleep_ms(_SETTLING_MS)
        self._command(_RESET_FIFO)
        self._given = -1

    def read(self, samples: "array[int]") -> int:
        channels, count = self.channels, self.count
        made = self._register(_TIMESTAMP)
        for _ in range(3):  # Both counts must be of one moment.
            self.i2c.readfrom_mem_into(self.address, _FIFO_SMPL_CNT, count)
            before, made = made, self._register(_TIMESTAMP)
            words = (count[1] & 3) << 8 | count[0]
            if made == before and words % channels == 0:
                break
        if count[1] & _FULL_OR_OVERFLOW:
            raise self.overflow()
        held = words // channels
        if held == 0:
            return 0
        if words % channels:
            raise self.misaligned()
        lost = (made - held - self._given) & 255
        if self._given < 0 or lost > _MOST_BRIDGED:  # The loop's clock sees to any larger loss.
            self._given, lost = (made - held) & 255, 0
        room = len(samples) // channels
        self.layout[_FIRST_SINK] = lost * channels
        self._command(_REQUEST_FIFO)
        frames = lost + self.take(_FIFO_DATA, min(held, room - lost), samples)
        self.i2c.writeto(self.address, _STREAM_128_FRAMES)
        self._bridge(samples, lost, frames)
        self._given = (self._given + frames) & 255
        return frames

    def stop(self) -> None:
        self.write(_CTRL7, 0)

    def _bridge(self, samples: "array[int]", lost: int, frames: int) -> None:
        channels, last = self.channels, self._last
        for channel in range(channels):
            for i in range(lost):
                rise = samples[lost * channels + channel] - last[channel]
                samples[i * channels + channel] = last[channel] + rise * (i + 1) // (lost + 1)
            last[channel] = samples[(frames - 1) * channels + channel]
        self.late = (self.late + lost) & 0xFFFFFFF

    def _register(self, register: int) -> int:
        self.i2c.readfrom_mem_into(self.address, register, self._byte)
        return self._byte[0]

    def _command(self, command: bytes) -> None:
        self.i2c.writeto(self.address, command)
        self._await(_DONE)
        self.i2c.writeto(self.address, _ACKNOWLEDGE)
        self._await(0)

    def _await(self, done: int) -> None:
        for tries in range(24):
            if self._register(_STATUSINT) & _DONE == done:
                return
            sleep_ms(tries >> 2)
        raise OSError("the QMI8658 does not carry out a command")
