"""What each target's name stands for."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from microbeat import runtimes
from microbeat.errors import InputError

NAMES = ("host", "native", "micropython", "bytecode", "ulab", "pico")


@dataclass(frozen=True)
class Target:
    """A runtime, and how the device code gets there."""

    runtime: runtimes.Runtime
    backend: str | None = None
    """The fastest back end that it may use."""
    source: bool = False
    """Whether the runtime's own compiler compiles the code."""

    def load(self, modules: list[str], stages: list[str]) -> None:
        self.runtime.load(modules, stages, backend=self.backend, source=self.source)

    def backends_used(self) -> dict[str, str]:
        """The device's own word on the back end of each module that it has loaded."""
        code = "from ubeat import backend\nfor _ in backend.chosen.items():\n print(*_)"
        return dict(map(str.split, self.runtime.exec(code).text.splitlines()))


@contextmanager
def open_target(target: str | Target, *, private: bool = False) -> Iterator[Target]:
    """Hold a MicroPython. A board or a `private` runtime is released afterwards; others stay."""
    if isinstance(target, str) and _is_port(target):
        with runtimes.Board(target) as board:
            yield Target(board)
    elif isinstance(target, str) and private:
        shared = _named(target)
        with type(shared.runtime)() as runtime:
            yield replace(shared, runtime=runtime)
    else:
        chosen = target if isinstance(target, Target) else _named(target)
        with chosen.runtime.lock:
            yield chosen


def _is_port(name: str) -> bool:
    looks_like_one = re.match(r"/|\\\\|\w+://|COM\d+$", name, re.IGNORECASE)
    return name not in NAMES and bool(looks_like_one or os.path.exists(name))


def _named(name: str) -> Target:
    if name == "micropython":
        return Target(runtimes.get("unix" if runtimes.Unix.installed() else "wasm"))
    if name in ("bytecode", "ulab"):
        return Target(runtimes.get("wasm"), backend=name)
    if name == "pico":
        return Target(runtimes.get("pico"))
    if name == "host":
        raise InputError("the target `host` is the reference itself and runs no device code")
    if name == "native":
        raise InputError("the target `native` runs no MicroPython: use `micropython` here")
    raise InputError(f"unknown target {name!r}: give a serial port or one of {', '.join(NAMES)}")
