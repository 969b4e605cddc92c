"""JSON, parsed by ijson as it comes. A number's label is the keys that lead to it."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pandas as pd

from microbeat.errors import InputError
from microbeat.readers import limits, preamble
from microbeat.readers.cells import BLANK, DateReader, kind_of
from microbeat.readers.cells import DATE as DATE_KIND
from microbeat.readers.labels import DATE, SHORTEST_RUN, Sorter
from microbeat.readers.table import Table

_TAG_KEYS = ("sensor", "type", "name", "channel", "label", "stream", "topic", "kind")
_WRAPPERS = ("data", "values", "value", "items", "records", "payload")
_NUMBERS = re.compile(r"[\[ ]*[-+]?[\d.][-+\d.eE,; ]*\]?")
# pandas and Firebase write a list as an object, with a key for each row.
_ROW_KEY = re.compile(r"\d+|-[\w-]{8,}")
_WRAPPING = re.compile(r"(?:\s*(?:```|//|#|/\*).*\n)*(?:(?:\w+ )?\w+ ?= ?)?(?=[\[\s]*\{\s*([\"']))")
_UNIX_TIME = re.compile(r"[1-3]\d{9}(?:\d{3})*(?:\.\d+)?")
_AS_JSON = {"'": '"', "True": "true", "False": "false", "None": "null", "nan": "null"}
_PYTHONS = re.compile(r"'|\b(?:True|False|None|nan)\b")
_BLOCK_VALUES = 100_000
_MOST_AXES = 12


def without_wrapping(first: str, blocks: Iterator[str]) -> Iterator[str]:
    """A document as it is pasted or printed: in a fence, under comments, or in Python's quotes."""
    start = _WRAPPING.match(first)
    if not start or not (start.end() or (start[1] == "'" and first.count("\n") < 2)):
        return blocks
    blocks = chain([next(blocks)[start.end() :]], blocks)
    blocks = (re.sub(r"(?m)^```\s*$|(?<=[\]}]);\s*$", "", block) for block in blocks)
    if start[1] == '"':
        return blocks
    return (_PYTHONS.sub(lambda word: _AS_JSON[word[0]], block) for block in blocks)


def is_json(lines: list[str]) -> bool:
    """Whether it is a document, or lines of objects that are more than flat lists of numbers."""
    top = "\n".join(line[:200] for line in lines[:8]).lstrip()
    if not re.match(r'(?:\[\s*)*\{\s*"|\[\s*(?:\[|-?\d|")', top):
        return False
    first, *rest = (line for line in lines[:50] if line.strip())
    if re.match(r"[\[\s]*-?[\d.]+\s+-?\d", top):
        return False  # as NumPy prints an array
    if not rest and re.match(r'[\[\s]*\{\s*"', top):
        return True
    if not _is_value(first):
        return first.count("[") + first.count("{") > first.count("]") + first.count("}")
    is_flat = all(line.count("{") == 1 and not re.search(r'\[|: *"', line) for line in rest)
    return not rest or (first.lstrip()[0] == "{" and not is_flat and all(map(_is_value, rest[:-1])))


def _is_value(line: str) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def parse_json(lines: list[str], blocks: Iterable[str]) -> Table:
    import ijson

    is_lines = _is_value(lines[0]) and any(map(str.strip, lines[1:]))
    records = _Records(is_lines)
    events = ijson.sendable_list()
    parser = ijson.basic_parse_coro(events, multiple_values=True, use_float=True)
    notes = []
    try:
        for piece in _pieces(blocks):
            parser.send(piece)
            records.take(events)
            events.clear()
    except ijson.JSONError as error:
        cause = " ".join(str(error).split())[:120]
        raise InputError(f"its JSON is damaged ({cause})") from None
    try:
        parser.close()
    except ijson.JSONError:
        notes.append("warning: its JSON ends early, so the last item may be missing")
    records.take(events)
    table = records.finish()
    table.notes += notes
    return table


def _pieces(blocks: Iterable[str]) -> Iterator[bytes]:
    for block in blocks:
        # Python writes NaN, and a sketch a comma after the last item; JSON has neither.
        block = re.sub(r",(?=\s*[\]}])", "", block)
        data = re.sub(r"\bNaN\b|-?\bInfinity\b", "null", block).encode()
        yield from (data[start : start + 65_536] for start in range(0, len(data), 65_536))


