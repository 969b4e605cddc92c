"""The ICM-42688-P and -V, whose FIFO holds packets with a header."""

from time import sleep_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat.sensors.imu import IMU

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

_DEVICE_CONFIG = const(0x11)
_FIFO_CONFIG = const(0x16)
_FIFO_COUNT = const(0x2E)
_FIFO_DATA = const(0x30)
_PWR_MGMT0 = const(0x4E)
_GYRO_CONFIG0 = const(0x4F)
_ACCEL_CONFIG0 = const(0x50)
_FIFO_CONFIG1 = const(0x5F)

_RESET = const(0x01)
_STREAM = const(0x40)
_RANGE_2G_OR_250DPS = const(3 << 5)
_RATES_MILLIHZ = (12_500, 25_000, 50_000, 100_000, 200_000, 500_000, 1_000_000)
_RATE_CODES = b"\x0b\x0a\x09\x08\x07\x0f\x06"
_MOST_BYTES = const(2000)  # Of 2,048
_SETTLING_MS = const(80)


class ICM42688(IMU):
    NAME = "ICM-42688"
    ADDRESSES = (0x68, 0x69)
    IDENTITY = (0x75, 0x47, 0xDB)

    def __init__(
        self,
        i2c: "Any",
        rate_millihz: int = 100_000,
        channels: int = 6,
        address: "int | None" = None,
    ) -> None:
        super().__init__(i2c, rate_millihz, channels, address)
        self._config = _RANGE_2G_OR_250DPS | _RATE_CODES[self.rate_index(_RATES_MILLIHZ)]
        # After the axes comes a byte of temperature, and with the gyroscope two of time.
        self._header = 0x60 if channels == 6 else 0x40
        self.lay_out(16 if channels == 6 else 8, 1, 7, 0)
        self.holds(_MOST_BYTES // self.frame_bytes)

    def start(self) -> None:
        both = self.channels == 6
        self.identify()
        self.write(_DEVICE_CONFIG, _RESET)
        sleep_ms(2)
        self.write(_GYRO_CONFIG0, self._config)
        self.write(_ACCEL_CONFIG0, self._config)
        self.write(_FIFO_CONFIG1, 0x07 if both else 0x05)  # Temperature, rotation, acceleration
        self.write(_PWR_MGMT0, 0x0F if both else 0x03)  # Low noise
        sleep_ms(_SETTLING_MS)
        self.write(_FIFO_CONFIG, _STREAM)

    def read(self, samples: "array[int]") -> int:
        frames = self.take(_FIFO_DATA, self.count_frames(_FIFO_COUNT, _MOST_BYTES), samples)
        if frames and self.bytes[(frames - 1) * self.frame_bytes] & 0xF0 != self._header:
            raise self.misaligned()
        return frames

    def stop(self) -> None:
        self.write(_PWR_MGMT0, 0)
