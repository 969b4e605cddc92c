"""Runs a stage's viper source as bytecode, where ubeat was installed without the host's build."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PACKAGE = "ubeat.stages."
_loaded = {}  # type: dict[str, Any]


class _Module:
    pass


def _same(buffer: "Any") -> "Any":
    return buffer


def load(name: str) -> "Any":
    if name in _loaded:
        return _loaded[name]
    try:
        with open(__file__.rsplit("plain.", 1)[0] + "stages/" + name + ".py") as file:
            source = file.read()
    except OSError:
        raise ImportError("no back end for " + name)
    for rest in source.split("from " + _PACKAGE)[1:]:
        other = rest.split(" ", 1)[0]
        sys.modules[_PACKAGE + other] = load(other)
    names = {"__name__": _PACKAGE + name, "ptr8": _same, "ptr16": _same, "ptr32": _same}
    exec(source.replace("@micropython.viper", ""), names)
    module = _loaded[name] = _Module()
    for key, value in names.items():
        setattr(module, key, value)
    return module
