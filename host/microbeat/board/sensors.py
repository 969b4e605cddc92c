"""The sensors that `flash` knows: their drivers, rates, channels and wiring."""

from dataclasses import dataclass

from microbeat.board.models import Pin, Pinout
from microbeat.errors import InputError

_LSM6_RATES_HZ = (12.5, 26, 52, 104, 208, 416, 833)
_MPU_RATES_HZ = tuple(round(1000 / divider, 3) for divider in range(256, 0, -1))
_ADS_MOST_HZ = 500
_I2C = ("SDA", "SCL")


@dataclass(frozen=True)
class Sensor:
    name: str
    module: str
    """In `ubeat.sensors`."""
    class_name: str
    channels: tuple[int, ...] = tuple(range(1, 9))
    rates_hz: tuple[float, ...] = ()
    """Empty if any rate will do."""
    wires: tuple[str, ...] = _I2C
    """What `--pins` names, unless it is the ADC's."""
    on_a_timer: bool = False
    characters: int = 6
    """Of its longest value."""
    rates_with_rotation_hz: tuple[float, ...] = ()
    usual_rate_hz: float | None = None
    """In place of the profile's."""

    @property
    def on_i2c(self) -> bool:
        return self.wires == _I2C

    @property
    def senses_motion(self) -> bool:
        return self.channels == (3, 6)

    def choose_channels(self, asked: int | None, usual: int, least: int, most: int) -> int:
        """The asked number, or else the possible one nearest to the profile's usual number."""
        possible = [n for n in self.channels if least <= n <= most]
        gives = f"{self.name} gives {_listed(self.channels)} channels"
        if asked is not None and asked not in self.channels:
            raise InputError(f"{gives}, not {asked}")
        if not possible:
            raise InputError(f"{gives}, and the profile takes {_listed(range(least, most + 1))}")
        return asked or min(possible, key=lambda n: abs(n - usual))

    def choose_rate_hz(self, asked: float | None, usual: float, channels: int) -> float:
        if self.name == "ads1115":
            most = _ADS_MOST_HZ // channels
            if asked and asked > most:
                raise InputError(f"ads1115 gives {channels} channels at up to {most} Hz")
            usual = min(usual, most if channels == 1 else most // 2)
        wanted = round(asked or self.usual_rate_hz or usual, 3)
        rates_hz = (channels == 6 and self.rates_with_rotation_hz) or self.rates_hz
        nearest = min(rates_hz, key=lambda rate: abs(rate - wanted), default=wanted)
        if asked and abs(nearest - wanted) > wanted / 1000:
            raise InputError(f"{self.name} cannot run at {asked:g} Hz; the nearest is {nearest:g}")
        return nearest

    def wiring(self, pins: tuple[Pin, ...], pinout: Pinout) -> list[tuple[str, str]]:
        """What to connect, and where."""
        labels = [pinout.label(pin) for pin in pins]
        if self.name == "adc":
            return [(f"signal {i}, {pinout.analog_range}", at) for i, at in enumerate(labels, 1)]
        if not self.wires:
            return []
        return [("VCC", "3V3"), ("GND", "GND"), *zip(self.wires, labels, strict=True)]


def _listed(numbers: "tuple[int, ...] | range") -> str:
    if len(numbers) > 2:
        return f"{numbers[0]} to {numbers[-1]}"
    return " or ".join(map(str, numbers))


SENSORS = {
    sensor.name: sensor
    for sensor in (
        Sensor("adc", "adc", "ADC", (1, 2, 3), wires=(), on_a_timer=True, characters=4),
        Sensor("ads1115", "ads1115", "ADS1115", (1, 2, 3, 4), on_a_timer=True),
        Sensor("lsm6dsl", "lsm6ds", "LSM6DSL", (3, 6), _LSM6_RATES_HZ),
        Sensor("lsm6ds3", "lsm6ds", "LSM6DS3", (3, 6), _LSM6_RATES_HZ),
        Sensor("lsm6dsox", "lsm6dsox", "LSM6DSOX", (3, 6), _LSM6_RATES_HZ),
        Sensor("mpu6050", "mpu6050", "MPU6050", (3, 6), _MPU_RATES_HZ),
        Sensor("mpu6886", "mpu6050", "MPU6886", (3, 6), _MPU_RATES_HZ),
        Sensor("icm42688", "icm42688", "ICM42688", (3, 6), (12.5, 25, 50, 100, 200, 500, 1000)),
        Sensor(
            "qmi8658",
            "qmi8658",
            "QMI8658",
            (3, 6),
            (31.25, 62.5, 125),
            rates_with_rotation_hz=(28.025, 56.05, 112.1),
        ),
        Sensor(
            "max30102", "max30102", "MAX30102", (1, 2), (25, 50, 100, 200, 400), usual_rate_hz=100
        ),
        Sensor(
            "hx711",
            "hx711",
            "HX711",
            (1,),
            (10, 80),
            ("DOUT", "SCK"),
            on_a_timer=True,
            characters=8,
            usual_rate_hz=80,
        ),
        Sensor("demo", "playback", "Playback", wires=()),
    )
}
OWN = Sensor("own", "", "", wires=(), characters=9)
"""A user's file that defines `read()` or `sensor(rate_millihz, channels)`."""
