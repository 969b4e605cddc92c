"""Installs a program on a board, or in a folder, so that an interruption does no harm."""

import re
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager
from itertools import count
from pathlib import Path
from typing import Any

from microbeat.board.copying import Disk
from microbeat.board.drives import mounted_drive
from microbeat.board.memory import too_little_memory
from microbeat.board.models import traits
from microbeat.board.ports import BoardError
from microbeat.board.program import (
    APP,
    APP_MARK,
    MAIN,
    library_files,
    machine_code,
    stalled_by_the_log,
)
from microbeat.board.repl import BoardInfo, connect, probe
from microbeat.board.selftest import check_parity, check_sensor, import_program
from microbeat.board.setup import Choice, Hookup, check_backend, hook_up
from microbeat.build.compiler import compiler_runs
from microbeat.errors import InputError, TargetError

Say = Callable[[str], None]
ProgressBar = Callable[[str], AbstractContextManager[Callable[[float], None]]]

_STAGED = "staged"
_UNFINISHED = APP_MARK + b'\nraise OSError("the last flash did not finish: flash again")\n'
_BUSY_PCT = 60
_MOST_BOOT_LINES = 1000
_FACTORY_MAIN = b"# main.py -- put your code here!"


def flash(choice: Choice, port: str | None, say: Say, progress_bar: ProgressBar) -> Hookup:
    """The old program is disabled first, and the new one is enabled last, by one renaming."""
    with connect(port) as transport:
        board = probe(transport)
        check_backend(choice.request.backend, board)
        hookup = hook_up(choice, board)
        files = library_files(choice, hookup)
        _describe(choice, hookup, files, say)
        disk = Disk(transport)
        if drive := mounted_drive(disk.names(board.home)):
            raise TargetError(
                f"the board's files are mounted at {drive}, and two writers would corrupt them: "
                "eject that drive, leave the board plugged in, and flash again"
            )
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
        disk.sync()
        try:
            _test(transport, choice, say)
        except BoardError as error:
            if "MemoryError" not in str(error) or not choice.plan:
                raise
            words = choice.plan.words()
            raise too_little_memory("the program", words, files, board.free_bytes) from None
        disk = Disk(transport)  # The test has reset the board.
        disk.rename(staged, app)
        main = f"{board.home}/main.py"
        existing = disk.read(main) if disk.exists(main) else None
        if existing is not None and _does_nothing(existing):
            _keep_comments(disk, main, existing, say)
            existing = None
        if existing is None:
            disk.write(f"{staged}.main", MAIN)
            disk.rename(f"{staged}.main", main)
        disk.sync()
        _tell_about_main(existing, say)
        transport.start_main()
        if existing in (None, MAIN) and "usb" in hookup.outputs:
            _await_header(transport)
            say("running    yes")
    return hookup


def write_out(choice: Choice, board: BoardInfo, folder: Path, say: Say) -> Hookup:
    """Write what `flash` would put on `board`, laid out as the board's file system."""
    if choice.request.backend != "ulab":  # Only the board can say whether it has that.
        check_backend(choice.request.backend, board)
    hookup = hook_up(choice, board)
    files = library_files(choice, hookup)
    _describe(choice, hookup, files, say)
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


def _describe(choice: Choice, hookup: Hookup, files: dict[str, bytes], say: Say) -> None:
    plan, board = choice.plan, hookup.board
    facts = [board.machine]
    if board.version:
        facts.append(f"MicroPython {'.'.join(map(str, board.version))}")
    facts.append(".mpy {}.{}".format(*board.bytecode))
    facts.append(f"viper for {board.arch}" if board.arch else "no viper")
    facts.append("ulab" if board.ulab else "no ulab")
    say(f"board      {', '.join(facts)}")
    if board.arch and not machine_code(board):
        say("warning    this firmware gets slow bytecode; MicroPython 1.23 or later takes viper")
    what = f"with profile {plan.profile}" if plan else "without a profile"
    say(
        f"program    {choice.request.sensor} {what}: {choice.channels} × {choice.rate_hz:g} Hz, "
        + (f"plan {plan.id}" if plan else "samples only")
    )
    demoted = [Path(path).stem for path in files if re.match("ubeat/bytecode/[a-z]", path)]
    if demoted and machine_code(board) and choice.request.backend not in ("ulab", "bytecode"):
        say(f"warning    no room for machine code, so these are slow: {', '.join(demoted)}")
    if board.plain_rp2040py:
        say("warning    plain rp2040py gets no UART, and is slow: try `microbeat emulate`")
    if not compiler_runs():
        say("warning    mpy-cross does not run here: the board compiles, which takes more memory")
    if stalled_by_the_log(choice, hookup):
        say("warning    each write to the log stalls this sensor's timer, which can leave a gap")
    if choice.request.sleep and not (board.platform == "rp2" and traits(board).usb_survives_sleep):
        say("sleep      after 10 s; to flash or pull, reset the board and do it within those")


def _test(transport: Any, choice: Choice, say: Say) -> None:
    import_program(transport, _STAGED)
    if choice.profile and choice.plan:
        parity = check_parity(transport, choice.profile, choice.plan)
        backends = " and ".join(parity.backends)
        say(
            f"self-test  equal to the reference: {parity.events} events from {parity.seconds:.0f} s"
            f" of synthetic signal, on {backends}, at {parity.cpu_pct:.1f} % CPU"
        )
        if parity.cpu_pct > _BUSY_PCT:
            say("warning    the board can hardly keep up: lower --rate or --channels")
    fault = check_sensor(transport)
    say(f"warning    {fault}; the board will keep trying" if fault else "sensor     gives samples")


def _await_header(transport: Any) -> None:
    """Memory, for one, can run out only when all of the program is there at once."""
    printed = ""
    for _ in range(_MOST_BOOT_LINES):
        line = transport.read_until(1, b"\n")
        if b"$0 header" in line:
            return
        if line.lstrip().startswith(b"MicroPython "):
            raise TargetError(f"the program ended as soon as it started: {printed}")
        if not line.endswith(b"\n"):
            break
        printed = line.strip().decode(errors="replace") or printed
    raise TargetError("the program does not start: does boot.py return?")


def _does_nothing(main: bytes) -> bool:
    return all(line.strip()[:1] in (b"", b"#") for line in main.splitlines())


def _keep_comments(disk: Disk, main: str, text: bytes, say: Say) -> None:
    """Unless they are a new board's, they may be a program that the user has commented out."""
    if text.strip() in (b"", _FACTORY_MAIN):
        return
    kept = next(path for n in count(1) if not disk.exists(path := f"{main}.old{n}"))
    disk.rename(main, kept)
    say(f"main.py    held only comments, which are now in {kept}")


def _tell_about_main(existing: bytes | None, say: Say) -> None:
    if existing in (None, MAIN):
        say("main.py    starts it, also after a power cycle")
    else:
        say("main.py    is yours and was kept; to start it there: from ubeat import app; app.run()")


def _size(files: dict[str, bytes]) -> str:
    return f"{len(files)} ({sum(map(len, files.values())) / 1024:.0f} KiB)"
