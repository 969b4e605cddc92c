"""`microbeat verify`: is a target equal to the reference, at every stage?"""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.cli import inputs, ranges
from microbeat.cli.flash import BACKENDS
from microbeat.cli.progress import progress_bar
from microbeat.errors import InputError

if TYPE_CHECKING:
    from microbeat.parity import Mismatch
    from microbeat.parity.checks import Check
    from microbeat.targets import Target

EXAMPLE = """
microbeat verify --target pico
microbeat verify night.csv --profile chair.toml --rate 250 --target /dev/ttyACM0
"""
EXIT_MISMATCH = 1
# How many random cases a profile gets, and their seconds, by how fast the target is.
_CASES = {"host": (0, 0.0), "micropython": (5, 60.0), "bytecode": (2, 15.0), "ulab": (2, 15.0)}
_CASES_ON_A_BOARD = (1, 4.0)
_MOST_RESERVED_BYTES = 20_000


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", nargs="?", help="a recording of yours to check as well")
    add(
        "--target",
        metavar="T",
        default="micropython",
        help="micropython (the default), bytecode, ulab, pico, a board's port, or host",
    )
    add("-p", "--profile", metavar="P", help="for FILE and the random cases; a name or a TOML file")
    ranges.add_arguments(parser)
    add("--rate", metavar="HZ", type=float, help="FILE's samples a second, if it does not say")
    add("--columns", metavar="A,B", help="FILE's columns to use, by name or by number from 1")
    add("--backend", choices=BACKENDS, help="the fastest form of the code that may be used")
    add("--cases", metavar="N", type=int, help="random cases a profile (1 to 5, by the target)")
    add("--seed", metavar="N", type=int, default=0, help="of the random cases (0)")
    add("--vector", metavar="JSON", type=Path, help="check only this vector or saved mismatch")
    add("--save", metavar="DIR", type=Path, default=Path(), help="where a mismatch is saved (here)")


def execute(args: argparse.Namespace) -> int:
    from microbeat.targets import open_target

    if (args.cases or 0) < 0 or args.seed < 0:
        raise InputError("--cases and --seed cannot be negative")
    if args.vector and (args.file or args.profile or ranges.given(args)):
        raise InputError("--vector holds its own input and profile; give neither with it")
    if not args.file and (args.rate is not None or args.columns):
        raise InputError("--rate and --columns describe a FILE, and none is given")
    if args.target == "host" and (args.file or args.profile or ranges.given(args)):
        raise InputError("the target `host` is the reference, so only vectors can check it")
    chosen = _checks(args)
    backends: set[str] = set()
    done = 0
    with nullcontext() if args.target == "host" else open_target(args.target) as target:
        if args.backend:
            target = _limited(target, args.backend)
        for label, vector in chosen:
            mismatch = _run((label, vector), target)
            if mismatch:
                print(f"DIFFERS  {label}: {mismatch}", flush=True)
                if target and not args.vector:
                    path = _save((label, vector), mismatch, target, args.save)
                    where = args.target + f" --backend {args.backend}" * bool(args.backend)
                    print(f"To repeat it: microbeat verify --target {where} --vector {path}")
                return EXIT_MISMATCH
            print(f"equal    {label}: {_size((label, vector))}", flush=True)
            backends.update(target.backends_used().values() if target else ())
            done += 1
    where = f"{target.runtime.title} ({', '.join(sorted(backends))})" if target else "the reference"
    print(f"{done} of {done} inputs are equal at every stage on {where}.")
    return 0


def _limited(target: Target | None, backend: str) -> Target:
    from microbeat.board.repl import PROBE, described
    from microbeat.board.setup import check_backend

    if target is None:
        raise InputError("the target `host` is the reference, and has no back ends")
    check_backend(backend, described(target.runtime.exec(PROBE).text))
    return replace(target, backend=backend)


def _run(check: Check, target: Target | None, reserved_bytes: int = 0) -> Mismatch | None:
    """A board that runs out of memory tries again with less machine code."""
    from microbeat.board.memory import too_little_memory
    from microbeat.parity import checks
    from microbeat.parity.vector import Vector
    from microbeat.runtimes import Board, DeviceError

    label, vector = check
    board = target.runtime if target and isinstance(target.runtime, Board) else None
    if board:
        board.reserved_bytes = reserved_bytes
    try:
        with progress_bar(label) as progress:
            return checks.run(vector, target, progress)
    except DeviceError as error:
        if not (board and "MemoryError" in error.traceback and isinstance(vector, Vector)):
            raise
        if reserved_bytes >= _MOST_RESERVED_BYTES:
            words, free_bytes = vector.words(), board.info.free_bytes
            raise too_little_memory(label, words, board.library, free_bytes) from None
    return _run(check, target, reserved_bytes + _MOST_RESERVED_BYTES // 2)


def _checks(args: argparse.Namespace) -> Iterator[Check]:
    """The user's own files are read now, so that a mistake shows before the long work."""
    from microbeat.parity import checks
    from microbeat.profiles import profile_names

    if args.vector:
        return iter(list(checks.stored([args.vector])))
    profiles = [
        ranges.profile(name, args) for name in ([args.profile] if args.profile else profile_names())
    ]
    own: Iterable[Check] = ()
    if args.file:
        recording = inputs.load(args)
        assert recording.profile
        profiles = [recording.profile]
        own = list(checks.recorded(args.file, recording.samples, recording.rate_hz, profiles[0]))
    cases, seconds = _CASES.get(args.target, _CASES_ON_A_BOARD)
    if cases and args.cases is not None:
        cases = args.cases
    return chain(
        checks.stored(checks.vector_paths()),
        checks.random(profiles, cases, seconds, args.seed),
        own,
    )


def _size(check: Check) -> str:
    from microbeat.parity.vector import CameraVector

    _, vector = check
    if isinstance(vector, CameraVector):
        return f"{len(vector.frames):,} frames"
    samples, channels = vector.counts.shape
    return (
        f"{samples:,} x {channels} samples at {vector.rate_hz:g} Hz, "
        f"{len(vector.stages)} steps, {len(vector.records):,} events"
    )


def _save(check: Check, mismatch: Mismatch, target: Target, folder: Path) -> Path:
    from microbeat.parity import checks, storage
    from microbeat.parity.reproduce import shrink

    label, vector = check
    small = shrink(vector, mismatch, target, checks.BLOCKS)
    text = storage.dumps(small, f"Cut from {label}, which differed on {target.runtime.title}.")
    folder.mkdir(parents=True, exist_ok=True)
    path = next(p for n in count(1) if not (p := folder / f"mismatch-{n}.json").exists())
    with path.open("x", encoding="utf-8") as file:
        file.write(text)
    return path
