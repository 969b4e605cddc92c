"""`microbeat demo`: the device code, in real MicroPython, on a signal whose truth is known."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from itertools import zip_longest
from typing import TYPE_CHECKING

from microbeat.cli import ranges
from microbeat.cli.progress import progress_bar
from microbeat.errors import InputError
from microbeat.events import Event

if TYPE_CHECKING:
    from rich.table import Table

    from microbeat.profiles import Profile
    from microbeat.simulate import Simulation
    from microbeat.simulate.rhythm import Floats

EXAMPLE = """
microbeat demo
microbeat demo --profile imu --target pico
"""
EXIT_DIFFERENT = 1

_SECONDS = 120
_ROW_EVERY_S = 8
_MOVEMENT = (52.0, 5.0)
_HEART_RATE = [(20, 62), (70, 84), (120, 70)]
_BREATH_RATE = [(30, 13), (90, 17)]
_PLACES = {
    "native": "as this computer's machine code",
    "micropython": "in MicroPython",
    "bytecode": "in MicroPython, as bytecode",
    "ulab": "in MicroPython for WebAssembly, with ulab",
    "pico": "on the emulated Pico",
}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-p",
        "--profile",
        metavar="P",
        default="piezo",
        help="a profile's name or TOML file (default: piezo; `microbeat plan` lists them)",
    )
    ranges.add_arguments(parser)
    parser.add_argument(
        "--target",
        metavar="T",
        default="micropython",
        help="micropython (the default), bytecode, ulab, pico, or a board's port",
    )


def execute(args: argparse.Namespace) -> int:
    from rich.console import Console

    from microbeat.api import process

    if args.target == "host":
        raise InputError("the demo compares a target with the host, so --target cannot be host")
    profile = ranges.profile(args.profile, args)
    made = _simulate(profile)
    place = _PLACES.get(args.target, f"on the board at {args.target}")
    with progress_bar(f"Running the device code {place}", reference=False) as advance:
        events = process(made.samples, made.rate_hz, profile, args.target, progress=advance)

    console = Console(highlight=False, markup=False, soft_wrap=True)
    console.print(f"{profile.name}: {profile.description}", style="bold")
    console.print(f"{_SECONDS} s of synthetic signal at {made.rate_hz:g} Hz, computed {place}.\n")
    console.print(_rates_table(profile, made, events))
    console.print()
    for line in _summary(profile, made, events):
        console.print(line)
    with progress_bar("Running the reference") as advance:
        expected = process(made.samples, made.rate_hz, profile, progress=advance)
    for got, wanted in zip_longest(events, expected):
        if got != wanted:
            console.print(f"The reference differs: it gives {wanted}, not {got}.", style="bold red")
            console.print(f"`microbeat verify --target {args.target}` names the stage.")
            return EXIT_DIFFERENT
    console.print(
        f"The NumPy reference agrees: all {len(events)} events are equal in every field.",
        style="green",
    )
    console.print(f"\nNext, a recording of yours: microbeat run FILE --profile {args.profile}")
    return 0


def _simulate(profile: Profile) -> Simulation:
    from microbeat.simulate import KINDS, simulate

    if profile.signal not in KINDS:
        raise InputError(
            f"profile {profile.name} does not say what to simulate: "
            f"set its `signal` to one of {', '.join(KINDS)}"
        )
    return simulate(
        profile.signal,
        seconds=_SECONDS,
        rate_hz=profile.default_rate_hz,
        channels=None if profile.signal == "speckle" else profile.default_channels,
        heart_rate=_HEART_RATE,
        breath_rate=_BREATH_RATE,
        movements=[_MOVEMENT],
    )


def _measured(profile: Profile, made: Simulation) -> list[tuple[str, str, Floats]]:
    """The event kind, the status field and the true times of what this profile reports."""
    both = [("beat", "heart_rate", made.beats_s), ("breath", "breath_rate", made.breaths_s)]
    return [row for row in both if f"{row[0]}s" in profile.stages[-1]]


def _rates_table(profile: Profile, made: Simulation, events: Sequence[Event]) -> Table:
    from rich import box
    from rich.table import Table

    measured = _measured(profile, made)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    table.add_column("time", justify="right")
    for _, field, _ in measured:
        table.add_column(f"{field.partition('_')[0]}/min", justify="right", style="bold")
        table.add_column("true", justify="right")
    table.add_column("state")
    for status in events:
        second = status.t_ms / 1000
        if status.kind != "status" or second % _ROW_EVERY_S:
            continue
        cells = [f"{second:.0f} s"]
        for _, field, true_s in measured:
            rate = getattr(status, field)
            cells += [f"{rate:.1f}" if rate else "unknown", _true_rate(true_s, second)]
        moving = 0 <= second - _MOVEMENT[0] <= _MOVEMENT[1]
        table.add_row(*cells, f"{status.state}{' (the subject moves)' * moving}")
    return table


def _true_rate(true_s: Floats, second: float) -> str:
    """The mean over the last 8 s, or over the last three intervals if that is longer."""
    past = true_s[true_s <= second]
    recent = past[-max(4, int((past > second - _ROW_EVERY_S).sum())) :]
    return f"{60 * (len(recent) - 1) / (recent[-1] - recent[0]):.1f}" if len(recent) > 1 else ""


def _summary(profile: Profile, made: Simulation, events: Sequence[Event]) -> list[str]:
    import numpy as np

    from microbeat import evaluation

    truth = evaluation.Reference(beats_s=made.beats_s, breaths_s=made.breaths_s)
    lines = []
    for kind, _, true_s in _measured(profile, made):
        line = f"Found {sum(event.kind == kind for event in events)} of {len(true_s)} {kind}s"
        delay_s = evaluation.known_delay_s(profile)
        pairs = evaluation.paired_intervals(events, truth, _SECONDS, delay_s, kind=kind)
        if len(pairs):
            error = np.mean(np.abs(pairs[:, 2] / pairs[:, 1] - 1))
            line += f"; their intervals are {100 * error:.1f} % off on average"
        lines.append(f"{line}.")
    return lines
