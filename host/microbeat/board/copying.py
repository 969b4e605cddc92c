"""Makes a board's ubeat folder hold exactly the given files, sending only what has changed."""

import ast
from base64 import b64encode
from collections.abc import Callable
from hashlib import sha256
from typing import Any

from microbeat.board.repl import run

_PIECE_BYTES = 3072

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
def _write(path, mode, text):
    with open(path, mode) as file:
        file.write(_d(text))
"""


class Disk:
    """A board's file system. Paths are absolute."""

    def __init__(self, transport: Any) -> None:
        self._transport = transport
        run(transport, _HELPERS)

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
        for at in range(0, max(len(data), 1), _PIECE_BYTES):
            text = b64encode(data[at : at + _PIECE_BYTES])
            run(self._transport, f"_write({path!r}, {'ab' if at else 'wb'!r}, {text!r})")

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
