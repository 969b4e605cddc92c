"""`microbeat flash`: a sensor, a profile and outputs onto a board."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.cli import ranges
from microbeat.errors import InputError

if TYPE_CHECKING:
    from microbeat.board.setup import Choice, Hookup

BACKENDS = ("thumb", "viper", "ulab", "bytecode")

EXAMPLE = """
microbeat flash --sensor lsm6dsl --profile imu
microbeat flash --sensor demo --profile ecg
microbeat flash --sensor adc --pins 26,27 --profile piezo --raw
microbeat flash --sensor qmi8658 --profile imu --sleep --output log
microbeat flash --sensor mpu6050 --profile imu --out firmware --board esp32
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "-s",
        "--sensor",
        metavar="S",
        required=True,
        help="adc, ads1115, hx711, max30102, lsm6dsl, lsm6ds3, lsm6dsox, mpu6050, mpu6886, "
        "icm42688, qmi8658, demo (no wiring), or a .py file",
    )
    add(
        "-p", "--profile", metavar="P", help="a profile's name or a TOML file; with --raw, optional"
    )
    ranges.add_arguments(parser)
    add("--port", help="a serial port or URL; default: $MICROBEAT_PORT, or the one board found")
    add = parser.add_argument_group("sensor").add_argument
    add("--rate", metavar="HZ", type=_positive, help="default: the nearest to the profile's")
    add("--channels", metavar="N", type=int, help="default: the nearest to the profile's")
    add("--pins", metavar="A,B", type=_pins, default=(), help="the ADC's pins, SDA,SCL or DOUT,SCK")
    add("--address", type=_address, help="on I2C, such as 0x49, if not the chip's usual one")
    add = parser.add_argument_group("output").add_argument
    add(
        "--output",
        metavar="A,B",
        type=lambda text: tuple(text.lower().replace(" ", "").split(",")),
        default=(),
        help="usb, uart, plotter (USB, for Thonny or Arduino), ble, or log (to flash, for `pull`); "
        "default: usb,uart",
    )
    add(
        "--raw", action="store_true", help="send the samples too, so that a capture can be replayed"
    )
    add("--uart", metavar="N,TX,RX", type=_pins, default=(), help="the UART's number and pins")
    add("--baud", type=int, default=115_200, help="of the UART; default: %(default)s")
    add("--log-kb", metavar="N", type=int, help="the log's largest size; default: what is free")
    add = parser.add_argument_group("program").add_argument
    add("--sleep", action="store_true", help="lightsleep between the reads of a sensor's FIFO")
    add("--backend", choices=BACKENDS, help="the fastest form of the code that may be used")
    add("--watchdog", metavar="S", type=_positive, help="reset a board that hangs for 2 to 8 s")
    add = parser.add_argument_group("without a board").add_argument
    add("--out", metavar="DIR", type=Path, help="write the files there, for another tool to copy")
    add(
        "--board",
        metavar="B",
        help="with --out: pico (the default), pico-w, pico2, pico2-w, esp32, esp32-s3, esp32-c3, "
        "nrf52840, pyboard or other; or give --port to ask the board",
    )


def execute(args: argparse.Namespace) -> int:
    from microbeat.board import connect, find_port, probe
    from microbeat.board.flashing import flash, write_out
    from microbeat.board.models import MODELS
    from microbeat.board.setup import Request, choose
    from microbeat.cli.progress import progress_bar

    if args.board and (args.port or not args.out):
        raise InputError("--board goes with --out, in place of --port; a board is asked what it is")
    if args.board and args.board not in MODELS:
        raise InputError(f"unknown board {args.board!r}; choose from {', '.join(MODELS)}")
    if ranges.given(args) and not args.profile:
        raise InputError("--heart-rate and --breath-rate need --profile")
    request = Request(
        sensor=args.sensor,
        profile=args.profile and ranges.profile(args.profile, args),
        rate_hz=args.rate,
        channels=args.channels,
        pins=args.pins,
        address=args.address,
        outputs=args.output,
        uart=args.uart,
        baud=args.baud,
        raw=args.raw,
        watchdog_s=args.watchdog,
        backend=args.backend,
        sleep=args.sleep,
        log_kb=args.log_kb,
    )
    choice = choose(request)
    if choice.sensor.senses_motion and choice.profile and choice.profile.signal in ("ecg", "pulse"):
        _say(f"warning: {args.sensor} senses motion; did you mean --profile imu?")
    if args.out:
        board = MODELS[args.board or "pico"]
        if args.port:
            with connect(args.port) as transport:
                board = probe(transport)
        _print_wiring(choice, write_out(choice, board, args.out, _say))
        print("\nCopy it with this, leaving out main.py if the board has one of your own:")
        print(f"  mpremote cp -r {args.out / 'lib'} {args.out / 'main.py'} :")
        return 0
    port = find_port(args.port)
    _say(f"port       {port}")
    hookup = flash(choice, port, _say, progress_bar)
    _print_wiring(choice, hookup)
    if "usb" in hookup.outputs:
        print(f"\nWatch it with: microbeat monitor{f' --port {port}' if args.port else ''}")
    return 0


def _say(line: str) -> None:
    print(line, flush=True)


def _print_wiring(choice: Choice, hookup: Hookup) -> None:
    wires = choice.sensor.wiring(hookup.pins, hookup.pinout)
    if choice.sensor.name == "ads1115":
        wires += [(f"signal {i + 1}, 0 to 3.3 V", f"A{i}") for i in range(choice.channels)]
    if hookup.uart:
        number, *pins = hookup.uart
        where = hookup.pinout.label(pins[0]) if pins else f"TX of UART {number}"
        wires.append((f"a receiver's RX, {choice.request.baud} baud", where))
    if wires:
        print("\nWiring")
        width = max(len(what) for what, _ in wires)
        print(*(f"  {what:<{width}}  ->  {where}" for what, where in wires), sep="\n")
    if choice.sensor.name == "adc" and hookup.pinout.analog_advice:
        print(hookup.pinout.analog_advice)
    if choice.sensor.name in ("adc", "ads1115"):
        print("A bare piezo gives tens of volts: bias and clamp it as docs/first-beats.md shows.")
        print("With electrodes on skin, run the board and the laptop on batteries.")


def _pins(text: str) -> tuple[int | str, ...]:
    names = [name.strip() for name in text.split(",")]
    if not all(name.isascii() and name.replace("_", "").isalnum() for name in names):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of pins, such as 4,5")
    numbers = [name.upper().removeprefix("GPIO").removeprefix("GP") for name in names]
    return tuple(int(n) if n.isdigit() else name for n, name in zip(numbers, names, strict=True))


def _positive(text: str) -> float:
    try:
        if 0.001 <= (value := float(text)) < 1e6:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")


def _address(text: str) -> int:
    try:
        if 0x08 <= (value := int(text, 0)) <= 0x77:
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not an I2C address from 0x08 to 0x77")
