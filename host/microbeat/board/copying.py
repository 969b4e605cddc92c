"""Makes a board's ubeat folder hold exactly the given files, sending only what has changed."""

import ast
import zlib
from base64 import b64encode
from collections.abc import Callable
from hashlib import sha256
from typing import Any

from microbeat.board.repl import run

_PIECE_BYTES = 3072
_WINDOW_BITS = 12

_HELPERS = """
import os
from binascii import a2b_base64 as _d, hexlify
def _digest(path):
    try:
        from hashlib import sha256
    except ImportError:
        return ""
    digest = sha256()
    with open(path, "rb") as file:
        while piece := file.read(512):
            digest.update(piece)
    return hexlify(digest.digest()).decode()
def _walk(folder, found):
    found[folder] = None
    for entry in list(os.ilistdir(folder)):
        path = folder + "/" + entry[0]
        if entry[1] & 0x4000:
            _walk(path, found)
        else:
            found[path] = _digest(path)
    return found
def _exists(path):
    try:
        return bool(os.stat(path))
    except OSError:
        return False
try:
    from deflate import DeflateIO
    from io import BytesIO
except ImportError:
    DeflateIO = None
def _take():
    data = b"".join(_pieces)
    _pieces.clear()
    return DeflateIO(BytesIO(data)).read() if DeflateIO else data
def _write(path):
    with open(path, "wb") as file:
        file.write(_take())
_pieces = []
print(bool(DeflateIO))
"""


class Disk:
    """A board's file system. Paths are absolute."""

    def __init__(self, transport: Any) -> None:
        self._transport = transport
        self._inflates = run(transport, _HELPERS).strip() == "True"

    def _value(self, expression: str) -> Any:
        return ast.literal_eval(run(self._transport, f"print(repr({expression}))").strip())

    def exists(self, path: str) -> bool:
        return bool(self._value(f"_exists({path!r})"))

    def read(self, path: str, most_bytes: int) -> bytes:
        return bytes(self._value(f"open({path!r}, 'rb').read({most_bytes})"))

    def make_folder(self, path: str) -> None:
        run(self._transport, f"_exists({path!r}) or os.mkdir({path!r})")

    def rename(self, path: str, new_path: str) -> None:
        run(self._transport, f"os.rename({path!r}, {new_path!r})")

    def write(self, path: str, data: bytes) -> None:
        self._send(data, f"_write({path!r})")

    def assign(self, name: str, data: bytes) -> None:
        """Give a global on the board these bytes."""
        self._send(data, f"{name} = _take()")

    def _send(self, data: bytes, then: str) -> None:
        if self._inflates:
            data = zlib.compress(data, 9, _WINDOW_BITS)
        starts = range(0, max(len(data), 1), _PIECE_BYTES)
        codes = [
            f"_pieces.append(_d({b64encode(data[at : at + _PIECE_BYTES])!r}))" for at in starts
        ]
        codes[-1] += f"\n{then}"
        for code in codes:
            run(self._transport, code)

    def mirror(
        self, folder: str, files: dict[str, bytes], progress: Callable[[float], None]
    ) -> int:
        """Return how many of `files`, which all lie below `folder`, had to be written."""
        found: dict[str, str | None] = self._value(f"_walk({folder!r}, {{}})")
        folders = {path.rpartition("/")[0] for path in files}
        for path in sorted(found.keys() - files.keys() - folders, reverse=True):
            remove = "rmdir" if found[path] is None else "remove"
            run(self._transport, f"os.{remove}({path!r})")
        for path in sorted(folders - found.keys()):
            self.make_folder(path)
        changed = {p: data for p, data in files.items() if found.get(p) != sha256(data).hexdigest()}
        total, done = sum(map(len, changed.values())) or 1, 0
        for path, data in changed.items():
            self.write(path, data)
            done += len(data)
            progress(done / total)
        return len(changed)
