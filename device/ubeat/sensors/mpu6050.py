"""The MPU-6050, the later chips that are sold under its name, and the MPU6886."""

from time import sleep_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat.sensors.imu import IMU

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_GYRO_CONFIG = const(0x1B)
_ACCEL_CONFIG = const(0x1C)
_ACCEL_CONFIG2 = const(0x1D)
_FIFO_EN = const(0x23)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)
_PWR_MGMT_2 = const(0x6C)
_FIFO_COUNT = const(0x72)
_FIFO_R_W = const(0x74)

_ORIGINAL = const(0x68)
_MPU6886 = const(0x19)
_GYROSCOPE_CLOCK = const(0x01)
_SLEEP = const(0x40)
_FIFO_ON = const(0x40)
_FIFO_RESET = const(0x04)
_ACCELERATION = const(0x08)
# With less room than this, the oldest bytes could be overwritten while they are being read.
_SPARE_BYTES = const(40)
_LOW_PASS_HZ = (184, 94, 44, 21, 10)
_SETTLING_MS = const(80)


class MPU6050(IMU):
    NAME = "MPU-6050"
    ADDRESSES = (0x68, 0x69)
    # After it, the MPU-6500, -9250 and -9255, and the ICM-20689
    IDENTITY: "tuple[int, ...]" = (0x75, _ORIGINAL, 0x70, 0x71, 0x73, 0x98)
    ROTATION = 0x70
    TEMPERATURE_BYTES = 0

    def __init__(
        self,
        i2c: "Any",
        rate_millihz: int = 100_000,
        channels: int = 6,
        address: "int | None" = None,
    ) -> None:
        super().__init__(i2c, rate_millihz, channels, address)
        self._divider = (1_000_000 + rate_millihz // 2) // rate_millihz
        if not 1 <= self._divider <= 256 or abs(self._divider * rate_millihz - 1_000_000) > 1000:
            raise ValueError("the %s's rates are 1000 divided by 1 to 256" % self.NAME)
        self._low_pass = 1 + sum(2000 * edge > rate_millihz for edge in _LOW_PASS_HZ)
        self.lay_out(2 * channels + self.TEMPERATURE_BYTES, 0, 6 + self.TEMPERATURE_BYTES, 0)

    def start(self) -> None:
        chip = self.identify()
        self._most_bytes = (1024 if chip in (_ORIGINAL, _MPU6886) else 512) - _SPARE_BYTES
        self.holds(self._most_bytes // self.frame_bytes)
        self.write(_PWR_MGMT_1, _GYROSCOPE_CLOCK)
        for register in (_PWR_MGMT_2, _USER_CTRL, _FIFO_EN, _GYRO_CONFIG, _ACCEL_CONFIG):
            self.write(register, 0)
        self.write(_CONFIG, self._low_pass)
        if chip != _ORIGINAL:  # The accelerometer has a filter of its own, which starts wide open.
            self.write(_ACCEL_CONFIG2, self._low_pass)
        self.write(_SMPLRT_DIV, self._divider - 1)
        self.write(_USER_CTRL, _FIFO_RESET)  # It works only while the FIFO is off.
        sleep_ms(_SETTLING_MS)
        self.write(_USER_CTRL, _FIFO_ON)
        self.write(_FIFO_EN, _ACCELERATION | (self.ROTATION if self.channels == 6 else 0))

    def read(self, samples: "array[int]") -> int:
        return self.take(_FIFO_R_W, self.count_frames(_FIFO_COUNT, self._most_bytes), samples)

    def stop(self) -> None:
        self.write(_PWR_MGMT_1, _SLEEP)


class MPU6886(MPU6050):
    NAME = "MPU6886"
    IDENTITY = (0x75, _MPU6886)
    ROTATION = 0x10
    TEMPERATURE_BYTES = 2  # They always follow the acceleration.
