"""Writes captures as the lines arrive: one file for each run of the board's program."""

from datetime import datetime
from itertools import count
from pathlib import Path
from typing import BinaryIO

from microbeat.errors import InputError
from microbeat.link.decoder import Message, Started
from microbeat.link.lines import Finding, Samples

MAGIC = b"# microbeat capture"
CAPTURE_VERSION = 1


def first_line() -> bytes:
    now = datetime.now().astimezone().isoformat(timespec="seconds")
    return MAGIC + f" version={CAPTURE_VERSION} started={now}\n".encode()


class Recorder:
    """Never replaces a file. After a restart, night.txt goes on as night-2.txt."""

    def __init__(self, path: Path) -> None:
        self.paths: list[Path] = []
        self._holds_data = False
        self.check(path)
        try:
            self._file = self._create(path)
        except OSError as error:
            raise InputError(f"cannot record to {path}: {error.strerror}") from None

    @staticmethod
    def check(path: Path) -> None:
        if path.exists():
            raise InputError(f"{path} exists already: record to another file")
        if not path.parent.is_dir():
            raise InputError(f"cannot record to {path}: its folder does not exist")

    def write(self, messages: list[Message]) -> None:
        for content, source in messages:
            if isinstance(content, Started):
                if self._holds_data:
                    self._begin_next_file()
            else:
                self._holds_data |= isinstance(content, Finding | Samples)
                self._file.write(source + b"\n")
        self._file.flush()

    def close(self) -> None:
        self._file.close()

    def _create(self, path: Path) -> BinaryIO:
        file = path.open("xb")
        file.write(first_line())
        file.flush()
        self.paths.append(path)
        return file

    def _begin_next_file(self) -> None:
        self._file.close()
        first = self.paths[0]
        names = (first.with_stem(f"{first.stem}-{n}") for n in count(len(self.paths) + 1))
        self._file = self._create(next(name for name in names if not name.exists()))
        self._holds_data = False
