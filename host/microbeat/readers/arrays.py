"""Named arrays, as NumPy, MATLAB and HDF5 files hold them, with the rate and names beside them."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from microbeat.errors import InputError
from microbeat.readers import limits, preamble
from microbeat.readers.table import Column, Table
from microbeat.series import Series

SIGNAL_KEYS = ("signal", "samples", "frames", "data")
_NAME_KEYS = re.compile(
    r"(?:channel|column|ch|sig|signal)s?(?:_?(?:name|label)s?)?|labels?|names|titles|block\d+_items"
)
_LEAST_ROWS = 16
_SELDOM = 8


@dataclass
class Array:
    shape: tuple[int, ...]
    dtype: np.dtype
    take: Callable[[tuple[slice | int, ...]], np.ndarray]
    """Reads a part of it from the file."""


@dataclass
class Variables:
    """By path, with `/` between a group or a struct and what is in it."""

    arrays: dict[str, Array] = field(default_factory=dict)
    settings: dict[str, object] = field(default_factory=dict)
    """Single numbers and words."""
    lists: dict[str, list[str]] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def add(self, name: str, value: object) -> None:
        """A value that is in memory."""
        array = np.asarray(value)
        if array.dtype.kind in "US" or (array.dtype.kind == "O" and _is_text(array)):
            words = [w.decode(errors="replace") if isinstance(w, bytes) else w for w in array.flat]
            self.lists[name] = [str(word).strip() for word in words]
            if len(words) == 1:
                self.settings[name] = self.lists[name][0]
        elif array.size == 1 and array.dtype.kind in "iuf":
            self.settings[name] = array.item()
        elif array.size:
            self.arrays[name] = Array(array.shape, array.dtype, array.__getitem__)


def _is_text(array: np.ndarray) -> bool:
    return all(isinstance(item, str | bytes) for item in array.flat)


def to_table(variables: Variables) -> Table:
    """Each long array is one or more columns. Beside one named `signal`, others are references."""
    _split_labchart(variables)
    arrays = {name: array for name, array in variables.arrays.items() if _is_series(array)}
    if not arrays:
        raise InputError(_why_no_series(variables))
    lengths = {name: max(array.shape) for name, array in arrays.items()}
    main = next((key for key in SIGNAL_KEYS if key in arrays), None)
    least = min(_LEAST_ROWS, max(lengths.values()))
    used = [n for n in arrays if (lengths[n] == lengths[main] if main else lengths[n] >= least)]
    units = {name: variables.settings.get(f"{name}_units", "") for name in variables.settings}
    rates = preamble.named_rates((n, f"{v} {units[n]}") for n, v in variables.settings.items())
    stated = {name: preamble.nearest_rate_hz(name, rates) for name in used}
    table = Table([], variables.notes, all_signals=bool(main and stated[main]))
    for name in sorted(used, key=lambda name: name != main):
        # One rate cannot be that of arrays of very different lengths.
        longest = max(lengths[other] for other in used if stated[other] == stated[name])
        rate_hz = stated[name] if 2 * lengths[name] > longest else None
        for title, series in _split(name, arrays[name], variables, is_main=name == main):
            column = Column(len(table.columns) + 1, title, series, rate_hz)
            column.is_extra = main not in (None, name)
            column.is_seldom = not rate_hz and _SELDOM * len(series) < max(lengths.values())
            table.columns.append(column)
        limits.check_shape(lengths[name], len(table.columns))
        if np.argmax(arrays[name].shape) and min(arrays[name].shape) > 1:
            table.notes.append(f"{name or 'the array'} holds a channel in each row")
    return table


def _is_series(array: Array) -> bool:
    if array.dtype.names:
        return len(array.shape) == 1 and array.shape[0] > 0
    sides = [side for side in array.shape if side != 1]
    return array.dtype.kind in "iufb" and len(sides) in (1, 2) and 0 not in sides


def _why_no_series(variables: Variables) -> str:
    if variables.notes:
        return f"it holds no series of samples; {variables.notes[0]}"
    if not variables.arrays:
        return "it holds no series of samples; a MATLAB table or object must be saved as a matrix"
    array = max(variables.arrays.values(), key=lambda array: np.prod(array.shape))
    if array.dtype.kind not in "iufb":
        return f"it holds {array.dtype.name} values, not real numbers"
    return f"an array of shape {array.shape} holds no series of samples"


def _split(
    name: str, array: Array, variables: Variables, is_main: bool
) -> list[tuple[str, Series]]:
    length, along = max(array.shape), int(np.argmax(array.shape))
    width = int(np.prod(array.shape)) // length
    limits.check_shape(length, width)

    def series(index: int, key: str | None) -> Series:
        def fetch(start: int, stop: int) -> np.ndarray:
            where: list[slice | int] = [min(index, side - 1) for side in array.shape]
            where[along] = slice(start, stop)
            part = array.take(tuple(where))
            return _real(part[key] if key else part)

        return Series(length, fetch)

    if keys := array.dtype.names:
        return [(key, series(0, key)) for key in keys if array.dtype[key].kind in "iufb"]
    stem = "" if is_main else name
    titles = _titles(name, width, variables) if width > 1 or is_main else None
    if sensor := variables.settings.get(f"{name}/sensor"):
        stem = f"{stem} ({sensor})"
    titles = titles or [f"{stem}_{i + 1}" if stem and width > 1 else stem for i in range(width)]
    return [(title, series(index, None)) for index, title in enumerate(titles)]


def _real(values: np.ndarray) -> np.ndarray:
    return np.array(values, np.float64)


def _titles(name: str, width: int, variables: Variables) -> list[str] | None:
    """A list of as many names as there are channels, on the array itself or beside it."""
    for key, titles in sorted(
        variables.lists.items(), key=lambda item: not item[0].startswith(name)
    ):
        folder, _, last = key.rpartition("/")
        titles = re.split(r"\s*[,;]\s*", titles[0]) if len(titles) == 1 else titles
        if _NAME_KEYS.fullmatch(last.lower()) and name.startswith(folder) and len(titles) == width:
            return titles
    return None


def _as_array(series: Series) -> Array:
    return Array((len(series),), np.dtype(float), lambda where: series[cast(slice, where[0])])


def _split_labchart(variables: Variables) -> None:
    """LabChart writes all channels and blocks end to end in `data`. Its longest block is taken."""
    small = {name: np.array(value) for name, value in variables.settings.items()}
    keys = ("datastart", "dataend", "samplerate")
    for key in set(keys).intersection(variables.arrays):
        small[key] = variables.arrays[key].take((slice(None),))
    if "data" not in variables.arrays or not set(keys) <= set(small):
        return
    titles = variables.lists.get("titles", [""])
    starts, ends, rates = (small[key].reshape(len(titles), -1) for key in keys)
    block = int((ends - starts).max(axis=0).argmax())
    if (blocks := starts.shape[1]) > 1:
        variables.notes.append(
            f"warning: only block {block + 1}, the longest of {blocks}, was read"
        )
    ((_, data),) = _split("data", variables.arrays["data"], Variables(), is_main=False)
    variables.arrays, variables.settings = {}, {}
    for title, start, end, rate_hz in zip(
        titles, *(a[:, block] for a in (starts, ends, rates)), strict=True
    ):
        if start > 0:
            variables.arrays[title or "data"] = _as_array(data.part(int(start) - 1, int(end)))
            variables.add(f"{title or 'data'}/fs", rate_hz)
