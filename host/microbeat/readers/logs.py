"""Text that is no table: labelled lines, rows with a tag, and samples along a line."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import zip_longest

import numpy as np
import pandas as pd

from microbeat.errors import InputError
from microbeat.labelled import DIGITS, HOLE, READINGS, TIME_HOLE, labels_of, outline_of, words_of
from microbeat.readers import limits, preamble
from microbeat.readers.cells import (
    DATE_PATTERN,
    NUMBER,
    WORDS,
    DateReader,
    look_like_decimals,
    respell,
)
from microbeat.readers.clock import names_time
from microbeat.readers.labels import DATE, SHORTEST_RUN, Sorter
from microbeat.readers.layout import SPACES, Layout, is_comment, sampled_lines
from microbeat.readers.table import Table

_NO_NUMBER = re.compile(r"(?<=[:=])( *)-?(?:nan|inf|null|none|ovf)\b", re.IGNORECASE)
_INFINITE = r"\g<1>1e999"
_TIME = re.compile(rf"(?<![\w.:])(?=[^\n]{{0,24}}:\d\d:\d\d){DATE_PATTERN}", re.IGNORECASE)
_LABELLED = re.compile(
    r"(?<![\w#])[^\W\d]\w*+[\"']? ?(?:[(\[][^\d)\]]{1,9}[)\]] ?)?(?:[:=] *\"?[(\[]*|\[) *[-+.]?\d"
    r"|\w: +[^\W\d][\w ]* -?\d"
    r'|"(?!1(?:,\d{3})+")[-\d.]+(?:[,; ]+[-\d.]+){4}|\d[,;\t][-\d.]+(?: [-\d.]+){4}'
    r"|\w\W+\[ *[-+]?[\d.]+[, ]+[-+]?\d"
    rf"|^(?:[^\w#%]*+[^\W\d_]++ ?-?{DIGITS})+\W*$"
)
_NUMBERED_LABEL = re.compile(r"(?:([^\W\d]+)(?: #?|\[)|^)(\d\d?)\]?(?= ?[:=](?!\d\d[:.]))", re.M)
_HEADING = re.compile(r"(?<=[^\W\d]): *\n *(?=([-\d]|[xX](?= ?[:=])))")
_NEXT_AXIS = re.compile(r"\n *(?=[yzYZ] ?[:=])")
_BYTES = re.compile(r"\b(?:[\da-f]{2}[-: ]){7,}[\da-f]{2}\b|\b(?:[\da-f]{2}){20,}\b", re.I)
_MOST_NUMBERED = 12
_LONG_LINE_NUMBERS = 50
_JUDGED_LINES = 2000
_MOST_TAGS = 40
_NUMERIC = b"0123456789.-"
_ONLY_NUMERIC = bytes(byte if byte in _NUMERIC else ord(" ") for byte in range(256))


@dataclass
class Log:
    """What has been found out about a text before it is read as records."""

    longest: int = limits.COLUMNS
    """More numbers than this under one label are a run of samples."""
    separator: str = ","
    header: list[str] = field(default_factory=list)
    first_line: int = 0
    number_tag: int | None = None
    """The cell in which a number, not a word, tells the sensors apart."""
    rewrite: Callable[[str], str] | None = None
    """What each line goes through first."""


def with_plain_labels(first: str, blocks: Iterator[str]) -> Iterator[str]:
    """Make one word of `Sensor 2:`, and bring a heading down to the numbers that it stands over."""
    top = first[:20_000]
    numbers = [found[2] for found in _NUMBERED_LABEL.finditer(top)]
    if 1 < len(set(numbers)) <= _MOST_NUMBERED < len(numbers) / 4:
        blocks = (_NUMBERED_LABEL.sub(_as_one_word, block) for block in blocks)
    if 10 * len(_HEADING.findall(top)) > max(top.count("\n"), 200):
        blocks = (_NEXT_AXIS.sub(", ", _HEADING.sub(_on_one_line, block)) for block in blocks)
    return blocks


def _as_one_word(label: re.Match[str]) -> str:
    return f"{label[1] or 'ch'}_{label[2]}"


def _on_one_line(heading: re.Match[str]) -> str:
    return " " if heading[1].isalpha() else ": "


def refuse_raw_bytes(lines: list[str]) -> None:
    sample = sampled_lines(lines)
    found = {line: packet[0] for line in sample if (packet := _BYTES.search(line[:400]))}
    packets = {packet for packet in found.values() if re.search("[a-f]", packet, re.IGNORECASE)}
    if len(packets) > max(8, len(found) / 4) and 2 * len("".join(found)) > len("".join(sample)):
        raise InputError(
            f"it holds raw bytes in hexadecimal, such as {min(packets)[:23]}; decode them to "
            "samples, as the sensor's data sheet says"
        )


def as_labelled(lines: list[str]) -> Log | None:
    """How to read these lines, if they carry labels or hold their samples side by side."""
    top = lines[:_JUDGED_LINES]
    long = [line for line in top if len(line) > 2 * _LONG_LINE_NUMBERS and not is_comment(line)]
    if long and 5 * sum(map(len, long)) > 4 * sum(map(len, lines)):
        counts = [len(re.findall(DIGITS, line[:30_000])) for line in long[: SHORTEST_RUN + 1]]
        least = _LONG_LINE_NUMBERS if len(counts) <= SHORTEST_RUN else limits.COLUMNS
        if np.median(counts) > least:
            return Log(longest=SHORTEST_RUN)
    sample = [_TIME.sub("0 ", line).removeprefix("0 ") for line in sampled_lines(lines)]
    sample = sample[len(sample) // 4 :]
    if re.fullmatch(r"[\da-f\s,;]*\d[a-df][\da-f\s,;]*", " ".join(sample)[:2000], re.IGNORECASE):
        return None  # hexadecimal numbers, whose letters are no labels
    is_labelled = 7 * sum(bool(_LABELLED.search(line[:400])) for line in sample) > len(sample)
    return Log() if is_labelled else None


def as_last_resort(lines: list[str]) -> Log | None:
    """Lines that are no table may still be one pattern with numbers in it, as `<IR>512</IR>` is."""
    top = [line[:400] for line in lines[:_JUDGED_LINES] if line.strip()]
    outlines = Counter(re.sub(rf"-?{DIGITS}", HOLE, line) for line in top)
    usual = sum(count for outline, count in outlines.most_common(8) if HOLE in outline)
    return Log() if usual > max(0.9 * len(top), _LONG_LINE_NUMBERS) else None


def as_tagged(layout: Layout, lines: list[str]) -> Log | None:
    """How to read a table in which one column tells which sensor each row is from."""
    if len(layout.kinds) < 2:
        return None
    top = lines[layout.first_row :][:_JUDGED_LINES]
    # Quotes and the marks in numbers mean nothing to the reader of logs.
    marks = '"' if layout.separator == "," else '", '.replace(layout.separator, "")
    is_plain = layout.decimal == "." and not re.search(rf"\d[{marks}]", "\n".join(top[-9:]))
    if is_plain and (log := _by_tag(layout, layout.undecorated("\n".join(top)))):
        return log
    behind = [i for i, kind in enumerate(layout.kinds) if kind == WORDS and i][-1:]
    for tag in ([0] * (not is_plain) + behind) if _may_tag(layout, top) else []:
        rewrite = partial(_plain_row, layout, tag)
        kinds, names = (_first(tag, row) for row in (layout.kinds, layout.names))
        plain = Layout("\t", kinds=kinds, names=names, first_row=layout.first_row)
        if log := _by_tag(plain, "\n".join(map(rewrite, top))):
            return replace(log, rewrite=rewrite)
    return None


def _may_tag(layout: Layout, lines: list[str]) -> bool:
    columns = zip_longest(*map(layout.split, lines[-200:]), fillvalue="")
    return any(2 <= len(set(cells)) <= _MOST_TAGS for cells in columns)


def _plain_row(layout: Layout, tag: int, line: str) -> str:
    cells = zip(layout.split(layout.undecorated(line)), layout.decimals, strict=False)
    return "\t".join(_first(tag, [respell(cell, decimal) or cell for cell, decimal in cells]))


def _first(index: int, cells: list[str]) -> list[str]:
    return [*cells[index : index + 1], *cells[:index], *cells[index + 1 :]]


def _by_tag(layout: Layout, text: str) -> Log | None:
    separator = None if layout.separator == SPACES else layout.separator
    rows = [line.replace('"', "").split(separator)[:12] for line in text.split("\n")]
    for index in range(min(len(layout.kinds) - 1, 6)):
        tagged = [
            [row[index], row[0] * (index > 0), *row[index + 1 :][:4]]
            for row in rows
            if len(row) > index + 1
        ]
        tags = Counter(row[0].strip() for row in tagged)
        if not 2 <= len(tags) <= _MOST_TAGS:
            continue
        is_number = layout.kinds[index] == NUMBER
        if is_number and not all(tag.isdecimal() and len(tag) < 3 for tag in tags):
            continue
        if _tags_divide(tagged, is_number):
            cell = index if is_number else None
            return Log(limits.COLUMNS, layout.separator, layout.names, layout.first_row, cell)
    return None


def _tags_divide(rows: list[list[str]], is_number: bool) -> bool:
    """Whether a value follows on from the last one with its tag, and not from the row above."""
    frame = pd.DataFrame([row + [""] * (6 - len(row)) for row in rows])
    for cell in frame.columns[1:]:
        values = pd.to_numeric(frame[cell].str.replace(",", "."), errors="coerce").dropna()
        tags = frame[0][values.index].str.strip()
        changes = (tags != tags.shift()).iloc[1:].reindex(tags.index, fill_value=False)
        if changes.sum() < 8:
            continue
        across, own = values.diff().abs(), values.groupby(tags).diff().abs()
        # The first cell may be a clock, which steps back where another sensor's rows start.
        if cell > 1 and not is_number and READINGS.intersection(words_of(" ".join(tags.unique()))):
            return True
        # A flag that marks beats, or a lead that is off, is rare and goes with a steep step.
        if tags.value_counts(normalize=True).iloc[0] > 0.8:
            if not is_number and across[changes].median() > 3 * across[~changes].max() > 0:
                return True
        elif 3 * own[changes].median() < across[changes].median() and own.mean() > 0:
            is_steady = changes.mean() > 0.2 or not is_number
            if is_steady and not (is_number and tags.nunique() > 8):
                return True
    return False


def parse_log(log: Log, lines: list[str], blocks: Iterable[str]) -> Table:
    """`lines` are the first block's, and `blocks` start with that block."""
    sample = sampled_lines(lines)
    reader = _Reader(log, has_times=any(_TIME.search(line[:200]) for line in sample))
    has_commas = not log.rewrite and _has_decimal_commas(sample, log)
    top = [line[:300] for line in lines[:200]]
    for index, block in enumerate(blocks):
        if index == 0:
            block = block.split("\n", log.first_line)[-1]
        reader.add(re.sub(r"(?<=\d),(?=\d)", ".", block) if has_commas else block)
    table = reader.sorter.finish()
    rates = preamble.StatedRates(top + preamble.paired_with_header(top))
    for column in table.columns:
        column.rate_hz = rates.of(column.name)
    table.are_takes = log.longest == SHORTEST_RUN and sum(map(_is_dated_run, lines)) > 1
    return table