class _Records:
    """A record is a line, or else an object or a list in an outermost list."""

    def __init__(self, is_lines: bool) -> None:
        self._sorter, self._dates = Sorter(), DateReader()
        self._record_depth: int | None = 0 if is_lines else None
        self._is_lines = is_lines
        # For each open list or object: whether it is a list, its label, and its first number.
        self._open: list[tuple[bool, str, int]] = []
        self._key = self._label = self._tag = ""
        self._names: list[str] = []
        self._goes_on = False
        self._made: dict[tuple[str, ...], np.ndarray] = {}
        self._shapes: list[np.ndarray] = []
        self._values: list[float] = []
        self._times: dict[int, str] = {}
        self._settings: list[str] = []

    def take(self, events: list[tuple[str, object]]) -> None:
        for event, value in events:
            if event in ("number", "null"):
                self._names.append(self._label)
                self._values.append(np.nan if value is None else value)  # type: ignore[arg-type]
            elif event == "map_key":
                self._key = str(value)[:60]
                outer = self._open[-1][1]
                is_wrapper = self._key.lower() in _WRAPPERS and (outer or len(self._open) == 1)
                if self._key[:1] in "-0123456789":
                    is_wrapper = self._take_stamp(self._key) or bool(_ROW_KEY.fullmatch(self._key))
                self._label = outer if is_wrapper else f"{outer} {self._key}".lstrip()[-120:]
            elif event in ("start_map", "start_array"):
                if self._record_depth is None and self._open and self._open[-1][0]:
                    self._end_record(SHORTEST_RUN)
                    self._record_depth = len(self._open)
                self._open.append((event == "start_array", self._label, len(self._names)))
            elif event in ("end_map", "end_array"):
                self._close()
            elif event == "string":
                self._take_text(str(value))
        if len(self._names) > _BLOCK_VALUES:
            self._end_record(SHORTEST_RUN)
            self._goes_on = bool(self._open) and self._open[-1][0]
        if len(self._values) - len(self._names) > _BLOCK_VALUES:
            self._flush()

    def finish(self) -> Table:
        self._end_record(SHORTEST_RUN if self._record_depth is None else limits.COLUMNS)
        self._flush()
        table = self._sorter.finish()
        numbers = self._sorter.settings.items()
        rates = preamble.named_rates([*numbers, *(s.split("\n", 1) for s in self._settings)])
        for column in table.columns:
            column.rate_hz = preamble.nearest_rate_hz(column.name, rates)
        return table

    def _close(self) -> None:
        is_list, self._label, first = self._open.pop()
        if len(self._open) == self._record_depth:
            self._end_record(limits.COLUMNS)
            self._record_depth = 0 if self._is_lines else None
        elif (
            is_list and self._open and self._open[-1][0] and len(self._names) <= first + _MOST_AXES
        ):
            # In a list of short lists, each is one frame of several axes.
            self._names[first:] = [f"{n}_{axis}" for axis, n in enumerate(self._names[first:], 1)]

    def _take_stamp(self, key: str) -> bool:
        """A row's key may be its time."""
        if _UNIX_TIME.fullmatch(key):
            self._names.append("time")
            self._values.append(float(key))
            return True
        return self._take_date(key)

    def _take_date(self, text: str) -> bool:
        if is_date := len(text) < 40 and kind_of(text) == DATE_KIND:
            self._times[len(self._values)] = text
            self._names.append(DATE)
            self._values.append(np.nan)
        return is_date

    def _take_text(self, text: str) -> None:
        if self._key.lower() in _TAG_KEYS and self._record_depth is not None:
            self._tag = self._tag or text[:40]
        elif self._take_date(text):
            return
        elif self._open and self._open[-1][0] and text and kind_of(text) == BLANK:
            self._names.append(self._label)
            self._values.append(np.nan)
        elif _NUMBERS.fullmatch(text):
            numbers = re.findall(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?", text)
            self._names += [self._label] * len(numbers)
            self._values += map(float, numbers)
        elif len(self._settings) < 200:
            self._settings.append(f"{self._label}\n{text[:80]}")

    def _end_record(self, longest: int) -> None:
        if self._names:
            names = self._names
            if self._tag:
                names = [name if name == DATE else f"{self._tag} {name}".rstrip() for name in names]
            if self._goes_on or longest != limits.COLUMNS or len(names) > limits.COLUMNS:
                self._shapes.append(self._sorter.shape(names, longest, self._goes_on))
            else:
                if (key := tuple(names)) not in self._made:
                    self._made[key] = self._sorter.shape(names, longest)
                self._shapes.append(self._made[key])
        self._names, self._tag, self._goes_on = [], "", False

    def _flush(self) -> None:
        """Hand over the records that have ended."""
        count = len(self._values) - len(self._names)
        values = np.array(self._values[:count], np.float64)
        if done := {at: text for at, text in self._times.items() if at < count}:
            values[list(done)] = self._dates(pd.Series(list(done.values())))
        if count:
            self._sorter.add(np.concatenate(self._shapes), values)
        self._times = {at - count: text for at, text in self._times.items() if at >= count}
        self._values, self._shapes, self._made = self._values[count:], [], {}
