"""Makes a board's ubeat folder hold exactly the given files, sending only what has changed."""

import ast
from base64 import b64decode
from collections.abc import Callable
from hashlib import sha256
from typing import Any

from microbeat.board.fetching import FETCH, Sources
from microbeat.board.repl import run

# Each loop prints as it goes, which tells a slow board from a dead one.
_HELPERS = f"""
import os
{FETCH}
def _digest(path):
    try:
        from hashlib import sha256
    except ImportError:
        return b""
    digest = sha256()
    with open(path, "rb") as file:
        while piece := file.read(512):
            digest.update(piece)
    return digest.digest()[:8]
def _walk(folder):
    print((folder, None))
    for entry in list(os.ilistdir(folder)):
        path = folder + "/" + entry[0]
        if entry[1] & 0x4000:
            _walk(path)
        else:
            print((path, _digest(path)))
def _exists(path):
    try:
        return bool(os.stat(path))
    except OSError:
        return False
def _read(path):
    from binascii import b2a_base64
    with open(path, "rb") as file:
        while piece := file.read(768):
            print(b2a_base64(piece).decode(), end="")
def _write(path, size):
    with open(path, "wb") as file:
        _fetch(path, size, file.write)
def _write_listed(size):
    listing = bytearray()
    _fetch("", size, listing.extend)
    for line in listing.decode().split("\\n"):
        size, path = line.split(" ", 1)
        _write(path, int(size))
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

    def names(self, folder: str) -> list[str]:
        return list(self._value(f"os.listdir({folder or '/'!r})"))

    def read(self, path: str) -> bytes:
        return b"".join(map(b64decode, run(self._transport, f"_read({path!r})").split()))

    def make_folder(self, path: str) -> None:
        run(self._transport, f"_exists({path!r}) or os.mkdir({path!r})")

    def rename(self, path: str, new_path: str) -> None:
        run(self._transport, f"os.rename({path!r}, {new_path!r})")

    def remove(self, path: str) -> None:
        run(self._transport, f"os.remove({path!r})")

    def sync(self) -> None:
        """A pyboard holds writes back for some seconds."""
        run(self._transport, "hasattr(os, 'sync') and os.sync()")

    def write(self, path: str, data: bytes) -> None:
        run(self._transport, f"_write({path!r}, {len(data)})", sources=Sources({path: data}))

    def mirror(
        self, folder: str, files: dict[str, bytes], progress: Callable[[float], None]
    ) -> int:
        """Return how many of `files`, which all lie below `folder`, had to be written."""
        listing = run(self._transport, f"_walk({folder!r})")
        found: dict[str, bytes | None] = dict(map(ast.literal_eval, listing.splitlines()))
        folders = {path[:at] for path in files for at, c in enumerate(path) if c == "/"}
        folders = {path for path in folders if path.startswith(folder)}
        for path in sorted(found.keys() - files.keys() - folders, reverse=True):
            remove = "rmdir" if found[path] is None else "remove"
            run(self._transport, f"os.{remove}({path!r})")
        for path in sorted(folders - found.keys()):
            self.make_folder(path)
        changed = {
            p: data for p, data in files.items() if found.get(p) != sha256(data).digest()[:8]
        }
        listed = "\n".join(f"{len(data)} {path}" for path, data in changed.items()).encode()
        total, done = sum(map(len, changed.values())) + len(listed), 0

        def on_sent(count: int) -> None:
            nonlocal done
            done += count
            progress(done / total)

        if changed:
            sources = Sources(changed | {"": listed}, on_sent)
            run(self._transport, f"_write_listed({len(listed)})", sources=sources)
        return len(changed)
