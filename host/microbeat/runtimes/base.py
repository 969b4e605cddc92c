"""What every runtime offers, whatever carries the code to it."""

import threading
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple, Self

from microbeat.build import architecture_of, device_files
from microbeat.errors import TargetError

_FORGET_MODULES = """
import gc, sys
for _ in [_ for _ in sys.modules if _.split(".")[0] == "ubeat"]:
    del sys.modules[_]
for _ in [_ for _ in globals() if _[0] != "_" and _ not in ("receive", "send", "print")]:
    del globals()[_]
__import__("gc").collect()
"""


class Reply(NamedTuple):
    text: str
    """What the code printed."""
    data: bytes
    """What it passed to `send`."""


class DeviceError(TargetError):
    """Code raised an exception on the device. `traceback` has the whole of it."""

    def __init__(self, title: str, traceback: str) -> None:
        lines = [line.strip() for line in traceback.strip().splitlines()]
        places = [line for line in lines if line.startswith("File ")]
        super().__init__(f"{title} raised {lines[-1]}" + (f" ({places[-1]})" if places else ""))
        self.traceback = traceback


class Runtime(ABC):
    """One interpreter, whose globals last from one `exec` to the next.

    Two globals move bytes: `receive(buffer)` fills a buffer with the next bytes of the call's
    `data`, and `send(buffer)` adds one to the reply. Both may allocate.
    """

    title: str
    chunk_bytes = 1 << 18
    """How much data one call should carry each way."""
    holds_its_reply = True
    """False if what is sent leaves at once, and so does not count."""
    timeout_s = 600.0
    """How long one call may take."""
    small_heap = False
    """Whether modules must be unloaded to make room for others."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        """Hold it across calls that belong together, if threads share the runtime."""
        self._running = False
        self._mpy: int | None = None
        self._files: dict[str, bytes] = {}
        self._flavour: tuple[str | None, bool] | None = None

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _exec(self, code: str, data: bytes, timeout_s: float) -> tuple[Reply, str]:
        """The reply, and the traceback if the code raised."""

    @abstractmethod
    def _write_files(self, files: dict[str, bytes]) -> None: ...

    @abstractmethod
    def _remove_files(self) -> None: ...

    def start(self) -> None:
        with self.lock:
            if not self._running:
                try:
                    self._start()
                except BaseException:
                    self._stop()
                    raise
                self._running = True

    def close(self) -> None:
        """Stop the interpreter. The next use starts a fresh one."""
        if self._running:
            self._running, self._mpy, self._files, self._flavour = False, None, {}, None
            self._stop()

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def exec(self, code: str, data: bytes = b"", *, timeout_s: float | None = None) -> Reply:
        with self.lock:
            self.start()
            try:
                reply, traceback = self._exec(code, data, timeout_s or self.timeout_s)
            except BaseException:
                self.close()  # Half a conversation cannot be resumed.
                raise
        if traceback:
            raise DeviceError(self.title, traceback)
        return reply

    @property
    def arch(self) -> str | None:
        """The mpy-cross architecture; None if the interpreter runs no machine code."""
        if self._mpy is None:
            self._mpy = int(self.exec("import sys\nprint(sys.implementation._mpy)").text)
        return architecture_of(self._mpy)

    def build(
        self, modules: Iterable[str], stages: Iterable[str], backend: str | None, source: bool
    ) -> dict[str, bytes]:
        return device_files(self.arch, modules, stages, backend=backend, source=source)

    def load(
        self,
        modules: Iterable[str] = (),
        stages: Iterable[str] = (),
        *,
        backend: str | None = None,
        source: bool = False,
    ) -> None:
        """Build device code, as `build.device_files` does, and make it importable.

        This may call `unload`, so define globals afterwards.
        """
        with self.lock:
            files = self.build(modules, stages, backend, source)
            edited = any(self._files.get(path, new) != new for path, new in files.items())
            if self._files and (
                edited or self._needs_room_for(files) or self._flavour != (backend, source)
            ):
                self.unload()
            fresh = not any(path.startswith("ubeat/backend.") for path in self._files)
            self.install(files)
            self._flavour = (backend, source)
            if backend and fresh and any(path.startswith("ubeat/backend.") for path in files):
                self.exec(f"import ubeat.backend\nubeat.backend.use({backend!r})")

    def _needs_room_for(self, files: dict[str, bytes]) -> bool:
        return self.small_heap and not files.keys() <= self._files.keys()

    def install(self, files: dict[str, bytes]) -> None:
        """Make files importable, by their paths from the library folder."""
        with self.lock:
            self.start()
            new = {path: data for path, data in files.items() if self._files.get(path) != data}
            if new:
                self._write_files(new)
                self._files.update(new)

    def unload(self) -> None:
        """Forget the installed files, ubeat's modules and the public globals."""
        with self.lock:
            self.exec(_FORGET_MODULES)
            self._remove_files()
            self._files, self._flavour = {}, None
