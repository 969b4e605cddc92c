"""What every format is read into, before columns and rate are chosen."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

Progress = Callable[[float], None]


@dataclass(eq=False)
class Column:
    number: int
    """From 1, as --columns counts."""
    name: str
    """Empty if the file gives none."""
    load: Callable[[], np.ndarray]
    rate_hz: float | None = None
    """As the file's header states it."""
    is_date: bool = False
    """The values are seconds, read from dates or times of day."""
    is_text: bool = False
    is_extra: bool = False
    """Stored beside the signal, so it is used only if its name is asked for."""

    @cached_property
    def values(self) -> np.ndarray:
        """float64, with NaN where a value is missing."""
        values = np.asarray(self.load(), np.float64)
        return np.where(np.isinf(values), np.nan, values) if np.isinf(values).any() else values

    @property
    def label(self) -> str:
        return self.name or str(self.number)

    @property
    def words(self) -> list[str]:
        """The name's runs of letters in lower case; `accX_2 (g)` gives acc, x, g."""
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", self.name)
        return re.findall(r"[^\W\d_]+", spaced.casefold())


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


def held(values: np.ndarray) -> Callable[[], np.ndarray]:
    """A loader for values that are already in memory."""
    return lambda: values


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
