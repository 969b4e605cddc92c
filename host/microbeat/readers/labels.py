"""Numbers that carry labels, sorted into columns: each label is a channel of its own.

A record is a line of a log, or an item of JSON. The labels that share records are a family.
Families that take turns, as `IR` and `Red` on lines of their own do, share rows.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from microbeat.errors import InputError
from microbeat.labelled import READINGS, words_of
from microbeat.packets import Packing, find_packing, in_succession, spread
from microbeat.readers import limits
from microbeat.readers.clock import names_time
from microbeat.readers.table import Column, Table, counted
from microbeat.series import Series, Store

DATE = "time of day"
"""The label of a date or a time that has been turned into seconds."""
SHORTEST_RUN = 16
_LEAST_VALUES = 16
_SELDOM = 8
_MOST_RUNS = 16
_MOST_LABELS = 20_000
_LISTED = 5


class Label(NamedTuple):
    name: str
    family: tuple[str, ...]
    """Empty for a run of samples along a line, which shares rows with nothing."""


@dataclass
class _Rows:
    """The rows of some labels. The newest is held back, since its rest may be in the next block."""

    packings: dict[int, Packing]
    store: Store
    held: list[np.ndarray] = field(default_factory=list)
    run_starts: list[int] = field(default_factory=list)


class Sorter:
    def __init__(self) -> None:
        self._labels: list[Label] = []
        self._numbers: dict[Label, int] = {}
        self._groups: list[_Rows] = []
        self._same_as: dict[int, int] = {}
        self._counts: Counter[int] = Counter()
        self._left_out: Counter[str] = Counter()
        self.settings: dict[str, float] = {}
        """The first value of each label that is too rare for a column."""

    def shape(self, names: Sequence[str], longest: int, goes_on: bool = False) -> np.ndarray:
        """For each number of a record with these names: its label, and its place under it.

        More than `longest` under one name are a run. `goes_on` continues the last record's run.
        """
        counts = Counter(names)
        limits.check_shape(0, len(counts))
        runs = {name for name in counts if counts[name] > longest or (goes_on and name == names[0])}
        family = tuple(name for name in counts if name not in runs)
        numbers = {n: self._number(Label(n, () if n in runs else family)) for n in counts}
        shape = np.empty((len(names), 2), np.int32)
        shape[:, 0] = [numbers[name] for name in names]
        for name, number in numbers.items():
            first = int(goes_on and name == names[0])
            shape[shape[:, 0] == number, 1] = np.arange(first, first + counts[name])
        return shape

    def add(self, shapes: np.ndarray, values: np.ndarray) -> None:
        """Take a block of records: their shapes one after another, and their numbers."""
        if not len(values):
            return
        labels, places = shapes.T
        self._admit(labels, places, values)
        labels = self._merged(labels)
        is_used = np.zeros(len(values), bool)
        for group in self._groups:
            rows = np.flatnonzero(np.isin(labels, list(group.packings)))
            if not self._labels[next(iter(group.packings))].family:
                if len(group.run_starts) <= _MOST_RUNS:
                    group.run_starts += list(group.store.length + np.flatnonzero(places[rows] == 0))
                group.store.append([values[rows]])
            else:
                fields, samples = _fields(group, labels[rows], places[rows])
                rows, parts = rows[fields >= 0], (fields[fields >= 0], samples[fields >= 0])
                _append(group, [*parts, places[rows] == 0, values[rows]])
            is_used[rows] = True
            limits.check_shape(group.store.length, group.store.width)
        unused = np.flatnonzero(~is_used)
        found = np.unique(labels[unused], return_index=True, return_counts=True)
        for number, first, count in zip(*found, strict=True):
            self._left_out[self._labels[number].name] += int(count)
            self.settings.setdefault(self._labels[number].name, float(values[unused[first]]))

    def finish(self) -> Table:
        table = Table([])
        for group in self._groups:
            if group.held:
                _append(group, None)
            self._add_columns(table, group)
        if not table.columns:
            raise InputError("it holds no series of numbers")
        longest = max(column.length for column in table.columns)
        for column in table.columns:
            column.is_seldom = column.length * _SELDOM < longest
        if lost := self._left_out.total():
            names = [repr(name) for name, _ in self._left_out.most_common(_LISTED)]
            listed = ", ".join(names) + ", ..." * (len(self._left_out) > _LISTED)
            if lost > max(100, self._counts.total() / 5):
                raise InputError(f"{lost:,} of its numbers belong to no series (after {listed})")
            table.notes.append(f"left out {counted(lost, 'stray number')}, labelled {listed}")
        return table

    def _number(self, label: Label) -> int:
        if label not in self._numbers:
            if len(self._labels) == _MOST_LABELS:
                raise InputError(f"its numbers have over {_MOST_LABELS:,} different labels")
            self._numbers[label] = len(self._labels)
            self._labels.append(label)
        return self._numbers[label]

    def _merged(self, labels: np.ndarray) -> np.ndarray:
        lookup = np.arange(len(self._labels))
        lookup[list(self._same_as)] = list(self._same_as.values())
        return lookup[labels]

    def _admit(self, labels: np.ndarray, places: np.ndarray, values: np.ndarray) -> None:
        """Give columns to the labels that have none yet and are frequent in this block."""
        counts = np.bincount(labels)
        present = np.flatnonzero(counts).tolist()
        self._counts.update({number: int(counts[number]) for number in present})
        known = {number for group in self._groups for number in group.packings}
        if not (new := [n for n in present if n not in known and n not in self._same_as]):
            return
        least = min(_LEAST_VALUES, max(self._counts.values()))
        self._merge_variants(new, sorted(known | {n for n in new if counts[n] >= least}))
        labels = self._merged(labels)
        counts = np.bincount(labels, minlength=len(counts))
        families = defaultdict(list)
        for number in (number for number in new if counts[number] >= least):
            families[self._labels[number].family or number].append(number)
        groups: list[dict[int, Packing]] = []
        for numbers in families.values():
            packings = {n: self._packing(n, labels == n, places, values) for n in numbers}
            for group in groups:
                if self._take_turns(group | packings, labels[places == 0]):
                    group |= packings
                    break
            else:
                groups.append(packings)
        self._groups += [_Rows(g, Store(sum(p.width for p in g.values()))) for g in groups]
        limits.check_shape(0, sum(group.store.width for group in self._groups))

    def _merge_variants(self, new: list[int], frequent: list[int]) -> None:
        """A line with a word or a reading added, or a part cut off, still holds its samples."""
        usual: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
        for number in frequent:
            if (label := self._labels[number]).family:
                usual[label.family][label.name] = number
        sizes = {f: min(self._counts[n] for n in names.values()) for f, names in usual.items()}
        for number in new:
            name, family = self._labels[number]
            size = sizes.get(family, self._counts[number])
            for other in sorted(usual, key=sizes.__getitem__, reverse=True):
                shared = {_plain(n, other) for n in family if _is_signal(n)}.intersection(other)
                is_rare = 4 * size < sizes[other] and shared
                is_longer = set(other) < set(family) and size <= 4 * sizes[other]
                if (is_rare or is_longer) and _plain(name, other) in usual[other]:
                    target = usual[other][_plain(name, other)]
                    self._same_as[number] = self._same_as.get(target, target)
                    break

    def _packing(
        self, number: int, is_own: np.ndarray, places: np.ndarray, values: np.ndarray
    ) -> Packing:
        name, family = self._labels[number]
        if not family:
            return Packing(np.zeros(1, int), np.ones(1, int))
        # A label that returns after others, as in `x y z x y z`, opens the next sample.
        if name and (is_own[1:] & ~is_own[:-1] & (places[1:] == 2)).any():
            return in_succession()
        places, values = places[is_own], values[is_own]
        records = np.cumsum(places == 0) - 1
        rows = np.full((min(records[-1] + 1, 2000), places.max() + 1), np.nan)
        is_head = records < len(rows)
        rows[records[is_head], places[is_head]] = values[is_head]
        return find_packing(rows, is_one_label=bool(name))

    def _take_turns(self, packings: dict[int, Packing], labels: np.ndarray) -> bool:
        """Whether these labels fill whole rows, but for a lost line here and there."""
        if any(packing.samples.any() for packing in packings.values()):
            return False
        order = np.full(len(self._labels), -1)
        order[list(packings)] = range(len(packings))
        turns = order[labels][order[labels] >= 0]
        rows = 1 + np.count_nonzero(np.diff(turns) <= 0)
        return bool(rows <= 1.02 * np.bincount(turns).min() + 1)

    def _add_columns(self, table: Table, group: _Rows) -> None:
        store, names = group.store, []
        for number, packing in group.packings.items():
            name = self._labels[number].name
            packets = [f for f in range(packing.width) if packing.is_packet(f)]
            plain = packets[0] if len(packets) == 1 else 0 if packing.width == 1 else None
            names += [
                name if f == plain or not name else f"{name}_{f + 1}" for f in range(packing.width)
            ]
            if packets and not group.run_starts:
                table.notes.append(f"{name or 'each row'} holds several samples in a row")
        edges = [*group.run_starts, store.length]
        if 2 < len(edges) <= _MOST_RUNS + 1 and _are_channels(store.column(0), edges):
            table.notes.append(f"{len(edges) - 1} lines of equal length are a column each")
            names = [names[0] and f"{names[0]}_{line}" for line in range(1, len(edges))]
            parts = [store.column(0).part(start, stop) for start, stop in pairwise(edges)]
        else:
            # A log starts and ends anywhere in a row.
            ends = (store.rows()[:2], store.rows()[-2:][::-1])
            is_cut = [np.isnan(rows[0]).sum() > np.isnan(rows[-1]).sum() for rows in ends]
            may_cut = store.length > 2 and not any(p.samples.any() for p in group.packings.values())
            first, stop = int(may_cut and is_cut[0]), store.length - int(may_cut and is_cut[1])
            parts = [store.column(index).part(first, stop) for index in range(store.width)]
        for name, part in zip(names, parts, strict=True):
            table.columns.append(Column(len(table.columns) + 1, name, part, is_date=name == DATE))


def _are_channels(values: Series, edges: list[int]) -> bool:
    """Whether long lines were recorded side by side, and not one after another."""
    if len(set(np.diff(edges))) > 1:
        return False
    steps = np.diff([values[start : min(start + 2000, stop)] for start, stop in pairwise(edges)])
    seams = [abs(values.at(edge) - values.at(edge - 1)) for edge in edges[1:-1]]
    likeness = np.abs(np.corrcoef(steps) - np.eye(len(steps)))
    goes_on = np.median(seams) < 3 * np.abs(steps).mean() and np.median(likeness) < 0.8
    return len(steps) < 5 or not goes_on


def _is_signal(name: str) -> bool:
    return bool(name) and not names_time(name)


def _plain(name: str, usual: tuple[str, ...]) -> str:
    """`beat Signal` is `Signal` with a word before it, but `Avg Signal` is something else."""
    word, _, rest = name.rpartition(" ")
    is_derived = {*READINGS, "avg", "average", "mean", "min", "max"}.intersection(words_of(word))
    return rest if name not in usual and rest in usual and not is_derived else name


def _fields(group: _Rows, labels: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each number's column in the group, or -1, and which sample of its packet it is."""
    packings = group.packings.values()
    firsts = np.cumsum([0, *(packing.width for packing in packings)])
    fields = [np.where(p.fields < 0, -1, p.fields + firsts[i]) for i, p in enumerate(packings)]
    order = np.zeros(max(group.packings) + 1, int)
    order[list(group.packings)] = range(len(packings))
    cells = order[labels], places
    return np.array(fields)[cells], np.array([packing.samples for packing in packings])[cells]


def _append(group: _Rows, block: list[np.ndarray] | None) -> None:
    """A row ends where a label comes that is not further on. None flushes the last row."""
    parts = zip(*filter(None, (group.held, block)), strict=True)
    fields, samples, is_first, values = map(np.concatenate, parts)
    if not len(heads := np.flatnonzero(is_first)):
        return
    is_start = np.zeros(len(fields), int)
    starts = heads[1:][np.diff(fields[heads]) <= 0]
    is_start[starts] = 1
    stop = len(fields) if block is None else starts[-1] if len(starts) else 0
    group.held = [part[stop:] for part in (fields, samples, is_first, values)]
    if stop:
        rows, width = np.cumsum(is_start[:stop]), group.store.width
        group.store.append(spread(rows, fields[:stop], samples[:stop], values[:stop], width).T)
