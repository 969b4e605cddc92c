"""The control registers that the LSM6DS3, LSM6DSL and LSM6DSOX have in common."""

from time import sleep_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat.sensors.imu import IMU

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from typing import Any

_RATES_MILLIHZ = (12_500, 26_000, 52_000, 104_000, 208_000, 416_000, 833_000)
_CTRL1_XL = const(0x10)
_CTRL2_G = const(0x11)
_CTRL3_C = const(0x12)
_RESET = const(0x01)
_WHOLE_WORDS_IN_BURSTS = const(0x44)  # BDU and IF_INC
_SETTLING_MS = const(80)


class LSM6(IMU):
    def __init__(self, i2c: "Any", rate_millihz: int, channels: int, address: "int | None") -> None:
        super().__init__(i2c, rate_millihz, channels, address)
        self.rate_code = self.rate_index(_RATES_MILLIHZ) + 1

    def power_up(self) -> None:
        """Leaves the FIFO empty and off."""
        self.identify()
        self.write(_CTRL3_C, _RESET)
        sleep_ms(2)
        self.write(_CTRL3_C, _WHOLE_WORDS_IN_BURSTS)
        self.write(_CTRL1_XL, self.rate_code << 4)
        self.write(_CTRL2_G, self.rate_code << 4 if self.channels == 6 else 0)
        sleep_ms(_SETTLING_MS)

    def stop(self) -> None:
        self.write(_CTRL1_XL, 0)
        self.write(_CTRL2_G, 0)
