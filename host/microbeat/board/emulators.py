"""How `microbeat emulate` makes itself known, so that other commands need no --port.

Each emulator keeps touching a file that is named after its TCP port. The file of one that was
killed goes stale, and is passed over.
"""

import time
from contextlib import suppress
from pathlib import Path

from microbeat.cache import cache_folder

LOOPBACK = "127.0.0.1"
_RENEW_S = 1
_STALE_S = 10


def url_of(tcp_port: int) -> str:
    return f"socket://{LOOPBACK}:{tcp_port}"


def running() -> list[str]:
    """The USB ports of this user's emulators."""
    urls = []
    for path in _folder().iterdir():
        with suppress(OSError, ValueError):
            if abs(time.time() - path.stat().st_mtime) < _STALE_S:
                urls.append(url_of(int(path.name)))
    return urls


class Announcement:
    def __init__(self, tcp_port: int) -> None:
        self._path = _folder() / str(tcp_port)
        self._due_s = 0.0
        self.renew()

    def renew(self) -> None:
        """Call it often."""
        if time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + _RENEW_S
            with suppress(OSError):  # Someone has deleted the cache; --port still works.
                self._path.touch()

    def withdraw(self) -> None:
        self._path.unlink(missing_ok=True)


def _folder() -> Path:
    return cache_folder("emulators")
