"""From what the user asks for to a checked description of the board's program."""

from dataclasses import dataclass
from pathlib import Path

from microbeat.board.models import Pin, Pinout, pinout
from microbeat.board.repl import BoardInfo
from microbeat.board.sensors import OWN, SENSORS, Sensor
from microbeat.design import design
from microbeat.errors import InputError
from microbeat.plan import Plan
from microbeat.profiles import Profile, load_profile

OUTPUTS = ("usb", "uart", "plotter", "ble")
_BYTES_A_VALUE = 7
_UART_BYTES_A_SECOND = 16_000  # The loop hands the driver 2 KiB eight times a second.
_BYTES_A_BAUD = 0.09
_BAUDS = (19_200, 38_400, 57_600, 115_200, 230_400)
_WATCHDOG_S = (2, 8)


@dataclass(frozen=True)
class Request:
    """The options of `microbeat flash`. None or empty means the default."""

    sensor: str
    profile: str | Profile
    rate_hz: float | None = None
    channels: int | None = None
    pins: tuple[Pin, ...] = ()
    address: int | None = None
    outputs: tuple[str, ...] = ()
    uart: tuple[Pin, ...] = ()
    baud: int = 115_200
    raw: bool = False
    watchdog_s: float | None = None


@dataclass(frozen=True, eq=False)
class Choice:
    """What follows from a request whatever the board."""

    request: Request
    sensor: Sensor
    own_source: str
    profile: Profile
    plan: Plan


@dataclass(frozen=True, eq=False)
class Hookup:
    """What follows from a request on one board."""

    board: BoardInfo
    pinout: Pinout
    pins: tuple[Pin, ...]
    outputs: tuple[str, ...]
    uart: tuple[Pin, ...]


def choose(request: Request) -> Choice:
    sensor, own_source = _sensor(request.sensor)
    profile = load_profile(request.profile)
    asked = request.channels
    if sensor.name == "adc" and request.pins:
        if asked not in (None, len(request.pins)):
            raise InputError(f"--pins names {len(request.pins)} pins for {asked} channels")
        asked = len(request.pins)
    if sensor.on_i2c and len(request.pins) not in (0, 2):
        raise InputError(f"--pins for {sensor.name} is SDA,SCL")
    if not sensor.on_i2c and (request.address or (request.pins and sensor.name != "adc")):
        raise InputError(f"{request.sensor} is not on I2C, so --address and SDA,SCL do not apply")
    channels = sensor.choose_channels(
        asked, profile.default_channels, profile.min_channels, profile.max_channels
    )
    rate_hz = sensor.choose_rate_hz(request.rate_hz, profile.default_rate_hz, channels)
    if unknown := set(request.outputs) - set(OUTPUTS):
        raise InputError(f"unknown output {unknown.pop()!r}; choose from {', '.join(OUTPUTS)}")
    if {"usb", "plotter"} <= set(request.outputs):
        raise InputError("the outputs usb and plotter share one port; choose one")
    if request.raw and request.outputs == ("ble",):
        raise InputError("--raw needs the output usb, uart or plotter")
    if not 1200 <= request.baud <= 4_000_000:
        raise InputError(f"--baud must be 1200 to 4000000, not {request.baud}")
    least_s, most_s = _WATCHDOG_S
    if request.watchdog_s is not None and not least_s <= request.watchdog_s <= most_s:
        raise InputError(f"--watchdog must be {least_s} to {most_s} s")
    return Choice(request, sensor, own_source, profile, design(profile, rate_hz, channels))


def hook_up(choice: Choice, board: BoardInfo) -> Hookup:
    request, defaults = choice.request, pinout(board)
    pins = request.pins
    if not pins and (choice.sensor.on_i2c or choice.sensor.name == "adc"):
        pins = defaults.i2c if choice.sensor.on_i2c else defaults.analog[: choice.plan.channels]
        if not pins:
            raise InputError(f"there are no default pins for {board.machine}; give --pins")
    if choice.sensor.name == "adc" and "Pico" in board.machine:
        digital = [pin for pin in pins if pin not in defaults.analog]
        if digital:
            raise InputError(f"{defaults.label(digital[0])} has no ADC; use GP26 to GP28")
    uart = request.uart or defaults.uart
    outputs = request.outputs or (("usb", "uart") if uart else ("usb",))
    if "uart" not in outputs:
        uart = ()
    elif not (uart and isinstance(uart[0], int) and len(uart) <= 3):
        raise InputError(f"give --uart NUMBER or NUMBER,TX,RX for {board.machine}")
    if len({*pins, *uart[1:]}) < len(pins) + len(uart[1:]):
        raise InputError("a pin is used twice; see --pins and --uart")
    if "ble" in outputs and not board.bluetooth:
        raise InputError(f"{board.machine} has no Bluetooth in its firmware")
    if uart and request.raw:
        _check_bandwidth(choice.plan, request.baud)
    return Hookup(board, defaults, pins, outputs, uart)


def _sensor(name: str) -> tuple[Sensor, str]:
    if name.endswith(".py"):
        try:
            return OWN, Path(name).read_text(encoding="utf-8-sig")
        except (OSError, UnicodeDecodeError) as error:
            reason = getattr(error, "strerror", "it is not UTF-8 text")
            raise InputError(f"cannot read the sensor {name}: {reason}") from None
    key = name.lower().replace("-", "")
    if key not in SENSORS:
        raise InputError(
            f"unknown sensor {name!r}; choose from {', '.join(SENSORS)}, or give a .py file"
        )
    return SENSORS[key], ""


def _check_bandwidth(plan: Plan, baud: int) -> None:
    needed = round(plan.rate_hz * plan.channels * _BYTES_A_VALUE * 1.1) + 800
    if needed > _UART_BYTES_A_SECOND:
        raise InputError(f"--raw needs {needed} bytes a second: lower --rate, or use --output usb")
    if needed > baud * _BYTES_A_BAUD:
        enough = next(usual for usual in _BAUDS if needed <= usual * _BYTES_A_BAUD)
        raise InputError(f"--raw needs {needed} bytes a second: raise --baud to {enough} or more")
