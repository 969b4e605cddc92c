"""Delimited text, parsed by pandas one block of lines at a time."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from microbeat.errors import InputError
from microbeat.readers import limits, preamble
from microbeat.readers.cells import BLANK, DATE, WORDS, DateReader, kind_of, to_numbers
from microbeat.readers.layout import SEPARATORS, SPACES, Layout, detect_layout, is_comment
from microbeat.readers.table import Column, Table, counted, held

# Fewer empty rows than this in succession are spacing; this many are lost samples.
_EMPTY_RUN = 4
_UNIX_TIMES_S = (1e9, 4e9)


def parse_text(blocks: Iterator[str]) -> Table:
    lines = next(blocks, "").split("\n")[:-1]
    layout = detect_layout(lines)
    rows = _Rows(layout)
    for block in chain(["\n".join([*lines[layout.first_row :], ""])], blocks):
        rows.add(block)
    values = rows.finish()

    above = lines[: layout.first_row]
    rate_hz = preamble.stated_rate_hz(above)
    filled = [index for index, kind in enumerate(layout.kinds) if kind != BLANK]
    stated = preamble.stated_names(above, filled[-1] + 1) or []
    names = stated + layout.names[len(stated) :]
    notes = _describe(layout) + rows.notes()
    if _starts_with_time_and_rate([values[index] for index in filled]):
        rate_hz = float(values[filled[0]][1])
        values = [column[2:] for column in values]
        notes.append("the first two rows are a start time and the rate, not samples")
    columns = [
        Column(index + 1, names[index], held(column), rate_hz, kind == DATE, kind == WORDS)
        for index, (column, kind) in enumerate(zip(values, layout.kinds, strict=True))
        if names[index] or kind == WORDS or not np.isnan(column).all()
    ]
    return Table(columns, notes)


class _Rows:
    """Collects the rows that are samples, and remembers the lines that were not."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._dates = {i: DateReader() for i, kind in enumerate(layout.kinds) if kind == DATE}
        self._pieces: list[list[np.ndarray]] = [[] for _ in layout.kinds]
        self._empty: list[np.ndarray] = []
        self._empty_lines: list[np.ndarray] = []
        self._next_line = layout.first_row + 1
        self._last_line = ""
        self._odd: dict[str, tuple[int, int]] = {}

    def add(self, block: str) -> None:
        layout = self._layout
        block = layout.undecorated(block)
        lines = block.split("\n")[:-1]
        limits.check_shape(self._next_line + len(lines), len(layout.kinds))
        frame = _parse(block, lines, layout)
        values = np.stack([self._convert(index, frame[index]) for index in frame], axis=1)
        is_empty = np.zeros(len(lines), bool)
        is_remark = np.zeros(len(lines), bool)
        # A comment's first cell is never a number, though its later ones may be.
        for row in np.flatnonzero(np.isnan(values[:, 0])):
            if is_comment(lines[row]) or self._is_caption(lines[row]):
                is_remark[row] = True
            elif np.isnan(values[row]).all():
                cells = layout.split(lines[row])
                is_empty[row] = not any(cells) and lines[row] != '""'
                is_remark[row] = any(map(_is_remark, cells))
        self._count("skipped {} of text", np.flatnonzero(is_remark) + self._next_line)
        self._empty_lines.append(np.flatnonzero(is_empty) + self._next_line)
        self._empty.append(is_empty[~is_remark])
        for pieces, column in zip(self._pieces, values.T, strict=True):
            pieces.append(column[~is_remark])
        self._next_line += len(lines)
        if len(rest := np.flatnonzero(~is_empty & ~is_remark)):
            self._last_line = lines[rest[-1]]

    def finish(self) -> list[np.ndarray]:
        is_empty = np.concatenate(self._empty)
        keep = ~is_empty
        edges = np.flatnonzero(np.diff(is_empty, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in edges[(np.diff(edges)[:, 0] >= _EMPTY_RUN) & (edges[:, 1] < len(keep))]:
            keep[start:stop] = True
        skipped = np.concatenate(self._empty_lines)[~keep[is_empty]]
        self._count("skipped {} without content", skipped)
        if not keep.any():
            raise InputError("it holds no table of numbers")
        columns = []
        while self._pieces:
            columns.append(np.concatenate(self._pieces.pop(0))[keep])
        if len(columns[0]) > 1 and self._ends_cut_short(columns):
            self._odd["skipped the last line, which is cut short"] = (0, 0)
            return [column[:-1] for column in columns]
        return columns

    def _ends_cut_short(self, columns: list[np.ndarray]) -> bool:
        """Whether the last row lacks cells, or its last number has plainly lost digits."""
        cells = self._layout.split(self._last_line)
        if len(cells) < self._layout.usual_width:
            return True
        *before, last = columns[min(len(cells), len(columns)) - 1][-500:]
        return len(before) > 50 and bool(
            abs(last) < abs(before[-1]) / 5
            and abs(last - before[-1]) > 5 * np.abs(np.diff(before)).max() > 0
        )

    def notes(self) -> list[str]:
        return [
            f"{what.format(counted(count, 'line'))}, from line {first:,}" if count else what
            for what, (count, first) in self._odd.items()
        ]

    def _is_caption(self, line: str) -> bool:
        """A row that opens with a word where a number belongs, such as `Total`."""
        word = re.match(r'\W*([^\W\d]{3}[^\d,;\t|"]*)(?:[,;\t|"]|$)', line)
        return self._layout.kinds[0] != WORDS and bool(word and kind_of(word[1].strip()) == WORDS)

    def _count(self, what: str, line_numbers: np.ndarray) -> None:
        if len(line_numbers):
            count, first = self._odd.get(what, (0, int(line_numbers[0])))
            self._odd[what] = (count + len(line_numbers), first)

    def _convert(self, index: int, cells: pd.Series) -> np.ndarray:
        if index in self._dates:
            return self._dates[index](cells)
        if self._layout.kinds[index] == WORDS:
            return np.full(len(cells), np.nan)
        if cells.dtype.kind in "iuf":
            return cells.to_numpy(np.float64)
        return to_numbers(cells, self._layout.decimal)


def _parse(block: str, lines: list[str], layout: Layout) -> pd.DataFrame:
    """One row a line, as numbers where a whole column of the block is plainly that."""
    width = len(layout.kinds)
    # A header of full width makes pandas pad short rows and cut long ones.
    header = layout.separator.join(["x"] * width) + "\n"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            frame = pd.read_csv(
                io.StringIO(header + block),
                sep=r"\s+" if layout.separator == SPACES else layout.separator,
                header=0,
                names=range(width),
                usecols=range(width),
                index_col=False,
                decimal=layout.decimal,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
        if len(frame) == len(lines):
            return frame
    except (ValueError, OverflowError):
        pass
    # A stray quote has swallowed line ends, so split each line by itself.
    rows = [(layout.split(line) + [""] * width)[:width] for line in lines]
    return pd.DataFrame(rows, columns=range(width), dtype=object)


def _is_remark(cell: str) -> bool:
    """Words are a message or a repeated header; a few stray characters are a damaged sample."""
    return kind_of(cell) == WORDS and bool(re.search(r"[^\W\d_]{2}|^[^\d]+$", cell))


def _starts_with_time_and_rate(columns: list[np.ndarray]) -> bool:
    """Empatica's layout: a Unix time in every column, then the rate in every column."""
    low, high = _UNIX_TIMES_S
    return all(
        len(column) > 2
        and low < column[0] < high
        and 0 < column[1] == columns[0][1] <= limits.RATE_HZ
        and abs(column[2]) < low
        for column in columns
    )


def _describe(layout: Layout) -> list[str]:
    facts = []
    if layout.usual_width > 1:
        facts.append(f"separated by {SEPARATORS[layout.separator]}")
    if layout.decimal == ",":
        facts.append("decimal commas")
    if layout.first_row > any(layout.names):
        facts.append(f"data from line {layout.first_row + 1:,}")
    return [f"table: {', '.join(facts)}"] if facts else []
