"""`microbeat run`: the beats and breaths in a recording."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.cli import inputs, ranges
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
_LATEST_EVENT_MS = 300_000
# The reference takes up to 11 kB for each second of a channel, however low the rate.
_REFERENCE_CHANNEL_S = 3600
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
    summary, target = Summary(), _target_for(recording, args.target)
    replay = _Replay(recording.captured) if recording.captured and len(recording.samples) else None
    with atomic_write(args.output, sources) as stream:
        if chosen == "csv":
            write_csv(stream, [])
        for events in _batches(recording, target):
            summary.add(events)
            if replay:
                replay.compare(events)
            if chosen == "jsonl":
                write_jsonl(stream, events)
            elif chosen == "csv":
                write_csv(stream, events, titles=False)
        if replay:
            changed = args.profile or args.columns or ranges.given(args)
            doubt = "; other settings than the board's give other events" * bool(changed)
            inputs.print_notes([replay.verdict() + doubt])
        if chosen not in ("jsonl", "csv"):
            stream.write(summarise(recording, summary, target))
    if summary.lacks_rate(recording):
        advice = command("inspect", args, None, args.columns)
        inputs.print_notes([f"no rate was found; `{advice}` looks for the cause"])
    return 0


def _target_for(recording: Recording, asked: str) -> str:
    from microbeat.targets import native

    if asked == "native" and not recording.on_disk and (failure := native.failure()):
        inputs.print_notes([f"warning: target native fails here ({failure}), so host computes it"])
        return "host"
    channel_s = recording.duration_s * max(len(recording.columns), 1) * bool(len(recording.samples))
    if asked != "host" or not (recording.on_disk or channel_s > _REFERENCE_CHANNEL_S):
        return asked
    inputs.print_notes(
        [
            "warning: target host would hold this long recording in memory, so target native "
            "computes it, with equal events; `microbeat.process` runs the reference at any length"
        ]
    )
    return "native"


class _Replay:
    """Counts the board's events that a replay repeats, and holds only those of the last minutes."""

    def __init__(self, captured: Iterable[Event]) -> None:
        self._captured = iter(captured)
        self._near: set[Event] = set()
        self._count = self._same = 0

    def compare(self, events: list[Event]) -> None:
        now_ms = max(map(_end_ms, events), default=0)
        for event in self._captured:
            self._count += 1
            self._near.add(event)
            if _end_ms(event) > now_ms + _LATEST_EVENT_MS:
                break
        self._same += len(self._near.intersection(events))
        self._near = {e for e in self._near if _end_ms(e) > now_ms - _LATEST_EVENT_MS}

    def verdict(self) -> str:
        count = self._count + sum(1 for _ in self._captured)
        return f"the replay gives {self._same:,} of the board's {count:,} events exactly"


def _end_ms(event: Event) -> float:
    return event.t_ms + (event.duration_ms or 0)


def _batches(recording: Recording, target: str) -> Iterator[list[Event]]:
    """A short file's events come at once, after the progress bar has gone."""
    if len(recording.samples) and not recording.on_disk:
        yield inputs.find_events(recording, target)
        return
    with progress_bar(f"running on {target}", reference=False) as progress:
        events = recording.events(target, progress=progress)
        while batch := list(islice(events, _BATCH_EVENTS)):
            yield batch
