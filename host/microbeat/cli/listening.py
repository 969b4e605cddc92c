"""The arguments that name a live source, shared by `monitor` and `scope`."""

from __future__ import annotations

import argparse
import math
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.cli import inputs, ranges
from microbeat.errors import InputError

if TYPE_CHECKING:
    from microbeat.link.listener import Listener
    from microbeat.profiles import Profile


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", help="a serial port or URL; default: $MICROBEAT_PORT, or the one board found")
    add("--baud", type=int, default=115_200, help="of a UART; default: %(default)s")
    add("-o", "--record", metavar="FILE", type=Path, help="write a capture to this new file")
    add(
        "--restart",
        action="store_true",
        help="restart the board's program over USB first, so that a capture replays exactly",
    )
    add(
        "--seconds",
        metavar="S",
        type=float,
        default=math.inf,
        help="end after this long; default: at Ctrl-C",
    )
    group = parser.add_argument_group("to find the events on this computer, from samples")
    group.add_argument("-p", "--profile", metavar="P", help="a profile's name, or a TOML file")
    ranges.add_arguments(group)
    add = group.add_argument
    add("--rate", metavar="HZ", type=inputs.rate_hz, help="if the source does not say")
    add("--columns", metavar="A,B", help="those to use, by name or by number from 1")


def start(args: argparse.Namespace, stack: ExitStack, file: str | None = None) -> Listener:
    """Listen to a port, or to a `file` that is played in real time."""
    from microbeat.link.listener import Listener
    from microbeat.link.receiver import Receiver
    from microbeat.link.recorder import Recorder

    if not args.seconds > 0:
        raise InputError("--seconds must be above 0")
    if ranges.given(args) and not args.profile:
        raise InputError("a range needs a --profile; `flash` gives a board its own")
    profile = ranges.profile(args.profile, args) if args.profile else None
    if args.record:
        Recorder.check(args.record)
    if file is None:
        if profile:  # Loading takes seconds, in which an open port's buffer would overflow.
            from microbeat.stream import Stream

            Stream(profile.default_rate_hz, profile, profile.default_channels).close()
        receiver = Receiver(args.port, args.baud, restart=args.restart)
        stack.callback(receiver.close)
        listener = Listener(receiver, profile, args.rate, args.columns)
    else:
        listener = _playing(file, profile, args)
    if args.record:
        listener.recorder = Recorder(args.record)
    stack.callback(listener.stop_recording)
    return listener


def _playing(file: str, profile: Profile | None, args: argparse.Namespace) -> Listener:
    from microbeat.link.listener import Listener
    from microbeat.link.playback import Playback
    from microbeat.readers import read

    if args.port or args.restart:
        raise InputError("--port and --restart are for a board, not a FILE")
    recording = read(file, rate_hz=args.rate, columns=args.columns, profile=profile)
    inputs.print_notes(recording.notes)
    return Listener(Playback(file, recording), recording.profile)


def conclude(listener: Listener) -> int:
    """Say what has arrived, and give the exit status."""
    print(listener.losses(), file=sys.stderr)
    if listener.recorder:
        print(f"recorded to {', '.join(map(str, listener.recorder.paths))}", file=sys.stderr)
    return 0 if listener.decoder.received else 1
