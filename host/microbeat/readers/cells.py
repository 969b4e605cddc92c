"""What the cells of a text table mean: numbers, dates, blanks and words."""

import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from microbeat.errors import InputError

BLANK, NUMBER, DATE, WORDS = "blank", "number", "date", "words"

_MISSING = re.compile(
    r"[-+]?(|nan|inf(inity)?|#?n/?a|<na>|null|none|nil|err(or)?|ovf|missing|#[\w/]+[!?]|[-!?*.]+)",
    re.IGNORECASE,
)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?:([.,' ])\d{3})(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_PLAIN = re.compile(r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?")
_HEX = re.compile(r"0x[\da-f]{1,8}", re.IGNORECASE)
_ACCOUNTANTS_NEGATIVE = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_UNIT = re.compile(r"(?<=\d) ?(?:[mμun]?[Vsg]|m/s\^?2|°/s|dps|%)$")
_TIME = r"\d{1,3}:\d\d(?::\d\d)?(?:[.,:]\d{1,9})?"
_DAY = (
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{2,4}"
    r"|\d\d?[-/. ]+[^\W\d]{3,9}[-/. ]+\d{2,4}|[^\W\d]{3,9}\.? \d\d?,? \d{4})"
)
DATE_PATTERN = (
    rf"(?:{_DAY}(?:[T_]|,? +))?\d\d?:\d\d:\d\d(?:[.:]\d{{1,9}}|,\d{{3}}(?= ))?(?: ?[AP]M\b)?"
    r"(?:Z\b|[-+]\d\d:\d\d)?"
)
"""A time of day inside a line."""
_DATE = re.compile(
    rf"\[?(?:(?P<day>{_DAY})(?:[T_]|,? +))?(?P<time>{_TIME}) ?(?P<half>[AP]M)?"
    r" ?(?P<zone>Z|UTC|GMT|[-+]\d\d:?\d\d)?\]?",
    re.IGNORECASE,
)
_BESIDE_WORD = re.compile(
    rf"({_PLAIN.pattern})(?:[ ,;\t]+|(?=[*!<]))[^\d]+|[^\d:=]*[^-+.\w:=]({_PLAIN.pattern})"
)
_DAY_ALONE = re.compile(_DAY)
_INNER_MARKS = ("|", ";", ": ", ", ", " ", ",")
_INNER_MARK = re.compile(r"\d[|;: ,']+[-+.]?\d")
_DAY_S = 86_400


def clean(cell: str) -> str:
    """Without padding, quotes, and the typographic forms of digits, spaces and the minus sign."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2019", "'")
    cell = cell.strip().removeprefix("=").strip("\"'").strip()
    if cell.endswith((")", "-")) and (negative := _ACCOUNTANTS_NEGATIVE.fullmatch(cell)):
        return f"-{negative[1] or negative[2]}"
    return cell


def kind_of(cell: str) -> str:
    """The kind of a cleaned cell."""
    if len(cell) > 64:
        return WORDS
    number = _UNIT.sub("", cell)
    if _PLAIN.fullmatch(number) or _GROUPED.fullmatch(number) or _HEX.fullmatch(number):
        return NUMBER
    if _MISSING.fullmatch(cell):
        return BLANK
    return DATE if _DATE.fullmatch(cell) else WORDS


def is_day(cell: str) -> bool:
    return len(cell) <= 64 and bool(_DAY_ALONE.fullmatch(cell))


def may_be_thousands(cell: str) -> bool:
    """Whether a number such as 1,234 can be read in two ways."""
    return bool(re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell))


def decimal_mark(columns: Iterable[Sequence[str]], likely: str | None = None) -> str:
    """Whether these columns of numbers write a half as 0.5 or as 0,5.

    `likely` stands unless a number such as 1,25 leaves no doubt.
    """
    votes = {".": 0.0, ",": 0.0}
    proofs = set()
    for cells in columns:
        # Among 997 and 998, 1,002 is a thousand and two.
        has_hundreds = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in cells)
        for cell in cells:
            marks = re.findall("[.,]", cell)
            if not marks:
                continue
            mark, other = marks[-1], "." if marks[-1] == "," else ","
            grouped = _GROUPED.fullmatch(cell)
            if not grouped or grouped[1] != mark:
                votes[mark] += 1
                proofs.add(mark)
            elif has_hundreds or len(marks) > 1:
                votes[other] += 0.5
            else:
                votes[mark] += 0.01
    if likely and (likely in proofs or not proofs):
        return likely
    return "," if votes[","] > votes["."] else "."


def look_like_decimals(digits: Sequence[str]) -> bool:
    """The digits after a decimal mark start with each of 0 to 9 about equally often."""
    firsts = Counter(each[:1] for each in digits)
    return "-" not in firsts and 2 * max(firsts.values()) < len(digits) + 2


def numbers_in(cell: str) -> list[str]:
    """The parts of a cleaned cell such as `(1, 2, 3)` or `512|498`. Else the cell alone."""
    inner = cell.strip("()[]{} ")
    for mark in _INNER_MARKS:
        parts = [clean(part) for part in inner.strip(mark).split(mark) if mark != " " or part]
        if len(parts) > 1 and all(kind_of(part) in (NUMBER, BLANK) for part in parts):
            return parts
    return [cell]


def holds_lists(cells: Sequence[str]) -> bool:
    """Whether these successive cells each hold several numbers, as even `512,498` may."""
    if sum(bool(_INNER_MARK.search(cell)) for cell in cells[:9]) < len(cells[:9]) / 2:
        return False
    lists = [parts for cell in cells if len(parts := numbers_in(cell)) > 1]
    if 2 * len(lists) <= len(cells):
        return False
    if 5 * sum(kind_of(cell) == WORDS for cell in cells) > len(cells):
        return True
    wholes, digits = ([parts[place] for parts in lists] for place in (0, 1))
    if len(set(digits)) < 4 or not all(re.fullmatch(r"[1-9]\d*|0", each) for each in digits):
        return False
    # Decimals and thousands run over when the number before them changes; a sample goes on.
    changes = np.array(wholes[1:]) != np.array(wholes[:-1])
    steps = np.abs(np.diff([float(f"0.{each}") for each in digits]))[changes]
    return len(steps) >= 8 and bool(np.median(steps) < 0.1)


def to_numbers(cells: pd.Series, decimal: str) -> np.ndarray:
    """Cells that pandas could not take as numbers, with NaN for those that are none."""
    codes, distinct = pd.factorize(cells.astype("str"))
    spelled = [respell(clean(cell), decimal) for cell in distinct]
    numbers = pd.to_numeric(pd.Series([*spelled, ""], dtype=object), errors="coerce")
    return np.asarray(numbers, np.float64)[codes]


def respell(cell: str, decimal: str) -> str:
    """A cleaned cell as Python writes its number. Empty if it is none."""
    cell = _UNIT.sub("", cell[:65])
    if _HEX.fullmatch(cell):
        return str(int(cell, 16))
    grouped = _GROUPED.fullmatch(cell)
    if grouped and (grouped[1] != decimal or cell.count(decimal) > 1):
        cell = cell.replace(grouped[1], "")
    return cell.replace(",", ".") if len(cell) <= 64 and _PLAIN.fullmatch(cell) else ""


def number_beside_word(cell: str) -> str:
    """The number in `512 beat` or `Beat! 512`. Empty if there is none, or if the word labels it."""
    found = _BESIDE_WORD.fullmatch(cell[:65])
    return (found[1] or found[2]) if found else ""


class DateReader:
    """Turns one column's dates or times of day into seconds, block after block.

    Seconds count from the first day's midnight. Only the steps between days matter, so
    01/02 followed by 02/02 needs no knowledge of which number is the month.
    """

    def __init__(self) -> None:
        self._day: str | None = None
        self._midnight_s = 0.0

    def __call__(self, cells: pd.Series) -> np.ndarray:
        codes, distinct = pd.factorize(cells.astype("str"))
        return np.array([*map(self._seconds, distinct), np.nan])[codes]

    def _seconds(self, cell: str) -> float:
        found = _DATE.fullmatch(clean(cell)[:65])
        if not found:
            return np.nan
        day, time, half, zone = found.groups()
        if day and day != self._day:
            self._midnight_s += _DAY_S * _days_between(self._day, day) if self._day else 0
            self._day = day
        parts = time.replace(",", ".").split(":")
        if len(parts) == 4 or (len(parts) == 3 and len(parts[2].partition(".")[0]) != 2):
            parts[-2:] = [f"{parts[-2]}.{parts[-1]}"]
        if len(parts) == 2:
            is_hours = day or half
            parts = [*parts, "0"] if is_hours else ["0", *parts]
        try:
            hours, minutes, seconds = map(float, parts)
        except ValueError:
            return np.nan
        if half:
            hours = hours % 12 + (12 if half.upper() == "PM" else 0)
        if zone and zone[0] in "+-":
            minutes -= int(f"{zone[0]}1") * (60 * int(zone[1:3]) + int(zone[-2:]))
        return self._midnight_s + 3600 * hours + 60 * minutes + seconds


def _days_between(earlier: str, later: str) -> int:
    """The smaller step of the two readings, day first and month first."""
    steps = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for day_first in (False, True):
            try:
                start, end = (pd.to_datetime(d, dayfirst=day_first) for d in (earlier, later))
                steps.append((end - start).days)
            except (ValueError, OverflowError):
                continue
    if not steps:
        raise InputError(f"cannot tell how long after {earlier!r} the date {later!r} is")
    return min(steps, key=abs)
