"""Rows of numbers that are fetched a block at a time, so that memory does not grow with a file."""

from __future__ import annotations

import tempfile
import weakref
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise

import numpy as np

BLOCK_ROWS = 1 << 18
_BYTES_IN_MEMORY = 4 << 20


class Series:
    """A slice of it is a float64 array, of one or two dimensions, that must not be changed."""

    def __init__(self, length: int, fetch: Callable[[int, int], np.ndarray]) -> None:
        self._length = length
        self._fetch = fetch

    def __len__(self) -> int:
        return self._length

    def __getitem__(self, rows: slice) -> np.ndarray:
        start, stop, _ = rows.indices(self._length)
        return np.asarray(self._fetch(start, max(start, stop)), np.float64)

    def at(self, row: int) -> float:
        return float(self[row : row + 1 or None][0])

    def spans(self) -> Iterator[slice]:
        """Blocks of about equal length, so that the last is never too short for statistics."""
        count = self._length // BLOCK_ROWS + 1
        edges = [self._length * index // count for index in range(count + 1)]
        return (slice(start, stop) for start, stop in pairwise(edges))

    def blocks(self) -> Iterator[np.ndarray]:
        return (self[span] for span in self.spans())

    def whole(self, dtype: type = np.float64) -> np.ndarray:
        array: np.ndarray = np.empty((self._length, *self[:1].shape[1:]), dtype)
        for span in self.spans():
            array[span] = self[span]
        return array

    def total(self) -> float:
        return sum(float(block.sum()) for block in self.blocks())

    def extremes(self) -> tuple[float, float]:
        lows, highs = zip(*((block.min(), block.max()) for block in self.blocks()), strict=True)
        return float(np.min(lows)), float(np.max(highs))

    def map(self, function: Callable[..., np.ndarray], *others: Series, margin: int = 0) -> Series:
        """`function` of the same rows of each series. It sees `margin` more rows on each side."""

        def fetch(start: int, stop: int) -> np.ndarray:
            rows = slice(max(start - margin, 0), stop + margin)
            result = function(self[rows], *(other[rows] for other in others))
            return result[start - rows.start : stop - rows.start]

        return Series(self._length, fetch)

    def part(self, first: int, stop: int | None = None, every: int = 1) -> Series:
        length = len(range(self._length)[first:stop:every])
        return Series(length, lambda a, b: self[first + a * every : first + b * every][::every])

    def backwards(self) -> Series:
        return Series(self._length, lambda a, b: self[self._length - b : self._length - a][::-1])

    def column(self, index: int) -> Series:
        return self.map(lambda block: block[:, index])

    def steps(self) -> Series:
        return Series(self._length - 1, lambda start, stop: np.diff(self[start : stop + 1]))

    def running(self, operation: np.ufunc = np.add) -> Series:
        """The running sum, or maximum, from a zero that stands before the first row."""
        store, last = Store(1), np.zeros(1)
        store.append([last])
        for block in self.blocks():
            last = operation.accumulate(np.concatenate([last[-1:], block]))
            store.append([last[1:]])
        return store.column(0)

    def rows_between(self, low: float, high: float, margin: int = 0) -> slice:
        """The rows of a rising series from `low` to `high`, and `margin` more on each side."""
        if self._length < 4096:
            start, stop = np.searchsorted(self[:], (low, np.nextafter(high, np.inf)))
        else:
            start = bisect_left(range(self._length), low, key=self.at)
            stop = bisect_right(range(self._length), high, start, key=self.at)
        return slice(max(start - margin, 0), stop + margin)

    def stored(self) -> Series:
        """Computed once, and independent of the file that it came from."""
        store = None
        for block in self.blocks():
            columns = block.T if block.ndim == 2 else [block]
            store = store or Store(len(columns))
            store.append(columns)
        assert store
        return store.rows() if block.ndim == 2 else store.column(0)


class Store:
    """Columns that grow together, in memory while they are small and then in a temporary file."""

    def __init__(self, width: int) -> None:
        self.width = width
        self._file = spool(self)
        self._edges = [0]
        # For each block and column, its one value, or where it lies in the file and as what.
        self._places: list[list[float | tuple[int, np.dtype]]] = []

    @property
    def length(self) -> int:
        return self._edges[-1]

    def append(self, columns: Iterable[np.ndarray]) -> None:
        columns = list(columns)
        if len(columns[0]):
            self._places.append([self._write(column) for column in columns])
            self._edges.append(self.length + len(columns[0]))

    def is_blank(self, index: int) -> bool:
        return all(isinstance(p := block[index], float) and p != p for block in self._places)

    def column(self, index: int) -> Series:
        return Series(self.length, lambda start, stop: self._read(index, start, stop))

    def rows(self, first: int = 0) -> Series:
        return side_by_side([self.column(index) for index in range(first, self.width)])

    def _write(self, values: np.ndarray) -> float | tuple[int, np.dtype]:
        first = float(values[0])
        if first == values[-1] and (values == first).all():
            return first
        if first != first and np.isnan(values).all():
            return first
        if np.array_equal(values[:16].astype(np.float32), values[:16], equal_nan=True):
            narrow = values.astype(np.float32)
            values = values if (narrow != values).any(where=values == values) else narrow
        offset = self._file.seek(0, 2)
        self._file.write(np.ascontiguousarray(values).data)
        return offset, values.dtype

    def _read(self, index: int, start: int, stop: int) -> np.ndarray:
        values = np.empty(stop - start)
        for block in range(bisect_right(self._edges, start) - 1, bisect_left(self._edges, stop)):
            edge, place = self._edges[block], self._places[block][index]
            first = max(edge, start)
            part = values[first - start : self._edges[block + 1] - start]
            if isinstance(place, tuple):
                offset, dtype = place
                self._file.seek(offset + (first - edge) * dtype.itemsize)
                part[:] = np.frombuffer(self._file.read(len(part) * dtype.itemsize), dtype)
            else:
                part[:] = place
        return values


def spool(owner: object) -> tempfile.SpooledTemporaryFile[bytes]:
    """A temporary file that lasts as long as its owner."""
    file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)  # noqa: SIM115
    weakref.finalize(owner, file.close)
    return file


