"""Writing a result so that it is either whole or absent, and never on top of an input."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from microbeat.errors import InputError

StrPath = str | os.PathLike[str]


def check_output(path: StrPath | None, inputs: Iterable[StrPath] = ()) -> None:
    """Refuse an output that cannot or must not be written. Call it before long work."""
    if path is None or os.fspath(path) == "-":
        return
    target = Path(path)
    if target.is_dir():
        raise InputError(f"the output {target} is a folder; give a file name")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {target}: there is no folder {target.parent}")
    if target.is_file() and any(_is_same_file(target, source) for source in inputs):
        raise InputError(f"the output {target} would replace an input; choose another name")


@contextmanager
def atomic_write(
    path: StrPath | None, inputs: Iterable[StrPath] = (), *, binary: bool = False
) -> Iterator[IO[Any]]:
    """Yield a file that takes the place of `path` only if the block ends without an error.

    Text is UTF-8 with line ends as written. None or "-" is standard output.
    """
    if path is None or os.fspath(path) == "-":
        yield sys.stdout.buffer if binary else sys.stdout
        return
    check_output(path, inputs)
    mode = "b" if binary else ""
    text: dict[str, Any] = {} if binary else {"encoding": "utf-8", "newline": ""}
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device, such as /dev/null, must not be replaced by a file.
        with open(path, "w" + mode, **text) as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".{target.name[:64]}.{secrets.token_hex(4)}.part")
    try:
        with open(partial, "x" + mode, **text) as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    except OSError as error:
        if error.filename not in (None, os.fspath(partial)):
            raise
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        partial.unlink(missing_ok=True)


def spreadsheet_safe(cell: object) -> object:
    """A CSV cell that no spreadsheet takes for a formula. Numbers stay numbers."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell


def _is_same_file(target: Path, source: StrPath) -> bool:
    try:
        if os.fspath(source) == "-":
            return os.path.samestat(target.stat(), os.fstat(sys.stdin.fileno()))
        return target.samefile(source)
    except (OSError, ValueError):
        return False
