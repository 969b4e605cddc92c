"""`microbeat run`: the beats and breaths in a recording."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.cli import inputs
from microbeat.cli.event_lines import write_csv, write_jsonl
from microbeat.events import Event
from microbeat.output import atomic_write, check_output

if TYPE_CHECKING:
    from microbeat.readers import Recording

EXAMPLE = """
microbeat run ecg.csv --profile ecg
microbeat run seat.log --profile piezo --rate 172.15 --target pico
microbeat run phone.csv --profile imu --columns X,Y,Z -o events.jsonl
python logger.py | microbeat run - --profile pulse --rate 100
"""
_FORMAT_BY_SUFFIX = {".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl", ".csv": "csv"}


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    inputs.add_target(parser)
    parser.add_argument(
        "--format",
        choices=("summary", "jsonl", "csv"),
        help="a summary (the default), or one event a line",
    )
    parser.add_argument(
        "-o", "--output", metavar="OUT", help="write to this file; .jsonl or .csv sets the format"
    )


def execute(args: argparse.Namespace) -> int:
    from microbeat.cli.piped import run_live
    from microbeat.cli.summary import summarise

    check_output(args.output, [args.file])
    with ExitStack() as stack:
        if args.file == "-" and run_live(args, stack):
            return 0
        recording = inputs.load(args)
    sources = [*recording.files, args.profile or args.file]
    check_output(args.output, sources)
    events = inputs.find_events(recording, args.target)
    inputs.print_notes(_replay_notes(recording, events))
    chosen = args.format or _FORMAT_BY_SUFFIX.get(Path(args.output or "").suffix.lower())
    with atomic_write(args.output, sources) as stream:
        if chosen == "jsonl":
            write_jsonl(stream, events)
        elif chosen == "csv":
            write_csv(stream, events)
        else:
            stream.write(summarise(recording, events, args.target))
    return 0


def _replay_notes(recording: Recording, events: Sequence[Event]) -> list[str]:
    if not recording.captured or not len(recording.samples):
        return []
    same = len(set(recording.captured).intersection(events))
    return [f"the replay gives {same:,} of the board's {len(recording.captured):,} events exactly"]
