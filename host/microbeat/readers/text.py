"""Delimited text, parsed by pandas one block of lines at a time."""

import io
import re
import warnings
from collections.abc import Iterator
from itertools import chain, zip_longest

import numpy as np
import pandas as pd

from microbeat.errors import InputError
from microbeat.labelled import READINGS, words_of
from microbeat.packets import Packing, find_packing, spread
from microbeat.readers import json_tree, limits, logs, preamble, scanners
from microbeat.readers.cells import (
    BLANK,
    DATE,
    NUMBER,
    WORDS,
    DateReader,
    clean,
    kind_of,
    number_beside_word,
    to_numbers,
)
from microbeat.readers.clock import UNIX_TIMES_S
from microbeat.readers.decoding import in_lines, long_line_error, without_byte_literals
from microbeat.readers.layout import SEPARATORS, SPACES, Layout, detect_layout, is_comment
from microbeat.readers.table import Column, Table, counted
from microbeat.series import Series, Store

# Fewer empty rows than this in succession are spacing; this many are lost samples.
_EMPTY_RUN = 4
_EMPATICA_RATES_HZ = (1, 4, 32, 64)
# A few stray lines are usual. More than this share means that the table was misunderstood.
_MOST_UNREAD = 0.2
_FEW_LINES = 50


def parse_text(blocks: Iterator[str], header: str = "") -> Table:
    """`header` is what a file beside this one says about it."""
    first, blocks = _peek(blocks)
    first, blocks = _peek(without_byte_literals(first, blocks))
    first, blocks = _peek(scanners.without_trigger_rows(first.split("\n", 20), blocks))
    first, blocks = _peek(json_tree.without_wrapping(first, blocks))
    first, blocks = _peek(in_lines(first, blocks))
    first, blocks = _peek(logs.with_plain_labels(first, blocks))
    lines = first.removesuffix("\n").split("\n")
    if json_tree.is_json(lines):
        return json_tree.parse_json(lines, blocks)
    if scanners.is_siemens(lines):
        return scanners.parse_siemens(blocks)
    logs.refuse_raw_bytes(lines)
    if log := logs.as_labelled(lines):
        return logs.parse_log(log, lines, blocks)
    try:
        layout = detect_layout(lines)
        log = logs.as_tagged(layout, lines)
    except InputError:
        if not (log := logs.as_last_resort(lines)):
            raise
    if log:
        return logs.parse_log(log, lines, blocks)
    rows = _Rows(layout)
    rows.add(next(blocks).split("\n", layout.first_row)[-1])
    for block in blocks:
        rows.add(block)
    return _to_table(
        rows, layout, [header, *lines[: layout.first_row]], lines[layout.first_row :][:9]
    )


def _peek(blocks: Iterator[str]) -> tuple[str, Iterator[str]]:
    first = next(blocks, "")
    return first, chain([first], blocks)


def _to_table(rows: "_Rows", layout: Layout, above: list[str], top: list[str]) -> Table:
    series, notes = rows.finish(), _describe(layout)
    settings = above + preamble.paired_with_header(above[-2:]) + rows.settings
    rates, first_hz = preamble.StatedRates(settings), None
    filled = [index for index, kind in enumerate(layout.kinds) if kind != BLANK]
    stated = preamble.stated_names(above, filled[-1] + 1) or []
    names = [new or old for new, old in zip_longest(stated, layout.names)]
    names = [*names[: len(stated)], *[""] * (len(names) - len(stated))] if stated else names
    places = list(range(len(names)))
    if packing := rows.packing:
        places = [int(np.argmax(packing.fields == field)) for field in range(packing.width)]
        for place in (place for field, place in enumerate(places) if packing.is_packet(field)):
            names[place] = re.sub(r"[ _\[(]*[01]+[\])]?$", "", names[place])
        notes.append("each row holds several samples in succession")
    else:
        head = np.stack([series[index][:100] for index in filled], axis=1)
        count, said, first_hz = _rows_before_samples(head, len(series[0]), top)
        series = [column.part(count) for column in series]
        notes += said
    columns = []
    for field, place in enumerate(places):
        kind = layout.kinds[place]
        if names[place] or kind == WORDS or not rows.store.is_blank(field):
            rate_hz = first_hz or rates.of(names[place])
            column = Column(
                place + 1, names[place], series[field], rate_hz, kind == DATE, kind == WORDS
            )
            column.flaw = rows.flaw(place)
            columns.append(column)
    return Table(columns, notes + rows.notes())


