"""`microbeat run`: the beats and breaths in a recording."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.cli import inputs
from microbeat.cli.event_lines import write_csv, write_jsonl
from microbeat.cli.inspect import command
from microbeat.cli.progress import progress_bar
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
_BATCH_EVENTS = 4096
_FORMAT_BY_SUFFIX = {".jsonl": "jsonl", ".ndjson": "jsonl", ".json": "jsonl", ".csv": "csv"}


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    inputs.add_target(parser, "native")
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
    from microbeat.cli.summary import Summary, summarise

    check_output(args.output, [args.file])
    with ExitStack() as stack:
        if args.file == "-" and run_live(args, stack):
            return 0
        recording = inputs.load(args, streamed=True)
    sources = [*recording.files, args.profile or args.file]
    check_output(args.output, sources)
    chosen = args.format or _FORMAT_BY_SUFFIX.get(Path(args.output or "").suffix.lower())
    summary, captured, same = Summary(), set(recording.captured or ()), 0
    with atomic_write(args.output, sources) as stream:
        if chosen == "csv":
            write_csv(stream, [])
        for events in _batches(recording, args.target):
            summary.add(events)
            same += len(captured.intersection(events)) if captured else 0
            if chosen == "jsonl":
                write_jsonl(stream, events)
            elif chosen == "csv":
                write_csv(stream, events, titles=False)
        if captured and len(recording.samples):
            count = len(recording.captured or ())
            inputs.print_notes(
                [f"the replay gives {same:,} of the board's {count:,} events exactly"]
            )
        if chosen not in ("jsonl", "csv"):
            stream.write(summarise(recording, summary, args.target))
    if summary.lacks_rate(recording):
        advice = command("inspect", args, None, args.columns)
        inputs.print_notes([f"no rate was found; `{advice}` looks for the cause"])
    return 0


def _batches(recording: Recording, target: str) -> Iterator[list[Event]]:
    """A short file's events come at once, after the progress bar has gone."""
    if not recording.on_disk:
        yield inputs.find_events(recording, target)
        return
    with progress_bar(f"running on {target}", reference=target == "host") as progress:
        events = recording.events(target, progress=progress)
        while batch := list(islice(events, _BATCH_EVENTS)):
            yield batch
