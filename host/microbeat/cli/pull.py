"""`microbeat pull`: a board's log, as one capture for each run."""

from __future__ import annotations

import argparse
import os
from datetime import timedelta
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.errors import InputError, TargetError

if TYPE_CHECKING:
    from microbeat.board.copying import Disk
    from microbeat.link.log import LoggedRun

EXAMPLE = """
microbeat pull
microbeat pull -o nights --delete
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", help="a serial port or URL; default: $MICROBEAT_PORT, or the one board found")
    add("-o", "--out", metavar="DIR", type=Path, default=Path(), help="for the captures (here)")
    add("--delete", action="store_true", help="remove from the board what has been saved")


def execute(args: argparse.Namespace) -> int:
    from microbeat.board import connect, probe
    from microbeat.board.copying import Disk
    from microbeat.link.log import FOLDER, logged_runs

    args.out.mkdir(parents=True, exist_ok=True)
    with connect(args.port) as transport:
        try:
            folder = f"{probe(transport).home}/{FOLDER}"
            disk = Disk(transport)
            runs = logged_runs(_fetch(disk, folder))
            for run in runs:
                first, last = (timedelta(seconds=s or 0) for s in (run.first_s, run.last_s))
                print(f"{_save(run, args.out)}  {run.events:,} events, from {first} to {last}")
                for name in run.files if args.delete else ():
                    disk.remove(f"{folder}/{name}")
        except (OSError, InputError):  # The fault is the computer's, so the board logs on.
            transport.start_main()
            raise
        transport.start_main()
    if not runs:
        raise TargetError("the board has no log: flash it with --output log")
    return 0


def _fetch(disk: Disk, folder: str) -> list[tuple[str, bytes]]:
    from microbeat.cli.progress import progress_bar

    names = sorted(disk.names(folder)) if disk.exists(folder) else []
    files = []
    with progress_bar("fetching", reference=False) as progress:
        for done, name in enumerate(names, 1):
            if name.endswith(".log"):
                files.append((name, disk.read(f"{folder}/{name}")))
            progress(done / len(names))
    return files


def _save(run: LoggedRun, folder: Path) -> Path:
    """It replaces nothing, and writes no second copy."""
    from microbeat.link.recorder import first_line

    lines = b"".join(run.lines)
    for number in count(1):
        path = folder / f"run-{run.number}{f'-{number}' * (number > 1)}.txt"
        if not path.exists():
            with path.open("xb") as file:
                file.write(first_line() + lines)
                file.flush()
                os.fsync(file.fileno())
        if path.read_bytes().partition(b"\n")[2] == lines:
            break
    return path