class _Rows:
    """Collects the rows that are samples, and accounts for the lines and cells that were not."""

    def __init__(self, layout: Layout) -> None:
        self.store = Store(len(layout.kinds))
        self.packing: Packing | None = None
        self._layout = layout
        self._dates = {i: DateReader() for i, kind in enumerate(layout.kinds) if kind == DATE}
        self._rows = 0
        self._open_run = 0
        self._next_line = layout.first_row + 1
        self._last_line = ""
        self._odd: dict[str, tuple[int, int]] = {}
        self._unread = (0, "")
        self.settings: list[str] = []
        """Skipped lines that may state the rate, as a footer does."""
        # The rows that follow a line of text: the first few, and the latest.
        self._first_breaks: list[int] = []
        self._last_breaks: list[int] = []
        self._damaged: dict[int, tuple[int, str]] = {}

    def add(self, block: str) -> None:
        if block and not block.endswith("\n"):
            raise long_line_error()
        layout = self._layout
        block = layout.undecorated(block)
        if not (lines := block.split("\n")[:-1]):
            return
        limits.check_shape(self._next_line + len(lines), len(layout.kinds))
        frame = _parse(block, lines, layout)
        values = np.stack([self._convert(index, frame[index]) for index in frame]).T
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
        self._account(block, lines, frame, values, is_remark)
        if len(remarks := np.flatnonzero(is_remark)):
            breaks = self.store.length + np.cumsum(~is_remark & ~is_empty)[remarks]
            self._first_breaks = self._first_breaks or breaks[:_FEW_LINES].tolist()
            self._last_breaks = breaks[-_FEW_LINES:].tolist()
            texts = (lines[row] for row in remarks[-_FEW_LINES:])
            self.settings = [text for text in texts if "sampl" in text.lower()] or self.settings
        self._keep(values[~is_remark], is_empty[~is_remark], np.flatnonzero(~is_remark))
        self._next_line += len(lines)
        if len(rest := np.flatnonzero(~is_empty & ~is_remark)):
            self._last_line = lines[rest[-1]]

    def _keep(self, values: np.ndarray, is_empty: np.ndarray, lines: np.ndarray) -> None:
        """Empty rows at the end wait for the next block, which shows whether they are a gap."""
        if self._open_run or is_empty.any():
            waiting = self._open_run
            is_empty = np.append(np.ones(waiting, bool), is_empty)
            lines = np.append(np.arange(-waiting, 0), lines)
            edges = np.flatnonzero(np.diff(is_empty, prepend=False, append=False)).reshape(-1, 2)
            self._open_run = int(np.diff(edges[-1])[0]) if is_empty[-1] else 0
            is_spacing = is_empty.copy()
            for start, stop in edges[
                (np.diff(edges)[:, 0] >= _EMPTY_RUN) | (edges[:, 1] == len(lines))
            ]:
                is_spacing[start:stop] = False
            self._count("skipped {} without content", lines[is_spacing])
            values = np.pad(values, ((waiting, 0), (0, 0)), constant_values=np.nan)
            values = values[np.flatnonzero(~is_spacing[: len(values) - self._open_run])]
        if not len(values):
            return
        if not self._rows and (packing := self._find_packing(values)):
            self.packing, self.store = packing, Store(packing.width)
        self._rows += len(values)
        if self.packing:
            is_filled = ~np.isnan(values)
            # A row without samples stands for a whole packet.
            is_sample = np.array([self.packing.is_packet(f) for f in range(self.packing.width)])
            usual = np.flatnonzero(is_sample[self.packing.fields[: self._layout.usual_width]])
            is_filled[np.ix_(~is_filled[:, usual].any(axis=1), usual)] = True
            rows, places = np.nonzero(is_filled)
            if not len(rows):
                return
            fields, samples = (part[places] for part in self.packing)
            values = spread(rows, fields, samples, values[rows, places], self.packing.width)
        self.store.append(values.T)

    def _find_packing(self, values: np.ndarray) -> Packing | None:
        """A header rules packets out, unless its names are missing or only numbered."""
        names = self._layout.names
        if all(names) and len({re.sub(r"\d+", "", name) for name in names}) == len(set(names)):
            return None
        packing = find_packing(values)
        return packing if packing.samples.any() else None

    def _account(
        self,
        block: str,
        lines: list[str],
        frame: pd.DataFrame,
        values: np.ndarray,
        is_remark: np.ndarray,
    ) -> None:
        """Win back samples that have a word beside them, and count the numbers that are left."""
        layout, width = self._layout, len(self._layout.kinds)
        for index in (
            i for i in frame if layout.kinds[i] == NUMBER and frame[i].dtype.kind not in "iuf"
        ):
            column, cells = values[:, index], frame[index].to_numpy(object)
            rows = np.flatnonzero(np.isnan(column) & pd.notna(cells))
            if index or width == 1:
                for row in _won_back(column, rows, cells, layout.decimals[index]):
                    is_remark[row] = False
            for row in rows[np.isnan(column[rows]) & ~is_remark[rows]]:
                if kind_of(cell := clean(str(cells[row]))) != BLANK:
                    count, first = self._damaged.get(index, (0, cell[:20]))
                    self._damaged[index] = count + 1, first
        remarks: list[int] = np.flatnonzero(is_remark).tolist()
        self._count("skipped {} of text", np.array(remarks))
        unread = [
            row for row in remarks if not is_comment(lines[row]) and re.search(r"\d", lines[row])
        ]
        if layout.separator == SPACES or block.count(layout.separator) != len(lines) * (width - 1):
            wide = _wide_rows(block, lines, layout, is_remark)
            self._count("left out the surplus numbers of {}", np.array(wide))
            unread += wide if not self.packing else wide * _FEW_LINES
        if unread:
            count, first = self._unread
            example = f"line {min(unread) + self._next_line:,}: {lines[min(unread)].strip()[:40]!r}"
            self._unread = count + len(unread), first or example

    def flaw(self, index: int) -> str:
        count, first = self._damaged.get(index, (0, ""))
        is_many = count > max(_MOST_UNREAD * self._rows, 3)
        return (
            f"{count:,} of its cells are no decimal numbers, such as {first!r}" if is_many else ""
        )

    def finish(self) -> list[Series]:
        self._count("skipped {} without content", np.arange(-self._open_run, 0))
        if not self._rows:
            raise InputError("it holds no table of numbers")
        count, example = self._unread
        if count > max(_MOST_UNREAD * self._rows, _FEW_LINES):
            raise InputError(
                f"{count:,} lines hold numbers that do not fit its table of {self._rows:,} rows, "
                f"such as {example}; save each kind of line in a file of its own"
            )
        columns = [self.store.column(index) for index in range(self.store.width)]
        first, stop = (0, self._rows) if self.packing else self._own_rows()
        if strangers := first + self._rows - stop:
            self._odd[f"skipped {counted(strangers, 'row')} of another table at an end"] = (0, 0)
            return [column.part(first, stop) for column in columns]
        if self._rows > 1 and not self.packing and self._ends_cut_short(columns):
            self._odd["skipped the last line, which is cut short"] = (0, 0)
            return [column.part(0, -1) for column in columns]
        return columns

    def _own_rows(self) -> tuple[int, int]:
        """Without a short table at either end, which text and a far jump part from the samples."""
        rows, few = self.store.rows(), min(4 * _FEW_LINES, self._rows // 10)

        def jumps(beside: np.ndarray) -> bool:
            steps = np.nan_to_num(np.abs(np.diff(beside, axis=0)))
            return bool((steps[0] > 5 * steps[1:].max(axis=0)).any(where=steps[1:].any(axis=0)))

        starts = (row for row in self._first_breaks[::-1] if 0 < row <= few)
        stops = (row for row in self._last_breaks if 0 < self._rows - row <= few)
        return (
            next((row for row in starts if jumps(rows[row - 1 : row + 500])), 0),
            next(
                (row for row in stops if jumps(rows[max(row - 500, 0) : row + 1][::-1])), self._rows
            ),
        )

    def _ends_cut_short(self, columns: list[Series]) -> bool:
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
        """A row that opens with a word where a number belongs, such as `Total` or `HR`."""
        word = re.match(r'\W*([^\W\d]{2}[^\d,;\t|"]*|[A-Z])(?:[,;\t|"]|$| \d)', line)
        return self._layout.kinds[0] != WORDS and bool(word and kind_of(word[1].strip()) == WORDS)

    def _count(self, what: str, rows: np.ndarray) -> None:
        """`rows` count from the first line of the block at hand."""
        if len(rows):
            count, first = self._odd.get(what, (0, int(rows[0]) + self._next_line))
            self._odd[what] = (count + len(rows), first)

    def _convert(self, index: int, cells: pd.Series) -> np.ndarray:
        if index in self._dates:
            return self._dates[index](cells)
        if self._layout.kinds[index] == WORDS:
            return np.full(len(cells), np.nan)
        if cells.dtype.kind in "iuf":
            return cells.to_numpy(np.float64)
        return to_numbers(cells, self._layout.decimals[index])


def _won_back(column: np.ndarray, rows: np.ndarray, cells: np.ndarray, decimal: str) -> np.ndarray:
    """Fill in the numbers of `512 beat`, but not of `72 BPM` or others that leave the wave."""
    known = np.flatnonzero(~np.isnan(column))
    if len(known) < 3 or not len(rows):
        return rows[:0]
    texts = (clean(str(cell)) for cell in cells[rows])
    spelled = ["" if READINGS.intersection(words_of(t)) else number_beside_word(t) for t in texts]
    numbers = to_numbers(pd.Series(spelled), decimal)
    reach = 1.5 * np.abs(np.diff(column[known])).max()
    fits = np.abs(numbers - np.interp(rows, known, column[known])) <= reach
    column[rows[fits]] = numbers[fits]
    return rows[fits]


def _wide_rows(block: str, lines: list[str], layout: Layout, is_remark: np.ndarray) -> list[int]:
    """The rows with numbers beyond the table's last column, which pandas cuts off unasked."""
    width = len(layout.kinds)
    data = np.frombuffer(block.encode(errors="replace"), np.uint8)
    if layout.separator == SPACES:
        is_edge = np.append(False, (data[1:] <= 32) & (data[:-1] > 32)) & (data != 10)
    else:
        is_edge = data == ord(layout.separator)
    before = np.searchsorted(np.flatnonzero(is_edge), np.flatnonzero(data == 10))
    suspects = np.flatnonzero((np.diff(before, prepend=0) >= width) & ~is_remark)
    if len(suspects) > _FEW_LINES and not any(layout.split(lines[suspects[0]])[width:]):
        # A separator ends every line, or quotes hold some.
        suspects = np.flatnonzero(
            (np.diff(before, prepend=0) > np.median(np.diff(before))) & ~is_remark
        )
    return [int(r) for r in suspects if NUMBER in map(kind_of, layout.split(lines[r])[width:])]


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
    return kind_of(cell) == WORDS and bool(
        re.search(r"[^\W\d_]{2}|^[^\d]+$|^\W*[^\W\d_]\W*\d+$", cell)
    )


def _rows_before_samples(
    head: np.ndarray, length: int, top: list[str]
) -> tuple[int, list[str], float | None]:
    """How many first rows are no samples, a note on them, and the rate if one of them gives it."""
    low, high = UNIX_TIMES_S
    if len(head) < 4:
        return 0, [], None
    if length > _FEW_LINES and set(head[0][~np.isnan(head[0])]) == {length - 1}:
        is_odd = head.shape[1] > 1 or abs(head[0, 0] - head[1, 0]) > 5 * np.ptp(head[1:, 0])
        return (1, ["the first row counts the samples"], None) if is_odd else (0, [], None)
    if not (((low < head[0]) & (head[0] < high)).all() and (np.abs(head[1:3]) < low).all()):
        return 0, [], None
    # Empatica follows the start time with the rate. Without a second sign, that is a sample.
    rate_hz = float(head[1, 0])
    decimals = [len(re.findall(r"\.(\d*)|$", line)[0]) for line in top[1:] if line.strip()]
    stands_out = abs(rate_hz - head[2, 0]) > 5 * np.abs(np.diff(head[2:, 0])).max()
    is_signed = (
        decimals[0] > max(decimals[1:], default=0)
        or (rate_hz in _EMPATICA_RATES_HZ and (stands_out or decimals[0] > 0))
        or head.shape[1] > 1
    )
    if is_signed and 0 < rate_hz <= limits.RATE_HZ and (head[1] == rate_hz).all():
        return 2, ["the first two rows are a start time and the rate, not samples"], rate_hz
    return 1, ["the first row is a start time, not a sample"], None


def _describe(layout: Layout) -> list[str]:
    facts = []
    if layout.usual_width > 1:
        facts.append(f"separated by {SEPARATORS[layout.separator]}")
    if layout.doubtful:
        facts.append(f"decimal commas (if {layout.doubtful} is thousands, only the scale differs)")
    elif layout.decimal == ",":
        facts.append("decimal commas")
    if layout.first_row > any(layout.names):
        facts.append(f"data from line {layout.first_row + 1:,}")
    return [f"table: {', '.join(facts)}"] if facts else []