def _is_dated_run(line: str) -> bool:
    return len(line) > 1000 and bool(_TIME.search(line[:100]))


def _has_decimal_commas(sample: Sequence[str], log: Log) -> bool:
    text = _TIME.sub(" ", "\n".join(line[:2000] for line in sample))
    if re.search(r"\d\.\d|\d,\d+,-?\d|\d,-\d", text) or (log.header and log.separator == ","):
        return False
    digits = re.findall(r"\d,(\d+)", text)
    if len(digits) > 20 and max(map(len, digits)) == 1 and look_like_decimals(digits):
        return True
    return bool(re.search(r"\d,0\d|-0,\d|\d,\d+[;\t ]+-?\d+,\d", text))


class _Reader:
    """Lines that differ only in their numbers have one shape, which is worked out once."""

    def __init__(self, log: Log, has_times: bool) -> None:
        self.sorter = Sorter()
        self._log = log
        self._dates = DateReader()
        self._has_times = has_times
        self._open_label: str | None = None

    def add(self, block: str) -> None:
        block = self._prepared(block)
        if not self._has_times and self._open_label is None and self._add_uniform(block):
            return
        times: list[str] = []
        if self._has_times:
            block = _TIME.sub(lambda time: times.append(time[0]) or f"{TIME_HOLE} ", block)  # type: ignore[func-returns-value]
        outline, cells = outline_of(block)
        values = numbers = np.array(cells, np.float64)
        if times:
            marks = np.frombuffer(outline.encode(errors="replace"), np.uint8)
            is_time = marks[marks <= 1] == 1
            values = np.empty(len(is_time))
            values[~is_time], values[is_time] = numbers, self._dates(pd.Series(times))
        first, *outlines = outline.split("\n")
        shapes = []
        if self._open_label is not None:
            shapes.append(self._shape(first, self._open_label))
        else:
            outlines.insert(0, first)
        shapes.append(self._shapes(outlines))
        if outlines or self._open_label is None:
            names = self._names(outlines[-1], "")
            self._open_label = names[-1] if names else None
        self.sorter.add(np.concatenate(shapes), values)

    def _add_uniform(self, block: str) -> bool:
        """The quick way, for a block whose lines all have the first one's shape."""
        data, lines = block.encode(errors="replace"), block.count("\n")
        first = data[: data.find(b"\n") + 1]
        if not lines or data.translate(None, _NUMERIC) != first.translate(None, _NUMERIC) * lines:
            return False
        outline, _ = outline_of(first.decode()[:-1])
        cells = data.translate(_ONLY_NUMERIC).split()
        if len(cells) != lines * outline.count(HOLE):
            return False
        try:
            values = np.fromiter(map(float, cells), np.float64, len(cells))
        except ValueError:
            return False
        self.sorter.add(np.tile(self._shape(outline, None), (lines, 1)), values)
        return True

    def _prepared(self, block: str) -> str:
        block = block.replace("\u2212", "-").replace(TIME_HOLE, "")
        between = r"[ \t]+" if self._log.separator == SPACES else re.escape(self._log.separator)
        if self._log.rewrite:
            block = "\n".join(map(self._log.rewrite, block.split("\n")))
        if self._log.number_tag is not None:
            before = rf"(?m)^( *(?:[^\n]*?{between}){{{self._log.number_tag}}}+ *)(?=\d)"
            block = re.sub(before, r"\1sensor_", block)
        lower = block.lower()
        if any(word in lower for word in ("nan", "inf", "null", "none", "ovf")):
            block = _NO_NUMBER.sub(_INFINITE, block)
        return block

    def _shapes(self, outlines: list[str]) -> np.ndarray:
        kinds = {outline: code for code, outline in enumerate(dict.fromkeys(outlines))}
        codes = np.fromiter(map(kinds.__getitem__, outlines), int, len(outlines))
        counts = np.bincount(codes)
        # The usual lines come first, so that a line cut short does not set the labels' order.
        order = sorted(kinds, key=lambda outline: 4 * counts[kinds[outline]] < counts.max())
        made = {outline: self._shape(outline, None) for outline in order}
        sizes = np.array([len(made[outline]) for outline in kinds], int)
        pool = np.concatenate([np.empty((0, 2), np.int32), *(made[outline] for outline in kinds)])
        shifts = (np.cumsum(sizes) - sizes)[codes] - (np.cumsum(sizes[codes]) - sizes[codes])
        return pool[np.repeat(shifts, sizes[codes]) + np.arange(sizes[codes].sum())]

    def _shape(self, outline: str, open_label: str | None) -> np.ndarray:
        names = self._names(outline, open_label or "")
        if is_comment(outline) and open_label is None:
            names = [f"# {name}" for name in names]
        return self.sorter.shape(names, self._log.longest, bool(names) and open_label is not None)

    def _names(self, outline: str, open_label: str) -> list[str]:
        """The label of each number in a line, with the name of its cell if there is a header."""
        names: list[str] = []
        is_short = outline.count(HOLE) < _LONG_LINE_NUMBERS
        cell, log = 0, self._log
        for label, gap in labels_of(outline, open_label, lambda it: is_short and names_time(it)):
            name = DATE if gap[-1] == TIME_HOLE else label
            if log.header:
                is_spaced = log.separator == SPACES
                cell += len(gap.split()) - (not names) if is_spaced else gap.count(log.separator)
                if cell < len(log.header) and name != DATE:
                    title = log.header[cell]
                    name = title if names_time(title) else f"{label} {title.rstrip('0123456789_')}"
            names.append(name.strip())
        return names
