"""Loads a declaration, and numbers what it lists."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from microbeat import paths
from microbeat.declarations.expressions import Expression, Range, value_of
from microbeat.declarations.names import own_name

Entry = Mapping[str, Any]

_WIDTH = {"bits", "least", "most", "about"}
_KEYS = {
    "inputs": {"carries", "channels", "rate_hz", "most", "optional", "about"},
    "options": {"number", "whole", "choice", "flag", "default", "optional", "about"},
    "parameters": {"reads", "writes", "words", "rows", "count", "optional", "kept", "about"},
    "state": {"words", *_WIDTH},
    "tuning": {"value", "why"},
}
_SECTIONS = {"about", "uses", "requires", "codes", "rows", "constants", "bounds", *_KEYS}
_SHARED = ("bus", "family", "names")


@dataclass(frozen=True)
class Group:
    """State words that stand together, `each` times over. A lone word is a group too."""

    name: str
    members: Mapping[str, Entry]
    each: Expression = 1
    relative: bool = False
    inner: tuple["Group", ...] = ()
    """Groups within it. Their words are among `members`, as `name`, `name[1]` and so on."""


@dataclass
class Declaration:
    name: str
    path: Path
    sections: Mapping[str, Any]
    constants: dict[str, Any] = field(default_factory=dict)
    """Every name that its files may use, with those of the bus and the family."""
    rows: dict[str, Mapping[str, Entry]] = field(default_factory=dict)

    @property
    def inputs(self) -> Mapping[str, Entry]:
        return self._entries("inputs")

    @property
    def options(self) -> Mapping[str, Entry]:
        return self._entries("options")

    @property
    def parameters(self) -> Mapping[str, Entry]:
        return self._entries("parameters")

    @property
    def state(self) -> Iterator[Group]:
        for name, entry in self.sections.get("state", {}).items():
            if "each" in entry:
                yield self._group(name, entry)
            else:
                yield Group(name, {name: entry})

    @property
    def sink(self) -> str:
        """The parameter that says where a step writes."""
        return next(name for name, entry in self.parameters.items() if "writes" in entry)

    @property
    def keeps_sink(self) -> bool:
        """Whether a step counts on finding its output as it left it."""
        return bool(self.parameters[self.sink].get("kept"))

    def _group(self, name: str, entry: Entry) -> Group:
        members: dict[str, Entry] = {}
        inner = []
        for key, value in entry.items():
            if isinstance(value, dict) and "each" in value:
                inner.append(self._group(key, value))
                for turn in range(value_of(value["each"], self.constants)):
                    suffix = f"[{turn}]" if turn else ""
                    members |= {k + suffix: v for k, v in inner[-1].members.items()}
            elif key not in ("each", "relative"):
                members[key] = value
        return Group(name, members, entry["each"], entry.get("relative", False), tuple(inner))

    def _entries(self, section: str) -> Mapping[str, Entry]:
        return _spelt_out(self.sections.get(section, {}))

    def row_ranges(self, row: str) -> dict[str, Range]:
        return {name: range_of(entry, self.constants) for name, entry in self.rows[row].items()}


def range_of(entry: Entry, names: Mapping[str, Any]) -> Range:
    """A width as its values. `bits` counts those of the magnitude, so the sign is extra."""
    if "bits" in entry:
        most = (1 << value_of(entry["bits"], names)) - 1
        least = -most - 1
    else:
        most = value_of(entry.get("most", "WORD_LIMIT"), names)
        least = -most
    return Range(int(value_of(entry.get("least", least), names)), int(most))


def _spelt_out(entries: Mapping[str, Any]) -> Mapping[str, Entry]:
    return {k: {"about": v} if isinstance(v, str) else v for k, v in entries.items()}


@cache
def _paths() -> dict[str, Path]:
    files = sorted(paths.STAGES.glob("*/*.toml"))
    return {path.stem: path for path in files if path.stem not in _SHARED}


def declared_names() -> list[str]:
    """Every stage, kind and kernel that has a declaration."""
    return list(_paths())


def declaration(name: str) -> Declaration:
    """That of a stage by either of its names, of a family as "family/family", or of "bus"."""
    return _load(_paths().get(own_name(name)) or paths.STAGES / f"{name}.toml")


@cache
def _load(path: Path) -> Declaration:
    found = Declaration(path.stem, path, tomllib.loads(path.read_text(encoding="utf-8")))
    shared = [paths.STAGES / "bus.toml", path.with_name("family.toml")]
    shared += [paths.STAGES / used / "family.toml" for used in found.sections.get("uses", [])]
    for other in (_load(other) for other in shared if other != path and other.exists()):
        found.constants |= other.constants
        found.rows |= other.rows
    _check_keys(found)

    def define(name: str, value: Any) -> None:
        if name.upper() in found.constants:
            raise ValueError(f"{path.name} declares {name.upper()} twice")
        found.constants[name.upper()] = value

    for kind, codes in found.sections.get("codes", {}).items():
        for name, code in codes.items():
            define(f"{kind}_{name}", code)
    for row, words in found.sections.get("rows", {}).items():
        found.rows[row] = _spelt_out(words)
        for at, name in enumerate([*words, "words"]):
            define(f"{row}_{name}", at)
    waiting = [(name, entry["value"]) for name, entry in found.sections.get("tuning", {}).items()]
    waiting += found.sections.get("constants", {}).items()
    while waiting:  # A constant may build on a tuning number, and the other way round.
        ready = [each for each in waiting if _names_in(each[1]) <= found.constants.keys()]
        for name, expression in ready or waiting:
            define(name, value_of(expression, found.constants))
            waiting.remove((name, expression))
    for name, at in _offsets(found):
        define(name, at)
    return found


def _names_in(expression: Any) -> set[str]:
    return set(re.findall(r"\b[A-Z]\w*", expression)) if isinstance(expression, str) else set()


def _offsets(found: Declaration) -> Iterator[tuple[str, int]]:
    """The place of each word in a step's array, as far as no parameter moves it."""

    def after(start: int | None, words: Expression, times: Expression = 1) -> int | None:
        try:
            size = value_of(words, found.constants) * value_of(times, found.constants)
        except NameError:
            return None
        return None if start is None else start + size

    at: int | None = 0
    for name, entry in found.parameters.items():
        if at is None:
            raise ValueError(f"{found.path.name}: only the last parameter can vary in length")
        yield name, at
        at = after(at, entry.get("count", 1))
    for group in found.state:
        lone = group.name in group.members
        if at is not None and not lone:
            yield f"first_{group.name}", at
        base = at if lone or not (group.relative or at is None) else 0
        size: int | None = 0
        for name, entry in group.members.items():
            if base is not None and size is not None:
                yield name, base + size
            size = after(size, entry.get("words", 1))
        if size is not None and not lone:
            yield f"{group.name}_words", size
        for inner in group.inner:
            sizes = (entry.get("words", 1) for entry in inner.members.values())
            yield f"{inner.name}_words", sum(value_of(words, found.constants) for words in sizes)
        at = None if size is None else after(at, size, group.each)


def _check_keys(found: Declaration) -> None:
    """A misspelt key must not pass for a limit that holds."""
    entries: list[tuple[str, Entry, set[str], set[str]]] = [
        ("the file", found.sections, _SECTIONS, set())
    ]
    for section, needed in (("inputs", "about"), ("options", "about"), ("tuning", "why")):
        table = found.sections.get(section, {})
        entries += [(name, entry, _KEYS[section], {needed}) for name, entry in table.items()]
    entries += [(k, v, _KEYS["parameters"], set()) for k, v in found.parameters.items()]
    for group in found.state:
        entries += [(k, v, _KEYS["state"], {"bits", "most"}) for k, v in group.members.items()]
    for words in found.sections.get("rows", {}).values():
        entries += [(k, v, {"rest", *_WIDTH}, set()) for k, v in _spelt_out(words).items()]
    for name, entry, known, one_of in entries:
        if unknown := sorted(set(entry) - known):
            raise ValueError(f"{found.path.name}: {name} has the unknown key {unknown[0]}")
        if one_of and not one_of & set(entry):
            raise ValueError(f"{found.path.name}: {name} needs {' or '.join(sorted(one_of))}")
