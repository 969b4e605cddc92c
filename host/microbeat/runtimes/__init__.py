"""Real MicroPython interpreters that the host starts, keeps alive and stops.

runtime = runtimes.get("unix")
runtime.load(["ubeat.pipeline"], stages=["bandpass"])
runtime.exec("print(1 + 1)").text
"""

import atexit
import os

from microbeat.errors import TargetError
from microbeat.runtimes.base import DeviceError, Reply, Runtime
from microbeat.runtimes.board import Board
from microbeat.runtimes.pico import Pico
from microbeat.runtimes.unix import Unix
from microbeat.runtimes.wasm import WebAssembly

__all__ = [
    "Board",
    "DeviceError",
    "Pico",
    "Reply",
    "Runtime",
    "Unix",
    "WebAssembly",
    "close_all",
    "get",
]

_KINDS: dict[str, type[Runtime]] = {"unix": Unix, "wasm": WebAssembly, "pico": Pico}
_shared: dict[tuple[int, str], Runtime] = {}


def get(name: str) -> Runtime:
    """This process's shared "unix", "wasm" or "pico". It starts on first use and stops at exit."""
    if name not in _KINDS:
        raise TargetError(f"unknown runtime {name!r}; choose from {', '.join(_KINDS)}")
    # A forked child must not talk on its parent's pipes.
    return _shared.setdefault((os.getpid(), name), _KINDS[name]())


@atexit.register
def close_all() -> None:
    for (pid, _), runtime in list(_shared.items()):
        if pid == os.getpid():
            runtime.close()
