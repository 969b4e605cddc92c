"""A board on a serial port. The code stays in its RAM, so its files are never touched."""

import base64
from contextlib import ExitStack
from typing import Any

from microbeat.errors import TargetError
from microbeat.runtimes.base import Reply, Runtime
from microbeat.runtimes.mount import MOUNT

_MPY_VERSION = 6 | 3 << 8  # What the pinned mpy-cross writes: MicroPython 1.23 and later.
_SENT = "\x1f"

_PRELUDE = f"""
import binascii as _binascii, io as _io
{MOUNT}
_files = {{}}
def _size(path):
    if path in _files:
        return len(_files[path])
    return -2 if any(name.startswith(path + "/") for name in _files) else -1
_mount(_size, _files.get)
def _data(text):
    global receive
    receive = _io.BytesIO(_binascii.a2b_base64(text)).readinto
def send(buffer):
    print({_SENT!r}, _binascii.b2a_base64(buffer).decode(), sep="", end="")
import sys
print(getattr(sys.implementation, "_mpy", 0))
"""


class Board(Runtime):
    chunk_bytes = 1 << 11
    small_heap = True
    timeout_s = 120.0

    def __init__(self, port: str) -> None:
        super().__init__()
        self.title = f"the board on {port}"
        self._port = port
        self._cleanup = ExitStack()
        self._transport: Any = None

    def _start(self) -> None:
        from microbeat.board import connect

        self._transport = self._cleanup.enter_context(connect(self._port))
        reply, traceback = self._exec(_PRELUDE, b"", self.timeout_s)
        if traceback:
            raise TargetError(f"{self.title} cannot run code from RAM: {traceback.split()[-1]}")
        if int(reply.text) & 0x3FF != _MPY_VERSION:
            raise TargetError(f"{self.title} needs MicroPython 1.23 or a later 1.x")

    def _stop(self) -> None:
        self._transport = None
        self._cleanup.close()

    def _exec(self, code: str, data: bytes, timeout_s: float) -> tuple[Reply, str]:
        from mpremote.transport import TransportError

        if data:
            code = f"_data({base64.b64encode(data)!r})\n{code}"
        try:
            output, traceback = self._transport.exec_raw(code, timeout=timeout_s)
        except (TransportError, OSError) as error:
            raise TargetError(f"{self.title} stopped answering: {error}") from None
        text, sent = "", b""
        for line in output.decode(errors="replace").replace("\r\n", "\n").splitlines(True):
            printed, _, encoded = line.partition(_SENT)
            text += printed
            sent += base64.b64decode(encoded)
        return Reply(text, sent), traceback.decode(errors="replace")

    def _write_files(self, files: dict[str, bytes]) -> None:
        for path, content in files.items():
            self.exec(f"_ = _files[{path!r}] = bytearray({len(content)})")
            for start in range(0, len(content), self.chunk_bytes):
                part = content[start : start + self.chunk_bytes]
                self.exec(f"receive(memoryview(_)[{start}:])", part)

    def _remove_files(self) -> None:
        self.exec("_files.clear()")
