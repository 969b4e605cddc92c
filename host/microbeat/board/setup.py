"""From what the user asks for to a checked description of the board's program."""

from dataclasses import dataclass
from pathlib import Path

from microbeat.board.load import Load, load_of, uart_poll_ms, usb_poll_ms
from microbeat.board.models import Pin, Pinout, pinout, traits
from microbeat.board.own import OwnSensor, read_own_sensor
from microbeat.board.repl import BoardInfo
from microbeat.board.sensors import OWN, SENSORS, Sensor
from microbeat.design import design
from microbeat.errors import InputError
from microbeat.plan import Plan
from microbeat.profiles import MAX_CHANNELS, MAX_RATE_HZ, Profile, load_profile

OUTPUTS = ("usb", "uart", "plotter", "ble", "log")
_WATCHDOG_S = (2, 8)
_LEAST_LOG_KB = 17
_LONGEST_POLL_MS = 1000
_LONGEST_RAW_POLL_MS = 120  # So that a plot of the samples moves smoothly.
_RAW_RATE_HZ = {False: 250, True: 104}  # By whether it is an IMU


@dataclass(frozen=True)
class Request:
    """The options of `microbeat flash`. None or empty means the default."""

    sensor: str
    profile: str | Profile | None
    """None, with `raw`, for a program that only sends its samples."""
    rate_hz: float | None = None
    channels: int | None = None
    pins: tuple[Pin, ...] = ()
    address: int | None = None
    outputs: tuple[str, ...] = ()
    uart: tuple[Pin, ...] = ()
    baud: int = 115_200
    raw: bool = False
    watchdog_s: float | None = None
    backend: str | None = None
    sleep: bool = False
    log_kb: int | None = None


@dataclass(frozen=True, eq=False)
class Choice:
    """What follows from a request whatever the board."""

    request: Request
    sensor: Sensor
    own: OwnSensor
    profile: Profile | None
    plan: Plan | None
    rate_hz: float
    channels: int

    @property
    def on_a_timer(self) -> bool:
        """Whether the board itself must take each sample on time."""
        paced = {"ubeat.sensors.polled", "ubeat.sensors.frames"} & set(self.own.imports)
        return self.sensor.on_a_timer or self.own.polled or bool(paced)

    @property
    def load(self) -> Load:
        return load_of(self.rate_hz, self.channels, self.sensor.characters, self.request.raw)


@dataclass(frozen=True, eq=False)
class Hookup:
    """What follows from a request on one board."""

    board: BoardInfo
    pinout: Pinout
    pins: tuple[Pin, ...]
    outputs: tuple[str, ...]
    uart: tuple[Pin, ...]
    longest_poll_ms: int


def choose(request: Request) -> Choice:
    sensor, own = sensor_named(request.sensor)
    _check_options(request, sensor)
    asked = len(request.pins) if sensor.name == "adc" and request.pins else request.channels
    if request.channels not in (None, asked):
        raise InputError(f"--pins names {asked} pins for {request.channels} channels")
    if request.profile is None:
        channels = sensor.choose_channels(asked, 6 if sensor.senses_motion else 1, 1, MAX_CHANNELS)
        rate_hz = sensor.choose_rate_hz(
            request.rate_hz, _RAW_RATE_HZ[sensor.senses_motion], channels
        )
        if not 1 <= rate_hz <= MAX_RATE_HZ:
            raise InputError(f"--rate must be 1 to {MAX_RATE_HZ:g}")
        choice = Choice(request, sensor, own, None, None, rate_hz, channels)
    else:
        profile = load_profile(request.profile)
        channels = sensor.choose_channels(
            asked, profile.default_channels, profile.min_channels, profile.max_channels
        )
        rate_hz = sensor.choose_rate_hz(request.rate_hz, profile.default_rate_hz, channels)
        plan = design(profile, rate_hz, channels)
        choice = Choice(request, sensor, own, profile, plan, plan.rate_hz, channels)
    if request.sleep and choice.on_a_timer:
        raise InputError(
            f"--sleep needs a sensor with a FIFO; {request.sensor} is read on a timer, "
            "which would wake the board for each sample"
        )
    return choice


