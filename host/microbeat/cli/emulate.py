"""`microbeat emulate`: a virtual Pico on a loopback port."""

import argparse
import re
import shlex
from contextlib import ExitStack, suppress
from typing import Any

from microbeat.cli import ranges
from microbeat.errors import InputError

EXAMPLE = """
microbeat emulate
microbeat emulate --sensor ads1115 --profile piezo
microbeat emulate --sensor belt.py --profile breath
microbeat emulate --sensor adc --profile ecg recording.csv
"""

_WIRED_BY_DEFAULT = [("lsm6dsl", "imu"), ("adc", "ecg")]
_USUAL_PROFILES = {"max30102": "pulse", "hx711": "piezo"}
_SIMULATED_S = 600


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", nargs="?", help="a recording to play; default: a synthetic signal")
    add(
        "-s",
        "--sensor",
        metavar="S",
        help="what is wired: one of flash's sensors, or your .py file; default: what suits the "
        "profile, or with no options an IMU signal on the lsm6dsl and an ECG on the adc",
    )
    add("-p", "--profile", metavar="P", help="chooses the signal; default: what suits the sensor")
    ranges.add_arguments(parser)
    add("--rate", metavar="HZ", type=float, help="of the signal, if the file does not say")
    add("--columns", metavar="A,B", help="the file's columns to play, by name or number")
    add("--port", type=int, default=0, metavar="N", help="TCP port for USB; default: a free one")
    add("--uart-port", type=int, default=0, metavar="N", help="TCP port for UART0, likewise")
    add(
        "--clock-error",
        metavar="PCT",
        type=float,
        default=0,
        help="let the I2C sensor's oscillator run fast by this much, or slow if negative",
    )


def execute(args: argparse.Namespace) -> int:
    from microbeat.board.emulators import Announcement
    from microbeat.emulate.pico import VirtualPico
    from microbeat.emulate.server import Server

    if not -90 <= args.clock_error <= 100:
        raise InputError("--clock-error must be -90 to 100")
    if args.columns and not args.file:
        raise InputError("--columns chooses from a FILE, and none was given")
    chosen = args.file or args.sensor or args.profile or args.rate is not None
    pico = VirtualPico()
    wired = [
        _wire(pico, args, sensor, profile)
        for sensor, profile in ([(args.sensor, args.profile)] if chosen else _WIRED_BY_DEFAULT)
    ]
    with Server(pico, args.port, args.uart_port) as server, ExitStack() as stack:
        pico.run(0.001)  # The first run may compile for longer than an announcement lasts.
        announcement = Announcement(server.usb_port)
        stack.callback(announcement.withdraw)
        stack.enter_context(suppress(KeyboardInterrupt))
        print(
            f"A virtual Pico is running, with {' and '.join(what for what, _ in wired)}.",
            f"  USB    {server.usb_url}",
            f"  UART0  {server.uart_url}",
            "In another terminal:",
            f"  microbeat flash {wired[0][1]}",
            "  microbeat monitor",
            "Ctrl-C ends it, and its files are lost.",
            sep="\n",
            flush=True,
        )
        server.serve(announcement.renew)
    return 0


def _wire(
    pico: Any, args: argparse.Namespace, sensor_name: str | None, profile_name: str | None
) -> tuple[str, str]:
    """Say what was wired, and which options `flash` needs for it."""
    from microbeat.board.sensors import SENSORS
    from microbeat.board.setup import sensor_named
    from microbeat.emulate.chips import CHIPS
    from microbeat.profiles import load_profile

    sensor, own = sensor_named(sensor_name) if sensor_name else (None, None)
    if sensor and sensor.name == "demo":
        raise InputError("the sensor demo needs nothing wired: start the emulator plainly")
    chips = _chips_for(own) if own and own.source else [sensor.name] if sensor else []
    is_imu = any(name in SENSORS and SENSORS[name].senses_motion for name in chips)
    usual = "imu" if is_imu else _USUAL_PROFILES.get(chips[0] if chips else "", "ecg")
    profile_name = profile_name or usual
    profile = load_profile(profile_name)
    sensor = sensor or SENSORS["lsm6dsl" if profile.default_channels > 3 else "adc"]
    samples, rate_hz, title = _signal(args, profile, sensor)
    for chip in chips or [sensor.name]:
        inputs = 3 if chip == "adc" else CHIPS[chip].inputs[0]
        fitting = samples[:, :inputs] if sensor.name == "own" else samples
        pico.attach(chip, fitting, rate_hz, args.clock_error / 100)
    options = f"--sensor {shlex.quote(sensor_name or sensor.name)} --profile {profile_name}"
    options += ranges.as_flags(args)
    if samples.shape[1] != profile.default_channels and samples.shape[1] in sensor.channels:
        options += f" --channels {samples.shape[1]}"
    if sensor.name in ("adc", "own") and rate_hz != profile.default_rate_hz:
        options += f" --rate {rate_hz:g}"
    places = ["I2C bus" if chip == "any" else chip for chip in chips or [sensor.name]]
    return f"{title} on its {' and '.join(places)}", options


def _chips_for(own: Any) -> list[str]:
    """The ADC, and the model of the chip that a user's code names, or one that always answers."""
    from microbeat.emulate.chips import CHIPS

    text = re.sub("[-_]", "", "\n".join([own.source, *own.beside, *own.beside.values()]).lower())
    named = sorted((text.index(name), name) for name in CHIPS if name in text and name != "any")
    return ["adc", named[0][1] if named else "any"]


def _signal(args: argparse.Namespace, profile: Any, sensor: Any) -> tuple[Any, float, str]:
    from microbeat.cli import inputs
    from microbeat.readers import read
    from microbeat.simulate import simulate

    if args.file:
        recording = read(args.file, rate_hz=args.rate, columns=args.columns, profile=profile)
        inputs.print_notes(recording.notes)
        samples, rate_hz, title = recording.samples, recording.rate_hz, args.file
    else:
        channels = sensor.choose_channels(
            None, profile.default_channels, profile.min_channels, profile.max_channels
        )
        if args.rate is not None and not 1 <= args.rate <= 2000:
            raise InputError("--rate must be 1 to 2000")
        rate_hz = sensor.choose_rate_hz(args.rate, profile.default_rate_hz, channels)
        _refuse_frames(profile.signal == "speckle")
        samples = simulate(profile.signal, seconds=_SIMULATED_S, rate_hz=rate_hz).samples
        samples, title = samples[:, : sensor.channels[-1]], f"a synthetic {profile.signal} signal"
    _refuse_frames(samples.ndim == 3)
    if len(samples) == 0:
        raise InputError(f"{args.file} holds no samples")
    return samples.reshape(len(samples), -1), rate_hz, title


def _refuse_frames(are_frames: bool) -> None:
    if are_frames:
        raise InputError(
            "the virtual Pico has no camera: start it plainly, and flash --sensor demo"
        )
