"""Columns that are not what they seem: parts of one number, or a wave with readings in it."""

from dataclasses import replace

import numpy as np

from microbeat.readers.clock import as_clock
from microbeat.readers.table import Column, Table, counted
from microbeat.series import Store

_JUDGED_ROWS = 10_000
_LEAST_SIGNS = 8
_BYTE = 256
_BASES = (10, 100, _BYTE, 1000)
_MOST_COLUMNS = 32
_READINGS = (30, 250)


def mended(table: Table) -> Table:
    if table.all_signals:
        return table
    columns, notes = list(table.columns), list(table.notes)
    if len(columns) == 1:
        columns[0] = _without_readings(columns[0], notes)
    elif len(columns) <= _MOST_COLUMNS:
        columns = _joined(list(map(as_clock, columns)), notes)
    return replace(table, columns=columns, notes=notes)


def _joined(columns: list[Column], notes: list[str]) -> list[Column]:
    """Bytes, digits, or thousands and the rest: the one steps whenever the other runs over."""
    heads = {column: np.nan_to_num(column.series[:_JUDGED_ROWS]) for column in columns}
    for index, low in enumerate(columns):
        values = heads[low]
        base = next((base for base in _BASES if values.max(initial=0) < base), _BASES[-1])
        carries = -np.rint(np.diff(values) / base)
        if (values < 0).any() or (values >= base).any() or np.count_nonzero(carries) < _LEAST_SIGNS:
            continue
        for high in columns[max(index - 1, 0) : index + 2]:
            if high is low or high.length != low.length or (values % 1).any():
                continue
            steps = np.diff(heads[high])
            moves = (steps != 0) | (carries != 0)
            is_both_ways = carries.min() < 0 < carries.max()
            if is_both_ways and np.mean((steps - carries)[moves] % base == 0) > 0.6:
                notes.append(f"columns {high.label} and {low.label} are the parts of one number")
                columns[index] = _whole(high, low, base)
                return _joined([column for column in columns if column is not high], notes)
    return columns


def _whole(high: Column, low: Column, base: int) -> Column:
    is_signed = base == _BYTE and np.nanmax(np.abs(np.diff(high.head))) > base / 2

    def whole(upper: np.ndarray, lower: np.ndarray) -> np.ndarray:
        return (upper - base * (is_signed & (upper >= base / 2))) * base + lower

    return replace(low, name=low.name or high.name, source=high.series.map(whole, low.series))


def _without_readings(column: Column, notes: list[str]) -> Column:
    """A sketch may print the heart rate between its samples, with no label."""
    values = column.series[:_JUDGED_ROWS]
    values = values[~np.isnan(values)]
    if len(values) < 200:
        return column
    reach = 8 * max(float(np.percentile(np.abs(np.diff(values)), 75)), 1)

    def is_reading(block: np.ndarray) -> np.ndarray:
        steps = np.diff(block, prepend=block[:1], append=block[-1:])
        back, sizes = np.abs(steps[:-1] + steps[1:]), np.abs(steps[1:])
        is_alone = (back < sizes / 2) & (sizes > reach)
        return is_alone & (block >= _READINGS[0]) & (block <= _READINGS[1])

    rows = np.flatnonzero(is_reading(values))
    if len(rows) < _LEAST_SIGNS:
        return column
    wave, spacing = np.delete(values, rows), np.diff(rows)
    is_outside = values[rows].max() < wave.min() or values[rows].min() > wave.max()
    is_regular = np.mean(np.abs(spacing / np.median(spacing) - 1) < 0.25) > 0.8
    # A spike rides on the wave, so its height is steadier than its value.
    is_own = np.std(values[rows]) < np.std(values[rows] - values[rows - 1]) / 2
    if not (is_outside and is_regular and is_own and np.median(spacing) > 2):
        return column
    store, marks = Store(1), column.series.map(is_reading, margin=1)
    for span in marks.spans():
        store.append([column.series[span][marks[span] == 0]])
    notes.append(
        f"warning: left out {counted(column.length - store.length, 'number')} such as "
        f"{values[rows[0]]:g}, which look like readings printed between the samples"
    )
    return replace(column, source=store.column(0))
