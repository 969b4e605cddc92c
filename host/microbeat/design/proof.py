"""Holds one step against its stage's declaration, and derives its state and its bounds."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from microbeat.declarations import Declaration, declaration
from microbeat.declarations.expressions import Range, bound_of, value_of
from microbeat.declarations.model import Entry, range_of
from microbeat.plan import WORD_LIMIT, Signal, StateSpan, Table

SIGNALS = ("signal", "bytes", "guide")
BYTE = declaration("bus").constants["BYTE"]


class MisfitError(Exception):
    """A step that its declaration does not allow. The builder says which stage made it."""


class Written(NamedTuple):
    """A stream, and what its writer declares."""

    stream: Signal | Table
    carries: str
    """One of SIGNALS, or the name of a table's row."""
    ranges: Mapping[str, Range]
    """Of a signal's `value`, or of each word of a row."""

    def suits(self, wanted: str | list[str]) -> bool:
        kinds = [wanted] if isinstance(wanted, str) else wanted
        return self.carries in kinds or ("signal" in kinds and self.carries in SIGNALS)


class _Address(int):
    """A parameter that names streams, with what an expression may ask of them."""

    def __new__(cls, at: int, streams: list[Written], blank: Mapping[str, Range]) -> "_Address":
        address = super().__new__(cls, at)
        tables = [each.stream for each in streams if isinstance(each.stream, Table)]
        signals = [each.stream for each in streams if isinstance(each.stream, Signal)]
        vars(address).update(
            streams[0].ranges if streams else blank,
            words=sum(each.stream.words for each in streams),
            rows=sum(table.capacity for table in tables),
            most=max((signal.bound for signal in signals), default=0),
        )
        return address


class Proof(NamedTuple):
    written: Written
    state: tuple[StateSpan, ...]
    state_words: int
    bounds: dict[str, int]


def prove(
    declared: Declaration,
    params: Any,
    output: Signal | Table,
    streams: Mapping[int, Written],
    hop_words: int,
) -> Proof:
    if params._fields != tuple(declared.parameters):
        raise TypeError(f"the parameters of {declared.name} are not those that it declares")
    written = _written(declared, params, output, streams)
    names = {**declared.constants, **params._asdict(), "hop_words": hop_words}
    for name, entry in declared.parameters.items():
        if "writes" in entry:
            names[name] = _Address(output.at, [written], {})
        elif "reads" in entry:
            names[name] = _read(declared, name, entry, names[name], streams)
    _check_sizes(declared, names)
    for condition in declared.sections.get("requires", []):
        if not value_of(condition, names):
            raise MisfitError(f"its step {declared.name} needs {condition}")

    spans, at = [], 0
    for group in declared.state:
        sizes = [value_of(entry.get("words", 1), names) for entry in group.members.values()]
        first, each = at, value_of(group.each, names)
        for (name, entry), words in zip(group.members.items(), sizes, strict=True):
            spans.append(StateSpan(name, first, words, sum(sizes), each, *range_of(entry, names)))
            first += words
        at += each * sum(sizes)
    names |= {span.name: Range(span.least, span.most) for span in spans}
    names |= {k: Range(min(v), max(v)) for k, v in names.items() if type(v) is tuple and v}
    bounds = {k: bound_of(v, names) for k, v in declared.sections.get("bounds", {}).items()}
    # A width that no word can hold is an overflow too.
    bounds |= {span.name: span.most for span in spans if span.most > WORD_LIMIT}
    return Proof(written, tuple(spans), at, bounds)


def _written(
    declared: Declaration, params: Any, output: Signal | Table, streams: Mapping[int, Written]
) -> Written:
    carries = declared.parameters[declared.sink]["writes"]
    if isinstance(output, Table):
        return Written(output, carries, declared.row_ranges(carries))
    # Bytes stay bytes through any filter that does not enlarge them.
    source = streams.get(getattr(params, "source", 0))
    if carries == "signal" and source and source.carries == "bytes" and output.bound <= BYTE:
        carries = "bytes"
    return Written(output, carries, {"value": Range(-output.bound, output.bound)})


def _read(
    declared: Declaration, name: str, entry: Entry, given: Any, streams: Mapping[int, Written]
) -> _Address:
    addresses = given if isinstance(given, tuple) else (given,)
    found = [streams[at] for at in addresses if at or not entry.get("optional")]
    wanted = entry["reads"]
    for each in found:
        if not each.suits(wanted):
            raise MisfitError(f"its step {declared.name} cannot take a {each.carries} as {name}")
    row = wanted if isinstance(wanted, str) else wanted[0]
    blank = dict.fromkeys(declared.rows.get(row, ["value"]), Range(0, 0))
    return _Address(addresses[0], found, blank)


def _check_sizes(declared: Declaration, names: Mapping[str, Any]) -> None:
    for name, entry in declared.parameters.items():
        for size in ("words", "rows"):
            if size in entry and names[name]:
                has, needs = getattr(names[name], size), value_of(entry[size], names)
                if has < needs or (size == "words" and has != needs):
                    raise MisfitError(
                        f"its step {declared.name} needs {needs} {size} in {name}, not {has}"
                    )
