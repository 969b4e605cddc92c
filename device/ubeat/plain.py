"""Runs a stage's viper source as bytecode, where ubeat was installed without the host's build."""

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_loaded = {}  # type: dict[str, Any]


class _Module:
    pass


def _same(buffer: "Any") -> "Any":
    return buffer


def load(name: str) -> "Any":
    if name in _loaded:
        return _loaded[name]
    try:
        with open(__file__.rsplit("ubeat", 1)[0] + name.replace(".", "/") + ".py") as file:
            source = file.read()
    except OSError:
        raise ImportError("no back end for " + name.rsplit(".", 1)[1])
    for package in ("ubeat.stages.", "ubeat.viper."):
        for rest in source.split("from " + package)[1:]:
            other = package + rest.split(" ", 1)[0]
            sys.modules[other] = load(other)
    names = {"__name__": name, "ptr8": _same, "ptr16": _same, "ptr32": _same}
    exec(source.replace("@micropython.viper", ""), names)
    module = _loaded[name] = _Module()
    for key, value in names.items():
        setattr(module, key, value)
    return module
