"""The sensors that `flash` knows: their drivers, rates, channels and wiring."""

from dataclasses import dataclass

from microbeat.board.models import Pin, Pinout
from microbeat.errors import InputError

_LSM6_RATES_HZ = (12.5, 26, 52, 104, 208, 416, 833)
_MPU_RATES_HZ = tuple(round(1000 / divider, 3) for divider in range(256, 0, -1))
_ADS_MOST_HZ = 500


@dataclass(frozen=True)
class Sensor:
    name: str
    module: str
    """In `ubeat.sensors`."""
    class_name: str
    channels: tuple[int, ...] = tuple(range(1, 9))
    rates_hz: tuple[float, ...] = ()
    """Empty if any rate will do."""
    on_i2c: bool = True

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
        wanted = round(asked or usual, 3)
        nearest = min(self.rates_hz, key=lambda rate: abs(rate - wanted), default=wanted)
        if asked and abs(nearest - wanted) > wanted / 1000:
            raise InputError(f"{self.name} cannot run at {asked:g} Hz; the nearest is {nearest:g}")
        return nearest

    def wiring(self, pins: tuple[Pin, ...], pinout: Pinout) -> list[tuple[str, str]]:
        """What to connect, and where."""
        labels = [pinout.label(pin) for pin in pins]
        if self.name == "adc":
            return [(f"signal {i + 1}, 0 to 3.3 V", label) for i, label in enumerate(labels)]
        if not self.on_i2c:
            return []
        return [("VCC", "3V3"), ("GND", "GND"), ("SDA", labels[0]), ("SCL", labels[1])]


def _listed(numbers: "tuple[int, ...] | range") -> str:
    if len(numbers) > 2:
        return f"{numbers[0]} to {numbers[-1]}"
    return " or ".join(map(str, numbers))


SENSORS = {
    sensor.name: sensor
    for sensor in (
        Sensor("adc", "adc", "ADC", (1, 2, 3), on_i2c=False),
        Sensor("ads1115", "ads1115", "ADS1115", (1, 2, 3, 4)),
        Sensor("lsm6dsl", "lsm6ds", "LSM6DSL", (3, 6), _LSM6_RATES_HZ),
        Sensor("lsm6ds3", "lsm6ds", "LSM6DS3", (3, 6), _LSM6_RATES_HZ),
        Sensor("lsm6dsox", "lsm6dsox", "LSM6DSOX", (3, 6), _LSM6_RATES_HZ),
        Sensor("mpu6050", "mpu6050", "MPU6050", (3, 6), _MPU_RATES_HZ),
        Sensor("demo", "playback", "Playback", on_i2c=False),
    )
}
OWN = Sensor("own", "", "", on_i2c=False)
"""A user's file that defines `sensor(rate_millihz, channels)`."""
