"""`microbeat run -` on a pipe that stays open: events as the lines come."""

import argparse
import io
import os
import queue
import stat
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain

import numpy as np

from microbeat.cli import inputs, ranges
from microbeat.cli.event_lines import write_csv, write_jsonl
from microbeat.events import Event
from microbeat.link.sketch import Sketch
from microbeat.profiles import Profile

# A file that is piped in ends, or outgrows this, before it has kept us waiting so long.
_PATIENCE_S = 1.0
_MOST_HEAD_BYTES = 1 << 23
_MOST_LINE_BYTES = 1024
_BATCH_LINES = 1000
_ADVICE = (
    "waiting for the end of standard input; to see events as lines of numbers come, "
    "give --profile and --rate, and none of -o, --format summary or --target host"
)


def run_live(args: argparse.Namespace, stack: ExitStack) -> bool:
    """False if standard input turns out to be a whole file, which it then gives from its start."""
    try:
        descriptor = sys.stdin.fileno()
    except (AttributeError, OSError):
        return False
    if stat.S_ISREG(os.fstat(descriptor).st_mode) or sys.stdin.isatty():
        return False
    wanted = args.profile and args.rate and not args.output
    wanted = wanted and args.format != "summary" and args.target != "host"
    profile = ranges.profile(args.profile, args) if wanted else None
    chunks = _chunks(descriptor)
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    waited_s, advised = 0.0, False
    for chunk, wait_s in chunks:
        waited_s += wait_s * bool(spool.tell())
        spool.write(chunk)
        if waited_s < _PATIENCE_S or spool.tell() > _MOST_HEAD_BYTES or advised:
            continue
        spool.seek(0)
        head = spool.read()
        lines = _split(head)[0][:_BATCH_LINES]
        probe = Sketch(args.rate, args.columns, profile)
        if profile and len(probe.take(lines, 0)[0]):
            _report(chain([head], (chunk for chunk, _ in chunks)), profile, args)
            return True
        if advised := not profile or len(lines) == _BATCH_LINES:
            inputs.print_notes([_ADVICE])
    spool.seek(0)
    stack.callback(setattr, sys, "stdin", sys.stdin)
    sys.stdin = io.TextIOWrapper(spool)
    return False


def _chunks(descriptor: int) -> Iterator[tuple[bytes, float]]:
    """Bytes, or none if a wait was in vain, each with that wait. Windows cannot poll a pipe."""
    arrived: queue.Queue[bytes | OSError] = queue.Queue(maxsize=16)

    def read() -> None:
        try:
            while chunk := os.read(descriptor, 1 << 16):
                arrived.put(chunk)
            arrived.put(b"")
        except OSError as error:
            arrived.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        asked_s = time.monotonic()
        try:
            chunk = arrived.get(timeout=_PATIENCE_S / 4)
        except queue.Empty:
            yield b"", time.monotonic() - asked_s
            continue
        if isinstance(chunk, OSError):
            raise chunk
        if not chunk:
            return
        yield chunk, time.monotonic() - asked_s


def _split(data: bytes) -> tuple[list[str], bytes]:
    """The whole lines, and the rest."""
    *lines, rest = data.replace(b"\r", b"\n").split(b"\n")
    texts = [line[:_MOST_LINE_BYTES].decode(errors="replace") for line in lines if line]
    return texts, rest[:_MOST_LINE_BYTES]


def _report(chunks: Iterator[bytes], profile: Profile, args: argparse.Namespace) -> None:
    from microbeat.cli.summary import Summary, summarise
    from microbeat.link.dashboard import describe
    from microbeat.readers import Recording
    from microbeat.stream import Stream

    sketch = Sketch(args.rate, args.columns, profile)
    batches = _batches(chunks)
    first, _ = sketch.take(next(batches), 0)
    inputs.print_notes(sketch.notes)
    channels, frames = first.shape[1], 0
    summary = Summary()

    def show(events: list[Event]) -> None:
        if args.format == "csv":
            write_csv(sys.stdout, events, titles=not frames)
        elif args.format == "jsonl":
            write_jsonl(sys.stdout, events)
        else:
            sys.stdout.writelines(describe(event) + "\n" for event in events)
            summary.add(events)
        sys.stdout.flush()

    with Stream(args.rate, profile, channels, target=args.target) as stream:
        for counts in chain([first], (sketch.take(lines, 0)[0] for lines in batches)):
            show(stream.feed(counts))
            frames += len(counts)
        show(stream.finish())
    if not args.format:
        shape_only = np.broadcast_to(0, (frames, channels))
        recording = Recording(shape_only, args.rate, tuple(sketch.names), (), profile)
        print("\n" + summarise(recording, summary, args.target), end="")


def _batches(chunks: Iterator[bytes]) -> Iterator[list[str]]:
    rest = b""
    for chunk in chain(chunks, [b"\n"]):
        lines, rest = _split(rest + chunk)
        for start in range(0, len(lines), _BATCH_LINES):
            yield lines[start : start + _BATCH_LINES]
