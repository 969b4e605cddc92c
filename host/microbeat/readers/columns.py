"""Which of a table's columns are the signal."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from microbeat.errors import InputError
from microbeat.labelled import READINGS, words_of
from microbeat.readers.cells import clean
from microbeat.readers.table import Column

Choice = str | int | Sequence[str | int]

_NOT_SIGNALS = {
    "marker": "mark marker markers event events label labels annotation annotations status trigger "
    "button flag flags",
    "ambient light": "ambient",
    "magnitude or compass": "abs absolute magnitude norm total resultant mag magnetometer",
}
# What makers call the signals that profiles know under other words.
_SYNONYMS = {
    "pulse": r"\b(ppu|puls|cardiac|finger)\b",
    "resp": r"\brsp|atmung",
    "ir": r"^pi$|infrared",
    "red": r"^p?r$",
    "green": r"^p?g$",
    "lead": r"ableitung|(?-i:^v[12]$)",
}
_TURN = re.compile(r"(.+):([1-9]\d?)/([1-9]\d?)")
_LISTED = 12


def named(columns: list[Column], choice: Choice) -> list[Column]:
    """The columns that a user asked for, by name in any letter case or by number from 1."""
    if isinstance(choice, str):
        is_one_name = any(_key(column.name) == _key(choice) for column in columns)
        choice = [choice] if is_one_name else choice.split(",")
    words = [str(choice)] if isinstance(choice, int) else [str(word) for word in choice]
    chosen = [column for word in words for column in _matching(columns, clean(word))]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"name each column once; there are {listing(columns)}")
    return chosen


def choose(
    columns: list[Column], others: dict[Column, str], hints: Sequence[str], most: int | None
) -> tuple[list[Column], str]:
    """The likely signals, at most `most`, and a note on what was left out and why.

    `others` gives the role of columns that are known to be no signal, such as clocks.
    """
    left_out = dict(others)

    def keep(candidates: list[Column], reasons: Iterable[str | None]) -> list[Column]:
        """Drop the candidates that have a reason, unless that is all of them."""
        dropped = {c: why for c, why in zip(candidates, reasons, strict=True) if why}
        if len(dropped) == len(candidates):
            return candidates
        left_out.update(dropped)
        return [column for column in candidates if column not in dropped]

    rest = [column for column in columns if column not in others]
    if not rest:
        raise InputError(f"it has no signal, only {_grouped(others)}; --columns overrides that")
    rest = keep(rest, ("comes seldom" if column.is_seldom else None for column in rest))
    rest = keep(rest, (_role_by_name(column) for column in rest))
    ranks = {column: _rank(column.name, hints) for column in rest}
    for text in (c for c in others if c.is_text and is_named_for([c.name], hints)):
        if all(rank is None for rank in ranks.values()):
            raise InputError(f"column {text.label} holds text, not numbers; see --columns")
    rest = keep(rest, ("name suits less" if ranks[c] is None else None for c in rest))
    rest = keep(rest, ("reference" if column.is_extra else None for column in rest))
    filled = [column.survey.filled for column in rest]
    rest = keep(rest, (_role_by_filling(count, max(filled)) for count in filled))
    rest = keep(rest, (_role_by_values(column) for column in rest))
    rest = keep(rest, (_magnitude(rest[max(i - 3, 0) : i], c) for i, c in enumerate(rest)))
    # Late, because a pulse wave is often called `hr`.
    rest = keep(rest, ("slow reading" if READINGS.intersection(c.words) else None for c in rest))
    changes = [column.survey.changes for column in rest]
    rest = keep(rest, ("slow reading" if 20 * share < max(changes) else None for share in changes))
    fastest_hz = max(column.rate_hz or 0 for column in rest)
    rest = keep(rest, ("lower rate" if (c.rate_hz or 0) < fastest_hz else None for c in rest))
    longest = max(column.length for column in rest)
    rest = keep(rest, ("fewer samples" if c.length < longest else None for c in rest))
    if most is not None and len(rest) > most:
        if ranks[rest[0]] is None:
            raise InputError(
                f"{len(rest)} columns could be the signal ({listing(rest)}) and the profile takes "
                f"{most}; choose with --columns"
            )
        best = sorted(rest, key=lambda column: ranks[column] or 0)[:most]
        rest = keep(rest, (None if c in best else f"the profile takes {most}" for c in rest))
    note = f"columns: {', '.join(column.label for column in rest)}"
    return rest, note + (f"; not {_grouped(left_out)}; --columns overrides" if left_out else "")


def is_named_for(names: Sequence[str], hints: Sequence[str]) -> bool:
    """Whether these names speak for a profile. A lone `x` or `y` does not."""
    ranks = [rank for name in names if (rank := _rank(name, hints)) is not None]
    return len(set(ranks)) > 1 or any(len(hints[rank]) > 1 for rank in ranks)


def listing(columns: list[Column]) -> str:
    labels = [f"{column.number} {column.name}".strip() for column in columns[:_LISTED]]
    return ", ".join(labels) + (", ..." if len(columns) > _LISTED else "")


def _key(name: str) -> str:
    return "".join(re.findall(r"[^\W_]+", clean(name).casefold()))


def _matching(columns: list[Column], word: str) -> list[Column]:
    def without_unit(name: str) -> str:
        return _key(re.sub(r"[(\[].*", "", name))

    for spell in (str, _key, without_unit):
        wanted = word if spell is str else _key(word)
        found = [column for column in columns if wanted and spell(column.name) == wanted]
        if len(found) > 1:
            raise InputError(f"{word!r} fits several columns ({listing(found)}); give a number")
        if found:
            return found
    if (turn := _TURN.fullmatch(word)) and int(turn[2]) <= int(turn[3]):
        return [c.turn(int(turn[2]), int(turn[3])) for c in _matching(columns, turn[1])]
    if span := re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", word):
        by_number = {column.number: column for column in columns}
        numbers = range(int(span[1]), int(span[2] or span[1]) + 1)
        if numbers and all(number in by_number for number in numbers):
            return [by_number[number] for number in numbers]
    raise InputError(f"it has no column {word!r}; there are {listing(columns)}")


def _rank(name: str, hints: Sequence[str]) -> int | None:
    """The place of the first hint that the name fits."""
    name = name.replace("_", " ")
    words = words_of(name) + [
        word for word, other in _SYNONYMS.items() if re.search(other, name, re.I)
    ]
    for rank, hint in enumerate(hints):
        if any(word == hint or (len(hint) >= 3 and word.startswith(hint)) for word in words):
            return rank
    return None


def _role_by_name(column: Column) -> str | None:
    for role, names in _NOT_SIGNALS.items():
        if set(column.words).intersection(names.split()):
            return role
    return None


def _role_by_filling(numbers: float, most: float) -> str | None:
    return "no numbers" if not numbers else "mostly empty" if 2 * numbers <= most else None


def _role_by_values(column: Column) -> str | None:
    if column.survey.levels > 2 and _are_random_digits(column.series[:2000]):
        return "random digits, such as decimals"
    return ("constant", "constant", "digital", None)[column.survey.levels]


def _are_random_digits(values: np.ndarray) -> bool:
    """A spreadsheet that takes a decimal comma for a separator gives the decimals a column."""
    values = values[~np.isnan(values)]
    if len(values) < 100 or values.min() < 0 or values.max() < 9 or (values % 1).any():
        return False
    limit = 10 ** np.ceil(np.log10(values.max() + 1))
    return bool(values.max() >= 0.9 * limit and np.abs(np.diff(values)).mean() > limit / 4)


def _magnitude(axes: list[Column], column: Column) -> str | None:
    if len(axes) < 3 or any(axis.length != column.length for axis in axes):
        return None
    length = np.sqrt(sum(axis.head**2 for axis in axes))
    values = column.head
    return "magnitude" if np.mean(np.abs(length - values) <= 0.01 * length) > 0.9 else None


def _grouped(roles: dict[Column, str]) -> str:
    by_role = defaultdict(list)
    for column in sorted(roles, key=lambda column: column.number):
        by_role[roles[column]].append(column.label)
    return ", ".join(
        f"{', '.join(labels[:_LISTED])}{', ...' * (len(labels) > _LISTED)} ({role})"
        for role, labels in by_role.items()
    )
