"""NumPy's .npy and .npz files."""

from pathlib import Path

import numpy as np

from microbeat.errors import InputError
from microbeat.readers import limits
from microbeat.readers.frames import Frames, from_stack
from microbeat.readers.table import Column, Table, held

_SIGNAL_KEYS = ("signal", "samples", "frames", "data")
_RATE_KEYS = ("rate_hz", "rate", "fs", "sampling_rate", "sample_rate", "fps")
_NAME_KEYS = ("channels", "columns")


def read_npy(path: Path) -> Table | Frames:
    array = np.load(path, mmap_mode="r")
    if array.ndim > 2:
        return from_stack(array, None)
    return Table(_numbered(_split(array, ""), None))


def read_npz(path: Path) -> Table | Frames:
    """`signal` or else the largest array, with other arrays of its length as further columns."""
    with np.load(path) as archive:
        arrays = {key: np.asarray(archive[key]) for key in archive.files}
    if not arrays:
        raise InputError("it holds no arrays")
    rates = [arrays.pop(key) for key in _RATE_KEYS if key in arrays and arrays[key].size == 1]
    rate_hz = float(rates[0].item()) if rates else None
    known_key = next((key for key in _SIGNAL_KEYS if key in arrays), None)
    main_key = known_key or max(arrays, key=lambda key: arrays[key].size)
    main = arrays[main_key]
    if main.ndim > 2:
        return from_stack(main, rate_hz)

    parts = _split(main, "" if known_key else main_key)
    names = next((arrays[key].ravel() for key in _NAME_KEYS if key in arrays), np.empty(0))
    if len(names) == len(parts):
        parts = [(str(name), values) for name, (_, values) in zip(names, parts, strict=True)]
    signals = len(parts)
    for key, array in arrays.items():
        if key != main_key and array.shape[:1] == main.shape[:1] and array.dtype.kind in "iuf":
            parts += _split(array, key) if array.ndim <= 2 and key not in _NAME_KEYS else []
    columns = _numbered(parts, rate_hz)
    for column in columns[signals:]:
        column.is_extra = known_key is not None
    return Table(columns, all_signals=bool(known_key and rate_hz))


def _split(array: np.ndarray, name: str) -> list[tuple[str, np.ndarray]]:
    if array.dtype.names and array.ndim == 1:
        return [part for key in array.dtype.names for part in _split(array[key], key)]
    if array.dtype.kind not in "iufb":
        raise InputError(f"it holds {array.dtype.name} values, not real numbers")
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"an array of shape {array.shape} holds no series of samples")
    if array.ndim == 1:
        return [(name, array)]
    if array.shape[1] > array.shape[0]:
        raise InputError(f"its shape is {array.shape}; save it as (samples, channels)")
    limits.check_shape(*array.shape)
    is_numbered = name and array.shape[1] > 1
    return [(f"{name}_{i + 1}" if is_numbered else name, row) for i, row in enumerate(array.T)]


def _numbered(parts: list[tuple[str, np.ndarray]], rate_hz: float | None) -> list[Column]:
    limits.check_shape(len(parts[0][1]), len(parts))
    return [Column(i + 1, name, held(values), rate_hz) for i, (name, values) in enumerate(parts)]
