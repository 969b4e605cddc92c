"""Turns the files that a board has logged into wire lines. See shared_specs/log.md."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import accumulate

from microbeat.errors import InputError
from microbeat.events import KINDS, PREMATURE
from microbeat.link.lines import WIRE_VERSION, Finding, finding_text, format_line
from microbeat.plan import EVENT_WORDS

LOG_VERSION = 1
FOLDER = "microbeat-log"
_VERSION = re.compile(rb"microbeat log version=(\d{1,9}) ")
_HEAD = re.compile(rb"microbeat log version=1 run=(\d{1,9}) records=(\d{1,10}) ([ -~]+)\n")
_FAULT = 0


@dataclass
class LoggedRun:
    number: int
    lines: list[bytes] = field(default_factory=list)
    files: list[str] = field(default_factory=list)
    first_s: int | None = None
    last_s: int = 0
    events: int = 0
    _records: int = 0
    _line_number: int = -1
    _is_premature: bool = False

    def add_file(self, name: str, records_before: int, about: str, data: bytes) -> None:
        self.files.append(name)
        self._line_number += max(records_before - self._records, 0)  # They count as lost lines.
        self._is_premature &= records_before == self._records
        self._records = records_before
        self._add_line(f"header version={WIRE_VERSION} {about}")
        for record in _records(data):
            self._records += 1
            if isinstance(record, bytes):
                self._add_line("error " + re.sub(rb"[^ -#%-)+-~]", b"?", record).decode())
                continue
            if record[0] < len(KINDS) and record[0] != PREMATURE:
                self._add_line(finding_text(Finding(record, self._is_premature)))
                self.events += 1
                self.first_s = record[1] if self.first_s is None else self.first_s
                self.last_s = max(self.last_s, record[1])
            self._is_premature = record[0] == PREMATURE

    def _add_line(self, text: str) -> None:
        self._line_number += 1
        self.lines.append(format_line(self._line_number, text))


def logged_runs(files: Iterable[tuple[str, bytes]]) -> list[LoggedRun]:
    """`files` are names and contents, the oldest first. One without a whole head is passed over."""
    runs: dict[int, LoggedRun] = {}
    for name, data in files:
        if (found := _VERSION.match(data)) and int(found[1]) > LOG_VERSION:
            raise InputError(f"log version {int(found[1])} needs a newer microbeat")
        if head := _HEAD.match(data):
            run = runs.setdefault(int(head[1]), LoggedRun(int(head[1])))
            run.add_file(name, int(head[2]), head[3].decode(), data[head.end() :])
    return list(runs.values())


def _records(data: bytes) -> Iterator[tuple[int, ...] | bytes]:
    """Event records and the texts of faults, up to the first chunk that is not whole."""
    latest: dict[int, list[int]] = {}
    at = 0
    while len(head := data[at : at + 4]) == 4:
        size, check = int.from_bytes(head[:2], "little"), int.from_bytes(head[2:], "little")
        chunk = data[at + 4 : at + 4 + size]
        if not 0 < size == len(chunk) or (sum(accumulate(chunk)) + size) & 0xFFFF != check:
            return
        at += 4 + size
        stream = iter(chunk)
        for first in stream:
            second, kind = next(stream, 0), first & 15
            if kind == _FAULT:
                yield bytes(next(stream, 0) for _ in range(second))
                continue
            words = latest.setdefault(kind, [kind] + [0] * (EVENT_WORDS - 1))
            for word in range(1, EVENT_WORDS):
                if (second << 8 | first) & 8 << word:
                    words[word] += _change(stream)
            yield tuple(words)


def _change(stream: Iterator[int]) -> int:
    first = byte = next(stream, 0)
    size, shift = byte & 63, 6
    while byte & 128:
        byte = next(stream, 0)
        size |= (byte & 127) << shift
        shift += 7
    return -size if first & 64 else size
