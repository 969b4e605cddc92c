"""What every format is read into, before columns and rate are chosen."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from microbeat.labelled import words_of
from microbeat.series import Series

Progress = Callable[[float], None]

HEAD_ROWS = 200_000
_SURVEYED_STRETCHES = 8


class Survey(NamedTuple):
    filled: float
    """The share of the rows that hold a number."""
    levels: int
    """How many different numbers there are, counted up to 3."""
    changes: float
    """The share of the numbers that differ from the one before."""


@dataclass(eq=False)
class Column:
    """Columns of one length stand beside each other, so one may be the other's clock."""

    number: int
    """From 1, as --columns counts."""
    name: str
    """Empty if the file gives none."""
    source: Series
    rate_hz: float | None = None
    """As the file's header states it."""
    is_date: bool = False
    """The values are seconds, read from dates or times of day."""
    is_text: bool = False
    is_extra: bool = False
    """Stored beside the signal, so it is used only if its name is asked for."""
    is_seldom: bool = False
    """It is a label that comes far less often than another."""
    turns: int = 0
    """How many signals the user has said share the column that this one is from."""
    flaw: str = ""
    """Why it cannot be trusted as a signal, if the reader has found a reason."""

    @property
    def length(self) -> int:
        return len(self.source)

    @property
    def series(self) -> Series:
        """With NaN where a value is missing."""
        return self.source.map(lambda v: np.where(np.isinf(v), np.nan, v))

    @property
    def values(self) -> np.ndarray:
        return self.series.whole()

    @property
    def head(self) -> np.ndarray:
        return self.series[:HEAD_ROWS]

    @cached_property
    def survey(self) -> Survey:
        """Of the whole column if it is short, and else of stretches from all over it."""
        if self.length <= HEAD_ROWS:
            values = self.head
        else:
            rows = HEAD_ROWS // _SURVEYED_STRETCHES
            starts = np.linspace(0, self.length - rows, _SURVEYED_STRETCHES).astype(int).tolist()
            values = np.concatenate([self.series[start : start + rows] for start in starts])
        known = values[~np.isnan(values)]
        if not len(known):
            return Survey(0, 0, 0)
        low, high = known.min(), known.max()
        levels = 1 + int(low < high) + int(((low < known) & (known < high)).any())
        return Survey(
            len(known) / len(values), levels, np.count_nonzero(np.diff(known)) / len(known)
        )

    def turn(self, which: int, turns: int) -> "Column":
        """Every `turns`th value, from the `which`th, where that many signals share the column."""
        part = self.source.part(which - 1, self.length // turns * turns, turns)
        return replace(self, name=f"{self.label}:{which}/{turns}", source=part, turns=turns)

    @property
    def label(self) -> str:
        return self.name or str(self.number)

    @property
    def words(self) -> list[str]:
        return words_of(self.name)


@dataclass
class Table:
    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    all_signals: bool = False
    """The format keeps time apart, so no column is a clock or a counter."""
    reduced_by: int = 1
    """The reader has already divided the rate by this."""
    files: list[str] = field(default_factory=list)
    """Other files that belong to the recording."""
    are_takes: bool = False
    """The columns were recorded at different times, so only one can be used."""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