def held(values: np.ndarray) -> Series:
    """Values that are already in memory."""
    return Series(len(values), lambda start, stop: values[start:stop])


def row_numbers(length: int) -> Series:
    return Series(length, np.arange)


def side_by_side(columns: list[Series]) -> Series:
    return Series(len(columns[0]), lambda a, b: np.stack([c[a:b] for c in columns], axis=1))


def place(rows: Series, slots: Series) -> Series:
    """The rows in their slots, with NaN between."""
    length = int(slots.at(-1)) + 1
    if length == len(rows):
        return rows

    def fetch(start: int, stop: int) -> np.ndarray:
        inside = slots.rows_between(start, stop - 1)
        values = rows[inside]
        placed = np.full((stop - start, values.shape[1]), np.nan)
        placed[slots[inside].astype(np.int64) - start] = values
        return placed

    return Series(length, fetch)


def padded(rows: Series, lead: int, tail: int) -> Series:
    """With missing rows before and after."""

    def fetch(start: int, stop: int) -> np.ndarray:
        inner = rows[max(start - lead, 0) : max(stop - lead, 0)]
        before = min(max(lead - start, 0), stop - start)
        after = stop - start - before - len(inner)
        return np.pad(inner, ((before, after), (0, 0)), constant_values=np.nan)

    return Series(lead + len(rows) + tail, fetch)


def interpolated(length: int, known_rows: Series, known: Series) -> Series:
    """Straight lines through the `known` values, for the rows from 0 to `length`."""

    def fetch(start: int, stop: int) -> np.ndarray:
        near = known_rows.rows_between(start, stop, margin=1)
        return np.interp(np.arange(start, stop), known_rows[near], known[near])

    return Series(length, fetch)