def _check_options(request: Request, sensor: Sensor) -> None:
    outputs = set(request.outputs)
    if sensor.wires and len(request.pins) not in (0, 2):
        raise InputError(f"--pins for {sensor.name} is {','.join(sensor.wires)}")
    pinless = not sensor.wires and sensor.name != "adc"
    if (request.address and not sensor.on_i2c) or (request.pins and pinless):
        raise InputError(f"{request.sensor} is not on I2C, so --address and SDA,SCL do not apply")
    if unknown := outputs - set(OUTPUTS):
        raise InputError(f"unknown output {unknown.pop()!r}; choose from {', '.join(OUTPUTS)}")
    if {"usb", "plotter"} <= outputs:
        raise InputError("the outputs usb and plotter share one port; choose one")
    if request.raw and outputs and outputs <= {"ble", "log"}:
        raise InputError("--raw needs the output usb, uart or plotter")
    if request.profile is None and not request.raw:
        raise InputError("give --profile, or --raw to send only the samples")
    if request.profile is None and (outputs & {"ble", "log"} or sensor.name == "demo"):
        raise InputError("the sensor demo and the outputs ble and log need --profile")
    if request.log_kb is not None and ("log" not in outputs or request.log_kb < _LEAST_LOG_KB):
        raise InputError(f"--log-kb goes with --output log, and is {_LEAST_LOG_KB} or more")
    if request.sleep and "ble" in outputs:
        raise InputError("--sleep stops the radio, so it cannot go with the output ble")
    if not 1200 <= request.baud <= 4_000_000:
        raise InputError(f"--baud must be 1200 to 4000000, not {request.baud}")
    least_s, most_s = _WATCHDOG_S
    if request.watchdog_s is not None and not least_s <= request.watchdog_s <= most_s:
        raise InputError(f"--watchdog must be {least_s} to {most_s} s")


def hook_up(choice: Choice, board: BoardInfo) -> Hookup:
    request, defaults = choice.request, pinout(board)
    pins = request.pins or _default_pins(choice, board, defaults)
    if choice.sensor.name == "adc" and "Pico" in board.machine:
        digital = [pin for pin in pins if pin not in defaults.analog]
        if digital:
            raise InputError(f"{defaults.label(digital[0])} has no ADC; use GP26 to GP28")
    uart = request.uart or defaults.uart
    outputs = request.outputs or (
        ("usb", "uart") if uart and not board.plain_rp2040py else ("usb",)
    )
    if request.sleep and not request.outputs and uart and not traits(board).usb_survives_sleep:
        outputs = ("uart",)
    if "uart" not in outputs:
        uart = ()
    elif not (uart and isinstance(uart[0], int) and len(uart) <= 3):
        raise InputError(f"give --uart NUMBER or NUMBER,TX,RX for {board.machine}")
    if len({*pins, *uart[1:]}) < len(pins) + len(uart[1:]):
        raise InputError("a pin is used twice; see --pins and --uart")
    _check_abilities(request, outputs, board)
    polls_ms = [_LONGEST_RAW_POLL_MS if request.raw and not request.sleep else _LONGEST_POLL_MS]
    if uart:
        polls_ms.append(uart_poll_ms(choice.load, request.baud, traits(board)))
    if "usb" in outputs:
        polls_ms.append(usb_poll_ms(choice.load, traits(board)))
    return Hookup(board, defaults, pins, outputs, uart, min(polls_ms))


def check_backend(backend: str | None, board: BoardInfo) -> None:
    lacking = {
        "thumb": not (board.arch or "").startswith(("armv6m", "armv7")) and "is no Cortex-M",
        "viper": not board.arch and "runs no machine code",
        "ulab": not board.ulab and "has no ulab in its firmware",
    }
    if reason := lacking.get(backend or ""):
        raise InputError(f"--backend {backend} cannot run: {board.machine} {reason}")


def _default_pins(choice: Choice, board: BoardInfo, defaults: Pinout) -> tuple[Pin, ...]:
    wires = choice.sensor.wires
    if not wires and choice.sensor.name != "adc":
        return ()
    if pins := defaults.i2c if wires else defaults.analog[: choice.channels]:
        return pins
    raise InputError(
        f"there are no default pins for {board.machine}: which are "
        f"{' and '.join(wires) or 'the signals'} on? Say so with --pins"
    )


def _check_abilities(request: Request, outputs: tuple[str, ...], board: BoardInfo) -> None:
    known = traits(board)
    if "ble" in outputs and not board.bluetooth:
        raise InputError(f"{board.machine} has no Bluetooth in its firmware")
    if "uart" in outputs and board.plain_rp2040py:
        raise InputError("a UART hangs plain rp2040py: use --output usb, or `microbeat emulate`")
    if "log" in outputs and known.has_fat:
        raise InputError(f"{board.machine} has a FAT file system, which a power cut would corrupt")
    if request.sleep and known.no_sleep:
        raise InputError(f"--sleep cannot work on {board.machine}: {known.no_sleep}")
    if request.sleep and {"usb", "plotter"} & set(outputs) and not known.usb_survives_sleep:
        raise InputError("--sleep cuts off USB with this firmware: use --output uart or log")


def sensor_named(name: str) -> tuple[Sensor, OwnSensor]:
    if name.endswith(".py"):
        return OWN, read_own_sensor(Path(name))
    key = name.lower().replace("-", "")
    if key not in SENSORS:
        raise InputError(
            f"unknown sensor {name!r}; choose from {', '.join(SENSORS)}, or give a .py file"
        )
    return SENSORS[key], OwnSensor()
