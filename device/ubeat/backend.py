"""Loads each stage and kernel in the fastest form that this board can run."""

import gc
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NAMES = ("thumb", "viper", "ulab", "bytecode")

chosen = {}  # type: dict[str, str]
_first = 0
_small_heap = hasattr(gc, "mem_free") and gc.mem_free() < 300_000


def tidy() -> None:
    """Lets what comes next fill the heap's holes. Else it scatters, and no large piece is left."""
    if _small_heap:  # A large one can take 0.3 s.
        gc.collect()


def use(name: str) -> None:
    """From now on, load nothing faster than the back end `name`."""
    global _first
    _first = NAMES.index(name)


def name() -> "str | None":
    """The fastest back end loaded so far. `chosen` has each module's own."""
    for backend in NAMES:
        if backend in chosen.values():
            return backend
    return None


def _source(module: str) -> str:
    """The build puts all viper code in one folder. An install with mip has a table instead."""
    try:
        return "ubeat." + __import__("ubeat.sources").sources.PLACES[module]
    except (ImportError, KeyError):
        return "ubeat.viper." + module


def load(module: str) -> "Any":
    tidy()
    # On 64 bits, viper loads negative words as large positive ones unless the build adapted it.
    folders = ("thumb", "viper64" if sys.maxsize >> 31 else "", "with_ulab", "bytecode")
    for i in range(_first, 4):
        path = "ubeat." + folders[i] + "." + module if folders[i] else _source(module)
        try:
            # The build can put a stage's step straight into the package, since a module costs heap.
            step = i == 0 and getattr(__import__("ubeat.thumb").thumb, module, None)
            if callable(step):
                chosen[module] = "thumb"
                return type("thumb", (), {"step": step})
            __import__(path)
        except (ImportError, SyntaxError, NotImplementedError):
            # The firmware has no such emitter, or, as on a Pico with 1.25, no long jumps.
            continue
        chosen[module] = NAMES[i]
        return sys.modules[path]
    try:
        package = __import__("ubeat.plain")
    except ImportError:
        raise ImportError("no back end for " + module)
    loaded = package.plain.load(_source(module))
    chosen[module] = "bytecode"
    return loaded
