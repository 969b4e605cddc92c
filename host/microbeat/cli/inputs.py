"""The arguments that name a recording, shared by `run`, `evaluate` and `report`."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from microbeat.cli import ranges
from microbeat.cli.progress import progress_bar
from microbeat.errors import InputError, ProfileError

if TYPE_CHECKING:
    from microbeat.events import Event
    from microbeat.readers import Recording


def add_arguments(parser: argparse.ArgumentParser, *, many: bool = False) -> None:
    """Add FILE (as `args.files` if `many`), --profile and its ranges, --rate and --columns."""
    kinds = "text, JSON, WFDB, EDF, WAV, NumPy, MATLAB, HDF5, acq, xlsx, video or a capture"
    if many:
        parser.add_argument("files", metavar="FILE", nargs="+", help=kinds)
    else:
        parser.add_argument("file", metavar="FILE", help=f"{kinds}; - is standard input")
    parser.add_argument(
        "-p",
        "--profile",
        metavar="P",
        help="the sensor: a name from `microbeat plan`, or a TOML file; `inspect` finds one",
    )
    ranges.add_arguments(parser)
    parser.add_argument(
        "--rate", metavar="HZ", type=rate_hz, help="samples a second, if the file does not say"
    )
    parser.add_argument(
        "--columns",
        metavar="A,B",
        help="the columns to use, by name or by number from 1 (2-4 is a range)",
    )


def add_target(parser: argparse.ArgumentParser, default: str = "host") -> None:
    parser.add_argument(
        "--target",
        metavar="T",
        default=default,
        help="host (the reference), native (the device code, compiled here), micropython, "
        "bytecode, ulab, pico, or a board's port; default: %(default)s",
    )


def load(
    args: argparse.Namespace, *, exclude: Iterable[str] = (), streamed: bool = False
) -> Recording:
    """Read `args.file`, and say on standard error what was inferred.

    The result's `profile` is set. `exclude` names columns that are a reference, not the signal.
    With `streamed`, a long recording is left on disk, and a profile is chosen if none is given.
    """
    from microbeat.design import design
    from microbeat.readers import read_for_profile

    with progress_bar("reading", reference=False) as progress:
        if streamed and not args.profile:
            recording = _with_chosen_profile(args, progress)
        else:
            recording = read_for_profile(
                args.file,
                args.profile,
                args.rate,
                args.columns,
                exclude=exclude,
                progress=progress,
                streamed=streamed,
            )
    recording = ranges.applied(recording, args)
    if len(recording.samples) and recording.samples.ndim == 2 and recording.profile:
        # A refusal is one line, so it comes before the notes; it still says what was inferred.
        try:
            design(recording.profile, recording.rate_hz, recording.samples.shape[1])
        except ProfileError as error:
            inferred = [note for note in recording.notes if note.startswith("rate:")]
            raise ProfileError("; ".join([str(error), *inferred])) from None
    print_notes(recording.notes)
    return recording


def _with_chosen_profile(args: argparse.Namespace, progress: Callable[[float], None]) -> Recording:
    from microbeat.inspection import choose
    from microbeat.profiles import profile_names
    from microbeat.readers import Recording, opened

    with opened(args.file, args.rate, progress) as file:
        content = file.content
        if isinstance(content, Recording) and (content.profile or not len(content.samples)):
            return file.recording(None, args.columns, streamed=True)
        choice = choose(file, args.columns)
        if not (choice.profile and choice.is_clear):
            guess = f"profile {choice.profile.name} fits best" if choice.profile else choice.why
            raise InputError(
                f"{guess}{', but not clearly' * bool(choice.profile)}; give --profile "
                f"({', '.join(profile_names())}), or see why with `microbeat inspect`"
            )
        recording = file.recording(choice.profile, choice.columns, streamed=True)
    columns = f", columns {', '.join(recording.columns)}" * (choice.columns != args.columns)
    note = f"profile: {choice.profile.name}{columns}, since {choice.why}; --profile overrides"
    return replace(recording, notes=(note, *recording.notes))


def find_events(recording: Recording, target: str = "host") -> list[Event]:
    """The recording's events, computed under a progress bar."""
    with progress_bar(f"running on {target}", reference=target == "host") as progress:
        return recording.find_events(target, progress=progress)


def print_notes(notes: Iterable[str], prefix: str = "") -> None:
    for note in notes:
        label = "" if note.startswith("warning:") else "note: "
        print(f"{prefix}{label}{note}", file=sys.stderr)


def rate_hz(text: str) -> float:
    from microbeat.readers.limits import check_rate

    try:
        return check_rate(float(text.lower().removesuffix("hz").replace(",", ".")))
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of hertz") from None
