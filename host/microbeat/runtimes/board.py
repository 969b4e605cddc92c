"""A board on a serial port. It fetches modules as it imports them; its files are not touched."""

import base64
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from microbeat.errors import TargetError
from microbeat.runtimes.base import Reply, Runtime
from microbeat.runtimes.mount import MOUNT

if TYPE_CHECKING:
    from microbeat.board import BoardInfo

_BYTECODE = (6, 3)  # What the pinned mpy-cross writes: MicroPython 1.23 and later.
_SENT = "\x1d"
_FOLDER = -2

_PRELUDE = f"""
from binascii import b2a_base64 as _b2a
from io import BytesIO as _BytesIO
{MOUNT}
_sizes = {{}}
def _stream(name, size):
    stream = _BytesIO(size)
    _fetch(name, size, stream.write)
    stream.seek(0)
    return stream
_mount(lambda path: _sizes.get(path, -1), lambda path: _stream(path, _sizes[path]))
def send(buffer):
    view = memoryview(buffer)
    for at in range(0, len(view), 192):
        print({_SENT!r}, _b2a(view[at : at + 192]).decode(), sep="", end="")
"""


class Board(Runtime):
    chunk_bytes = 1 << 11
    holds_its_reply = False
    small_heap = True
    timeout_s = 120.0
    """The least silence that is waited for. A board that has shown itself slow gets more."""

    info: "BoardInfo"
    """Known once it has started."""
    reserved_bytes = 0
    """So much more of the heap is left for data, by loading smaller and slower code."""

    def __init__(self, port: str) -> None:
        super().__init__()
        self.title = f"the board on {port}"
        self._port = port
        self._cleanup = ExitStack()
        self._transport: Any = None
        self.library: dict[str, bytes] = {}

    def _start(self) -> None:
        from microbeat.board import connect, probe

        self._transport = self._cleanup.enter_context(connect(self._port))
        self.info = probe(self._transport)
        if self.info.bytecode != _BYTECODE:
            raise TargetError(f"{self.title} needs MicroPython 1.23 or a later 1.x")
        self._prepare()

    def _prepare(self) -> None:
        from microbeat.board.fetching import FETCH

        self.library = {}
        if traceback := self._exec(FETCH + _PRELUDE, b"", self.timeout_s)[1]:
            raise TargetError(f"{self.title} cannot run code from RAM: {traceback.split()[-1]}")

    def _stop(self) -> None:
        self._transport = None
        self._cleanup.close()

    def _exec(self, code: str, data: bytes, timeout_s: float) -> tuple[Reply, str]:
        from microbeat.board.fetching import Sources
        from microbeat.board.repl import converse

        if data:
            code = f"receive = None\nreceive = _stream('', {len(data)}).readinto\n{code}"
        sources = Sources(self.library | {"": data})
        output, traceback = converse(self._transport, code, sources, timeout_s)
        text, sent = "", b""
        for line in output.split("\n"):
            printed, marked, encoded = line.partition(_SENT)
            text += printed if marked else f"{printed}\n"
            sent += base64.b64decode(encoded)
        return Reply(text[:-1], sent), traceback

    def has_crc32(self) -> bool:
        return "crc32" in self.exec("print(dir(__import__('binascii')))").text

    def build(
        self, modules: Iterable[str], stages: Iterable[str], backend: str | None, source: bool
    ) -> dict[str, bytes]:
        from microbeat.board.memory import fitted_files

        if source:
            return super().build(modules, stages, backend, source)
        arch = self.arch  # This starts the board, and so gives `info`.
        info = replace(self.info, free_bytes=max(self.info.free_bytes - self.reserved_bytes, 1))
        return fitted_files(info, arch, list(modules), list(stages), backend)

    def _needs_room_for(self, files: dict[str, bytes]) -> bool:
        return True  # Even the same program may not fit into the pieces that it has left.

    def _write_files(self, files: dict[str, bytes]) -> None:
        self.library.update(files)
        sizes = {path.rpartition("/")[0]: _FOLDER for path in files if "/" in path}
        sizes |= {path: len(content) for path, content in files.items()}
        self.exec(f"_sizes.update({sizes!r})")

    def _remove_files(self) -> None:
        """Only a reset joins the heap's pieces again, and frees an ESP32's machine code."""
        from microbeat.board.repl import soft_reset

        soft_reset(self._transport)
        self._prepare()
