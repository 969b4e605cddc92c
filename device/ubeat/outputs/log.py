"""Keeps events in the board's flash, in files that rotate. See shared_specs/log.md."""

import os
from time import ticks_diff, ticks_ms  # type: ignore[attr-defined]

from micropython import const

from ubeat import backend
from ubeat.pipeline import zeros

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from array import array
    from typing import Any

FOLDER = "microbeat-log"
_CHUNK_HEAD = const(4)
_CHUNK_BYTES = const(768)
_LONGEST_RECORD = const(202)
_FILE_BYTES = const(32_768)
_BLOCK_BYTES = const(4096)
_SPARE_BYTES = const(98_304)  # For the next flash, and the file system's own needs
_LATEST_WORDS = const(160)


class Log:
    """It allocates only when it begins a file, or on a fault."""

    def __init__(self, about: bytes, most_bytes: int = 1 << 29, every_ms: int = 5000) -> None:
        """`about` is the wire header's fixed fields."""
        self._about, self._every_ms = about, every_ms
        kernels = backend.load("log_bytes")
        self._pack, self._seal = kernels.pack, kernels.seal
        self._chunk = bytearray(_CHUNK_BYTES)
        self._end = _CHUNK_HEAD
        self._latest = zeros(_LATEST_WORDS)
        self._file: Any = None
        self._fault: str | None = None
        self._records = self._records_before = 0
        self._written_ms = ticks_ms()
        self._folder = os.getcwd().rstrip("/") + "/" + FOLDER
        self._files = self._list()
        self._run = self._next = self._files[-1][0] + 1 if self._files else 1
        facts = os.statvfs(os.getcwd())
        spare = min(_SPARE_BYTES, facts[0] * facts[2] // 4)
        self._most_bytes = min(most_bytes, self._used() + facts[0] * facts[3] - spare)
        if self._most_bytes < 4 * _BLOCK_BYTES:
            raise OSError("the board's flash has no room for a log")
        self._file_bytes = min(_FILE_BYTES, self._most_bytes // 4 // _BLOCK_BYTES * _BLOCK_BYTES)

    def event(self, record: "array[int]") -> None:
        self._added(self._pack(self._chunk, self._end, record, self._latest))

    def samples(self, block: "array[int] | None", frames: int) -> None:
        pass

    def flush(self, loop: "Any") -> None:
        if loop.fault != self._fault:
            self._fault = loop.fault
            if loop.fault:
                text = loop.fault.encode()[: _LONGEST_RECORD - 2]
                end = self._end + 2 + len(text)
                self._chunk[self._end : end] = bytes((0, len(text))) + text
                self._added(end)
        if not 0 <= ticks_diff(ticks_ms(), self._written_ms) < self._every_ms:
            self.save()

    def save(self) -> None:
        """Write what has gathered. If the flash refuses, that is lost, and a new file follows."""
        self._written_ms = ticks_ms()
        end = self._end
        if end == _CHUNK_HEAD:
            return
        self._end = _CHUNK_HEAD
        self._seal(self._chunk, end)
        try:
            if not self._file:
                self._begin_file()
            self._files[-1][1] += end
            self._file.write(self._chunk, 0, end)
            self._file.flush()
            if self._files[-1][1] + _CHUNK_BYTES + 128 > self._file_bytes:  # littlefs adds links.
                self._end_file()
        except OSError:
            self._most_bytes = max(min(self._most_bytes, self._used()), 2 * self._file_bytes)
            self._end_file()

    on_loop_stop = save

    def _added(self, end: int) -> None:
        self._end = end
        self._records += 1
        if end + _LONGEST_RECORD > _CHUNK_BYTES:
            self.save()

    def _list(self) -> "list[list[int]]":
        """The number and the size of each file."""
        try:
            names = [name for name in os.listdir(self._folder) if name[-4:] == ".log"]
        except OSError:
            os.mkdir(self._folder)
            names = []
        numbers = sorted(int(name[:8]) for name in names if len(name) == 12 and name[:8].isdigit())
        return [[number, os.stat(self._path(number))[6]] for number in numbers]

    def _path(self, number: int) -> str:
        return "%s/%08d.log" % (self._folder, number)

    def _used(self) -> int:
        return sum(size // _BLOCK_BYTES + 1 for _, size in self._files) * _BLOCK_BYTES

    def _begin_file(self) -> None:
        while self._files and self._used() + self._file_bytes > self._most_bytes:
            os.remove(self._path(self._files.pop(0)[0]))
        head = b"microbeat log version=1 run=%d records=%d " % (self._run, self._records_before)
        head += self._about + b"\n"
        self._next += 1
        self._file = open(self._path(self._next - 1), "wb")
        self._files.append([self._next - 1, len(head)])
        self._file.write(head)

    def _end_file(self) -> None:
        """Each file can be read without those before it."""
        file, self._file = self._file, None
        self._records_before = self._records
        for i in range(_LATEST_WORDS):
            self._latest[i] = 0
        if file:
            try:
                file.close()
            except OSError:
                pass
