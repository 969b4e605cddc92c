"""The MPU-6050, through its FIFO."""

from array import array
from time import sleep_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat import backend
from ubeat.sensors.imu import IMU, MOST_FRAMES

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_SMPLRT_DIV = const(0x19)
_CONFIG = const(0x1A)
_GYRO_CONFIG = const(0x1B)
_ACCEL_CONFIG = const(0x1C)
_FIFO_EN = const(0x23)
_USER_CTRL = const(0x6A)
_PWR_MGMT_1 = const(0x6B)
_PWR_MGMT_2 = const(0x6C)
_FIFO_COUNT = const(0x72)
_FIFO_R_W = const(0x74)

_GYROSCOPE_CLOCK = const(0x01)
_SLEEP = const(0x40)
_FIFO_ON = const(0x40)
_FIFO_RESET = const(0x04)
_ACCELERATION = const(0x08)
_ROTATION = const(0x70)
# Of 1,024. Past this, the oldest bytes could be overwritten while they are being read.
_MOST_BYTES = const(984)
_LOW_PASS_HZ = (184, 94, 44, 21, 10)
_SETTLING_MS = const(80)


class MPU6050(IMU):
    NAME = "MPU-6050"
    ADDRESSES = (0x68, 0x69)
    IDENTITY = (0x75, 0x68)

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
            raise ValueError("the MPU-6050's rates are 1000 divided by 1 to 256")
        self._low_pass = 1 + sum(2000 * edge > rate_millihz for edge in _LOW_PASS_HZ)
        self.reserve(2 * channels, MOST_FRAMES)
        self._count = bytearray(2)
        self._unpack = backend.load("fifo_words").unpack
        self._layout = array("i", (0, len(self.bytes), channels, 0, 0))

    def start(self) -> None:
        self.identify()
        self.write(_PWR_MGMT_1, _GYROSCOPE_CLOCK)
        for register in (_PWR_MGMT_2, _USER_CTRL, _FIFO_EN, _GYRO_CONFIG, _ACCEL_CONFIG):
            self.write(register, 0)
        self.write(_CONFIG, self._low_pass)
        self.write(_SMPLRT_DIV, self._divider - 1)
        self.write(_USER_CTRL, _FIFO_RESET)  # It works only while the FIFO is off.
        sleep_ms(_SETTLING_MS)
        self.write(_USER_CTRL, _FIFO_ON)
        self.write(_FIFO_EN, _ACCELERATION | (_ROTATION if self.channels == 6 else 0))

    def read(self, samples: array) -> int:
        count = self._count
        frame_bytes = 2 * self.channels
        # Nothing marks a frame's start. A part of one is either being written, or a lost byte.
        for _ in range(3):
            self.i2c.readfrom_mem_into(self.address, _FIFO_COUNT, count)
            held = count[0] << 8 | count[1]
            if held > _MOST_BYTES:
                raise self.overflow()
            if held % frame_bytes == 0:
                break
        else:
            raise self.misaligned()
        frames = min(held // frame_bytes, len(samples) // self.channels, MOST_FRAMES)
        if frames:
            self.i2c.readfrom_mem_into(self.address, _FIFO_R_W, self.views[frames])
            self._layout[0] = 0
            self._unpack(self._layout, self.bytes, samples, frames)
        return frames

    def stop(self) -> None:
        self.write(_PWR_MGMT_1, _SLEEP)
