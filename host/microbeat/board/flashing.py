"""Installs a program on a board, or in a folder, so that an interruption does no harm."""

import shutil
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from microbeat.board.copying import Disk
from microbeat.board.program import APP, APP_MARK, MAIN, library_files, machine_code
from microbeat.board.repl import BoardInfo, connect, probe
from microbeat.board.selftest import check_parity, check_sensor
from microbeat.board.setup import Choice, Hookup, hook_up
from microbeat.errors import InputError, TargetError

Say = Callable[[str], None]
ProgressBar = Callable[[str], AbstractContextManager[Callable[[float], None]]]

_STAGED = "staged"
_UNFINISHED = APP_MARK + b'\nraise OSError("the last flash did not finish: flash again")\n'
_BUSY_PCT = 60
_START_S = 300  # The emulator on a busy computer can need that; a board needs a second.


def flash(choice: Choice, port: str | None, say: Say, progress_bar: ProgressBar) -> Hookup:
    """The old program is disabled first, and the new one is enabled last, by one renaming."""
    with connect(port) as transport:
        board = probe(transport)
        hookup = hook_up(choice, board)
        files = library_files(choice, hookup)
        _describe(choice, board, say)
        disk = Disk(transport)
        if board.library != board.home and disk.exists(f"{board.home}/ubeat"):
            raise TargetError(f"{board.home}/ubeat on the board would hide the new one: remove it")
        app, staged = f"{board.library}/{APP}", f"{board.library}/ubeat/{_STAGED}.py"
        wanted = {f"{board.library}/{path}": data for path, data in files.items()}
        wanted[staged], wanted[app] = files[APP], _UNFINISHED
        disk.make_folder(board.library or "/")
        disk.make_folder(f"{board.library}/ubeat")
        disk.write(app, _UNFINISHED)
        with progress_bar("copying") as progress:
            written = disk.mirror(f"{board.library}/ubeat", wanted, progress)
        say(f"files      {_size(files)} in {board.library}/ubeat, {written} of them new")
        _test(transport, disk, choice, say)
        disk.rename(staged, app)
        main = f"{board.home}/main.py"
        existing = disk.read(main, 1 << 14) if disk.exists(main) else None
        if existing is None:
            disk.write(f"{staged}.main", MAIN)
            disk.rename(f"{staged}.main", main)
        _tell_about_main(existing, say)
        transport.exit_raw_repl()
        transport.serial.write(b"\x04")  # A soft reset runs main.py, and USB stays connected.
        transport.read_until(1, b"soft reboot", timeout=_START_S, timeout_overall=_START_S)
        if existing in (None, MAIN) and "usb" in hookup.outputs:
            _await_header(transport)
            say("running    yes")
    return hookup


def write_out(choice: Choice, board: BoardInfo, folder: Path, say: Say) -> Hookup:
    """Write what `flash` would put on `board`, laid out as the board's file system."""
    hookup = hook_up(choice, board)
    files = library_files(choice, hookup)
    _describe(choice, board, say)
    library, main = folder / "lib", folder / "main.py"
    if (library / "ubeat").exists():
        if not ((library / APP).is_file() and (library / APP).read_bytes().startswith(APP_MARK)):
            raise InputError(
                f"{library / 'ubeat'} was not written by microbeat; choose another DIR"
            )
        shutil.rmtree(library / "ubeat")
    for path in sorted(files, key=lambda path: path != APP):
        (library / path).parent.mkdir(parents=True, exist_ok=True)
        (library / path).write_bytes(files[path])
    say(f"files      {_size(files)} in {library / 'ubeat'}; no self-test has run")
    existing = main.read_bytes() if main.exists() else None
    if existing is None:
        main.write_bytes(MAIN)
    _tell_about_main(existing, say)
    return hookup


def _describe(choice: Choice, board: BoardInfo, say: Say) -> None:
    plan = choice.plan
    facts = [board.machine]
    if board.version:
        facts.append(f"MicroPython {'.'.join(map(str, board.version))}")
    facts.append(".mpy {}.{}".format(*board.bytecode))
    facts.append(f"viper for {board.arch}" if board.arch else "no viper")
    facts.append("ulab" if board.ulab else "no ulab")
    say(f"board      {', '.join(facts)}")
    if board.arch and not machine_code(board):
        say("warning    this firmware gets slow bytecode; MicroPython 1.23 or later takes viper")
    say(
        f"program    {choice.request.sensor} with profile {plan.profile}: {plan.channels} × "
        f"{plan.rate_hz:g} Hz, plan {plan.id}"
    )


def _test(transport: Any, disk: Disk, choice: Choice, say: Say) -> None:
    parity = check_parity(transport, disk, choice, _STAGED)
    say(
        f"self-test  equal to the reference: {parity.events} events from {parity.seconds:.0f} s "
        f"of synthetic signal, on {parity.backend}, at {parity.cpu_pct:.1f} % CPU"
    )
    if parity.cpu_pct > _BUSY_PCT:
        say("warning    the board can hardly keep up: lower --rate or --channels")
    fault = check_sensor(transport)
    say(f"warning    {fault}; the board will keep trying" if fault else "sensor     gives samples")


def _await_header(transport: Any) -> None:
    """Memory, for one, can run out only when all of the program is there at once."""
    printed = ""
    deadline_s = time.monotonic() + _START_S
    while time.monotonic() < deadline_s:
        line = transport.read_until(1, b"\n", timeout=_START_S, timeout_overall=_START_S).strip()
        if b"$0 header" in line:
            return
        if line.startswith(b"MicroPython "):
            raise TargetError(f"the program ended as soon as it started: {printed}")
        printed = line.decode(errors="replace") or printed
    raise TargetError(f"the program sent nothing within {_START_S} s: does boot.py return?")


def _tell_about_main(existing: bytes | None, say: Say) -> None:
    if existing in (None, MAIN):
        say("main.py    starts it, also after a power cycle")
    else:
        say("main.py    is yours and was kept; to start it there: from ubeat import app; app.run()")


def _size(files: dict[str, bytes]) -> str:
    return f"{len(files)} ({sum(map(len, files.values())) / 1024:.0f} KiB)"
