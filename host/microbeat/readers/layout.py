"""How a text table is laid out: separator, decimal mark, header and first row of data."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import islice, pairwise, takewhile, zip_longest

from microbeat.errors import InputError
from microbeat.readers import limits
from microbeat.readers.cells import (
    BLANK,
    DATE,
    NUMBER,
    WORDS,
    clean,
    decimal_mark,
    holds_lists,
    is_day,
    kind_of,
    look_like_decimals,
    may_be_thousands,
    numbers_in,
)
from microbeat.readers.clock import named_unit_s

SPACES = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", SPACES: "spaces"}
_COMMENT = re.compile(r"\s*\"?(?:#(?![\w/]+[!?]|N/A)|//|%)+")
_SAMPLED_LINES = 300
_SEARCHED_LINES = 4000
_HEADER_ROWS = 4
_DAMAGED_ROWS = 20
_SAMPLED_CHARACTERS = 100_000

# What serial terminals and print() put around the numbers: `12:00:01.250 -> `, `(1, 2)`.
_ARROW = re.compile(r" -> ")
_BRACKETS = re.compile(r"^ *(?:[\[{]|\((?=[^()\n]*,))(?=.*[)\]}],? *$)|[)\]}],? *$", re.MULTILINE)
_CHECKSUM = re.compile(r"\*[\dA-F]{2}$", re.MULTILINE)
_FRAME_MARKS = re.compile(r"^[$@](?=-?\d)|(?<=\d)(?:; *$|:(?= +-?\d))", re.MULTILINE)
_TIME_IN_BRACKETS = re.compile(r"^\[([^\]\n]{0,30}\d:\d\d[\d:.,]*)\] +", re.MULTILINE)


@dataclass
class Layout:
    separator: str = "\t"
    decorations: list[re.Pattern[str]] = field(default_factory=list)
    decimal: str = "."
    decimals: list[str] = field(default_factory=list)
    """Each column's own mark, which may differ from the table's."""
    kinds: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    first_row: int = 0
    """The index of the first line of data."""
    usual_width: int = 1
    """How many cells a row has unless it was cut short."""

    fractions: re.Pattern[str] | None = None
    """Captures the cells of a row in which commas both part them and mark decimals."""
    lists: dict[int, int] = field(default_factory=dict)
    """For each cell that holds several numbers, how many. Each gets a cell of its own."""
    doubtful: str = ""
    """A number that is read with decimals, though nothing rules out thousands."""

    def undecorated(self, text: str) -> str:
        for pattern in self.decorations:
            if pattern is _TIME_IN_BRACKETS:
                text = pattern.sub(r"\1" + self.separator, text)
            else:
                text = pattern.sub(self.separator if pattern is _ARROW else "", text)
        if self.fractions:
            text = self.fractions.sub(
                lambda row: ",".join(c.replace(",", ".") for c in row.groups()), text
            )
        return "\n".join(map(self._unpacked, text.split("\n"))) if self.lists else text

    def _unpacked(self, line: str) -> str:
        cells = self.split(line)
        if is_comment(line) or not any(cells) or len(cells) <= max(self.lists):
            return line
        for index, count in reversed(self.lists.items()):
            parts = numbers_in(cells[index])
            cells[index : index + 1] = parts + ["nan"] * (count - len(parts))
        return self.separator.join(
            f'"{cell}"' if self.separator in cell else cell for cell in cells
        )

    def split(self, line: str) -> list[str]:
        return [clean(cell) for cell in _split(line, self.separator)]


def is_comment(line: str) -> bool:
    return bool(_COMMENT.match(line))


def detect_layout(lines: list[str]) -> Layout:
    """Judge from the first block's lines. Rows from all over it outvote a title or a header."""
    sample = sampled_lines(lines)
    if not sample:
        raise InputError("it holds no numbers" if any(map(str.strip, lines)) else "it is empty")
    decorations = [
        pattern
        for pattern in (_TIME_IN_BRACKETS, _ARROW, _BRACKETS, _CHECKSUM, _FRAME_MARKS)
        if 2 * sum(_is_decorated(line, pattern) for line in sample) > len(sample)
    ]
    layout = min((Layout(s, decorations) for s in SEPARATORS), key=lambda c: _misfit(c, sample))
    by_commas = Layout(",", decorations)
    is_one_column = all(len(layout.split(line)) == 1 for line in sample[len(sample) // 2 :])
    is_tie = is_one_column and _misfit(by_commas, sample) <= _misfit(layout, sample)
    if is_tie and any("," in line for line in sample) and not _commas_are_in_numbers(lines, sample):
        layout = by_commas
    rows = [layout.split(layout.undecorated(line)) for line in sample]
    layout.fractions = _fractions(rows, lines) if layout.separator == "," else None
    layout.lists = _lists(layout, lines)
    if layout.fractions or layout.lists:
        rows = [layout.split(layout.undecorated(line)) for line in sample]
    _find_kinds(layout, rows)
    layout.first_row = _first_row(layout, lines)
    layout.names = _names(layout, lines)
    width = max(len(layout.names), len(layout.kinds))
    limits.check_shape(0, width)
    layout.kinds += [BLANK] * (width - len(layout.kinds))
    layout.names += [""] * (width - len(layout.names))
    layout.decimals += [layout.decimal] * (width - len(layout.decimals))
    _settle_thousands(layout, rows[len(rows) // 4 :], lines[layout.first_row :][:_SAMPLED_LINES])
    return layout


def _is_decorated(line: str, pattern: re.Pattern[str]) -> bool:
    return len(pattern.findall(line)) >= (2 if pattern is _BRACKETS else 1)


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == SPACES else line.split(separator)
    try:
        text = line.replace("\t", " ").strip() if separator == SPACES else line
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return [line]


def sampled_lines(lines: list[str]) -> list[str]:
    lines = lines[:: len(lines) // _SEARCHED_LINES * 2 + 1]
    with_digits = [line for line in lines if re.search(r"\d", line) and not is_comment(line)]
    size = sum(map(len, with_digits))
    stride = max(len(with_digits) // _SAMPLED_LINES, size // _SAMPLED_CHARACTERS) + 1
    # A stride that shares a factor with the number of labels would see only some of them.
    starts = range(len(with_digits) - 1, -1, -stride)
    return [with_digits[max(at - index % 7 % stride, 0)] for index, at in enumerate(starts)][::-1]


def _misfit(layout: Layout, sample: list[str]) -> int:
    """How many characters this separator leaves as words, in a typical line."""
    misfits = []
    for line in sample:
        cells = layout.split(layout.undecorated(line))
        is_spaced_pair = len(cells) == 1 and " " in cells[0] and kind_of(cells[0]) == NUMBER
        words = [cell for cell in cells if kind_of(cell) == WORDS and not is_day(cell)]
        words = [word for word in words if f'"{word}"' not in line or len(numbers_in(word)) < 2]
        misfits.append(sum(len(cell.replace(" ", "")) for cell in words) + is_spaced_pair)
    # A high quantile, since `1,5` and `2` may share a column; not the highest, which is a title.
    return sorted(misfits)[(len(misfits) - 1) * 4 // 5]


def _commas_are_in_numbers(lines: list[str], sample: list[str]) -> bool:
    """Whether lines such as `512,25` are one number each, rather than two."""
    rows = [line.strip().split(",") for line in sample if kind_of(clean(line)) == NUMBER]
    pairs = [row for row in rows if len(row) > 1]
    if not pairs:
        # With no number at all, `10:00:05,512` is a time and a sample.
        return bool(rows)
    if any('"' in row[0] for row in pairs):
        return True
    if any(re.match(r"-?0\d", row[0]) for row in pairs):
        return False  # Numbers of a fixed width, where a leading zero says nothing.
    top = next(index for index, line in enumerate(lines) if kind_of(clean(line)) == NUMBER)
    above = [line for line in lines[:top] if line.strip() and not is_comment(line)]
    has_fractions = any(row[0] == "-0" or re.match(r"0\d|\d+[eE]", row[-1]) for row in pairs)
    if above and len(above[-1].split(",")) == len(pairs[0]):
        # `Unit,µV` is a setting and `ms,ecg` a header, so the numbers must tell.
        is_clock = all(a[0].zfill(20) <= b[0].zfill(20) for a, b in pairwise(pairs))
        return has_fractions and not is_clock and look_like_decimals([row[-1] for row in pairs])
    if has_fractions:
        return True
    if len(rows) - len(pairs) > 2 + len(rows) // 50:
        return True
    firsts = [float(row[0]) for row in pairs if row[0].lstrip("+-").isdecimal()]
    is_clock = all(a <= b for a, b in pairwise(firsts))
    return not is_clock and all(len(row) == 2 and len(row[1]) == 1 for row in pairs)


def _fractions(rows: list[list[str]], lines: list[str]) -> re.Pattern[str] | None:
    """The pattern for rows such as `4,-0,075`, in which some cells are the decimals of others."""
    rows = [row for row in rows if len(row) == len(rows[-1]) and kind_of(row[-1]) == NUMBER]
    if len(rows) < 20 or len(rows[-1]) < 3:
        return None
    headers = (line for line in lines[:20] if not re.search(r"\d,", line) and "," in line)
    has_fewer_names = next(headers, "," * len(rows[-1])).count(",") < len(rows[-1]) - 1
    cells, columns = ["[^,\n]*"], list(zip(*rows, strict=True))
    for whole, digits in pairwise(columns):
        is_pair = all(
            re.fullmatch(r"-?\d+,\d+", f"{a},{b}") for a, b in zip(whole, digits, strict=True)
        )
        is_marked = "-0" in whole or any(re.match(r"0\d", cell) for cell in digits)
        is_likely = has_fewer_names or look_like_decimals(list(digits))
        if is_pair and is_marked and is_likely and "\\d" not in cells[-1]:
            cells[-1] = r" *-?\d+,\d+ *"
        else:
            cells.append("[^,\n]*")
    pattern = ",".join(f"({cell})" for cell in cells)
    return re.compile(f"^{pattern}$", re.MULTILINE) if len(cells) < len(columns) else None


def _lists(layout: Layout, lines: list[str]) -> dict[int, int]:
    middle = lines[max(len(lines) // 2 - _SAMPLED_LINES // 2, len(lines) // 8) :][:_SAMPLED_LINES]
    rows = [layout.split(layout.undecorated(line)) for line in middle if not is_comment(line)]
    rows = [row for row in rows if any(row)]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    columns = dict(enumerate(zip(*(row for row in rows if len(row) == width), strict=True)))
    found = {index for index, cells in columns.items() if holds_lists(cells)}
    with_commas = {index for index, cells in columns.items() if all("," in c for c in cells)}
    if found & with_commas and layout.separator != ",":
        found |= with_commas  # Commas that part numbers in one cell mark no decimals in another.
    return {index: max(len(numbers_in(cell)) for cell in columns[index]) for index in sorted(found)}


def _settle_thousands(layout: Layout, rows: list[list[str]], top: list[str]) -> None:
    """If every mark is as in 1,234, only a clock can tell: it starts below 1,000, or races."""
    marked = [(i, cell) for row in rows for i, cell in enumerate(row) if layout.decimal in cell]
    marked = [(i, cell) for i, cell in marked if kind_of(cell) == NUMBER]
    if not marked or not all(may_be_thousands(cell) for _, cell in marked):
        return
    first_rows = [layout.split(layout.undecorated(line)) for line in top]
    early = (c for row in first_rows for c in row if layout.decimal in c and kind_of(c) == NUMBER)
    if not all(map(may_be_thousands, early)):
        return
    for index, name in enumerate(layout.names):
        stamps = [float(cell.replace(",", ".")) for i, cell in marked if i == index]
        if len(stamps) < 3:
            continue
        has_hundreds = any(re.fullmatch(r"\d{3}", c) for row in first_rows for c in row[index:][:1])
        if has_hundreds or 0 < (stamps[-1] - stamps[0]) * (named_unit_s(name) or math.inf) < 0.1:
            layout.decimal = "." if layout.decimal == "," else ","
            layout.decimals = [layout.decimal] * len(layout.decimals)
            return
    layout.doubtful = marked[0][1] if layout.decimal == "," else ""


def _find_kinds(layout: Layout, rows: list[list[str]]) -> None:
    kinds = [[kind_of(cell) for cell in row] for row in rows]
    data = [index for index, row in enumerate(kinds) if NUMBER in row or DATE in row]
    if not data:
        raise InputError("it holds no table of numbers")
    data = data[len(data) // 4 :]
    widths = Counter(len(rows[index]) for index in data)
    layout.usual_width = min(w for w, count in widths.items() if count * 5 >= max(widths.values()))
    numbers = []
    for column in range(max(widths)):
        present = [index for index in data if column < len(rows[index])]
        votes = Counter(kinds[index][column] for index in present)
        del votes[BLANK]
        layout.kinds.append(votes.most_common(1)[0][0] if votes else BLANK)
        numbers.append([rows[i][column] for i in present if kinds[i][column] == NUMBER])
    layout.decimal = decimal_mark(numbers)
    layout.decimals = [decimal_mark([cells], layout.decimal) for cells in numbers]


def _is_data(layout: Layout, line: str) -> bool:
    cells = layout.split(layout.undecorated(line))
    pairs = [(kind_of(c), kind) for c, kind in zip(cells, layout.kinds, strict=False)]
    pairs = [(found, kind) for found, kind in pairs if kind in (NUMBER, DATE)]
    return (
        len(cells) >= layout.usual_width
        and all(found in (kind, BLANK) for found, kind in pairs)
        and any(re.search(r"[\w!]", cell) and kind_of(cell) != WORDS for cell in cells)
    )


def _first_row(layout: Layout, lines: list[str]) -> int:
    """Where three rows of data first follow each other, or else where the longest run starts."""
    run: list[int] = []
    longest: list[int] = []
    for index, line in enumerate(lines):
        if is_comment(line) or not any(layout.split(line)):
            continue
        if not _is_data(layout, line) or (not run and _is_numbered_header(layout.split(line))):
            run = []
            continue
        run.append(index)
        longest = max(longest, run, key=len)
        if len(run) == 3:
            break
    if not longest:
        raise InputError("it holds no table of numbers")
    # Rows that are damaged or cut short still belong to the table if a header stands above them.
    for index in range(longest[0] - 1, max(longest[0] - _DAMAGED_ROWS, -1), -1):
        cells = layout.split(layout.undecorated(lines[index]))
        if not any(kind_of(cell) in (NUMBER, DATE) for cell in cells):
            is_header = layout.usual_width > 1 and _header_cells(layout, lines[index])
            return index + 1 if is_header else longest[0]
        if not _has_values_in_place(layout, cells):
            break
    return longest[0]


def _has_values_in_place(layout: Layout, cells: list[str]) -> bool:
    """Whether a line is a row with at most one damaged cell, unlike `Subject,12` or `t,0,1`."""
    found = [kind_of(cell) for cell in cells]
    is_setting = bool(re.fullmatch(r"[^\d]+", cells[0])) and found[0] == WORDS
    return not is_setting and found.count(WORDS) <= layout.kinds.count(WORDS) + 1


def _is_numbered_header(cells: list[str]) -> bool:
    """pandas heads unnamed columns `0,1,2`, after an empty cell if it writes its index."""
    numbers = cells[1:] if cells[0] == "" else cells
    return len(cells) > 1 and numbers == [str(number) for number in range(len(numbers))]


def _names(layout: Layout, lines: list[str]) -> list[str]:
    """Of several header rows, the nearest that tells the columns apart and is no row of units."""
    above = (lines[index] for index in range(layout.first_row - 1, -1, -1))
    filled = islice((line for line in above if re.search(r"[^\W\d_]", line)), _HEADER_ROWS)
    found = [_header_cells(layout, line) for line in filled] + [[], []]
    nearest, others = found[0], found[1:]
    if not nearest:
        return others[0] if len(others[0]) > 1 else []
    rows = [nearest, *takewhile(lambda row: len(row) >= len(nearest), others)]
    if len(nearest) == 1:
        rows = rows[:2] if _are_units(nearest) and len(rows[-1]) == 1 else rows[:1]
    names = next((row for row in rows if not _are_units(row) and _are_distinct(row)), nearest)
    units = next((row for row in rows if row is not names and _are_units(row)), [])
    pairs = zip_longest(
        names, (re.sub(r"^[(\[](.*)[)\]]$", r"\1", unit) for unit in units[: len(names)])
    )
    return [f"{name} ({unit})" if unit else name for name, unit in pairs]


def _are_distinct(cells: list[str]) -> bool:
    return 2 * len(set(cells)) > len(cells) + (len(cells) > 1)


def _header_cells(layout: Layout, line: str) -> list[str]:
    """The names in a line, or none if it does not fit the table as a header."""
    line = _COMMENT.sub("", line, count=1) if is_comment(line) else line
    cells = [" ".join(cell.split()) for cell in layout.split(line)]
    if layout.separator == SPACES:
        cells = (
            re.findall(r"[^\s(\[]+(?: ?[(\[][^)\]]{0,40}[)\]])?", line)
            if '"' not in line
            else cells
        )
    while cells and not cells[-1]:
        cells.pop()
    for index, count in reversed(layout.lists.items()):
        cells[index : index + 1] = [f"{c}_{n + 1}" for c in cells[index:][:1] for n in range(count)]
    needed = [i for i, kind in enumerate(layout.kinds[: layout.usual_width]) if kind != BLANK]
    if not needed or not any(kind_of(cell) == WORDS for cell in cells):
        return []
    # `0` or `1` can name a column, but `-0.51` is a sample in a damaged row.
    if any(kind_of(cell) == NUMBER and not cell.isdecimal() for cell in cells):
        return []
    if cells[0].endswith("=") or (len(cells) == 1 and re.search("[:=,]|.{41}", cells[0])):
        return []
    if layout.separator == SPACES and len(cells) > len(layout.kinds) + line.isupper():
        return []
    is_printable = all(cell.isprintable() for cell in cells)
    return [cell[:80] for cell in cells] if len(cells) > needed[-1] and is_printable else []


def _are_units(cells: list[str]) -> bool:
    """Most of them, since no list of units is complete."""
    unit = (
        r"[(\[].*[)\]]|[mμunk]?(?:[vsgn]|ohms?|pa|hz|sec(?:onds?)?|volts?)|hh?:mm.*|m/\(?s.*|min"
        r"|(?:deg|rad|°)(?:/s(?:ec)?|c)?|counts?|a\.?u\.?"
        r"|no[ _]?units?|none|lsb|adc|bpm|mmhg|dps|%|-?"
    )
    return 2 * sum(bool(re.fullmatch(unit, cell, re.IGNORECASE)) for cell in cells) > len(cells)
