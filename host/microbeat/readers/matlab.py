"""MATLAB files before version 7.3. SciPy reads only whole arrays, so it gets a copy of the file
in which each large one is a number that stands for it."""

import io
import shutil
import struct
import tempfile
import warnings
import weakref
from pathlib import Path
from typing import IO, Any

import numpy as np

from microbeat.readers import limits
from microbeat.readers.arrays import Array, Variables, to_table
from microbeat.readers.decoding import Section
from microbeat.readers.table import Table

_LARGE_BYTES = 1 << 16
_MOST_ITEMS, _DEEPEST = 4096, 8
_STAND_IN = -7.25e299
"""A stand-in is a row of this and the array's place among the large ones."""
_HEADER_BYTES = 128
_INT32, _DOUBLE, _MATRIX, _COMPRESSED = 5, 9, 14, 15
_TYPES = dict(zip((*range(1, 8), 9, 12, 13), "bBhHiIfdqQ", strict=True))
_NESTING_CLASSES, _NUMERIC_CLASSES = range(1, 4), range(6, 16)
_COMPLEX_FLAG = 0x800
_TYPES_OF_4 = ("f8", "f4", "i4", "i2", "u2", "u1")


def is_matlab(head: bytes) -> bool:
    return _is_version_5(head) or bool(_order_of_version_4(head))


def _is_version_5(head: bytes) -> bool:
    return head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI")


def _order_of_version_4(head: bytes) -> str:
    """It has no signature: a type, a shape, a flag, and a name that ends in a zero."""
    for order in "<>" if len(head) > 22 else "":
        kind, rows, columns, is_complex, letters = struct.unpack_from(f"{order}5I", head)
        name = head[20 : 20 + letters]
        is_named = name[:-1].decode("latin-1").isidentifier() and name.endswith(b"\0")
        if kind < 1053 and max(rows, columns) < 2**31 and is_complex < 2 and is_named:
            return order
    return ""


def read_matlab(path: Path, head: bytes) -> Table:
    from scipy.io import loadmat

    with open(path, "rb") as stream:
        if _is_version_5(head):
            large = _LargeArrays("<" if head[126:128] == b"IM" else ">")
            copy = stream.read(_HEADER_BYTES) + large.without_them(stream)
        else:
            large = _LargeArrays(_order_of_version_4(head))
            copy = large.without_them_in_4(stream)
    variables = Variables()

    def add(name: str, value: Any, depth: int) -> None:
        if not isinstance(value, np.ndarray) or depth > _DEEPEST:
            return
        if value.dtype.names or value.dtype.kind == "O":
            items = list(value.flat)
            if items and all(isinstance(i, np.ndarray) and i.dtype.kind == "U" for i in items):
                variables.add(name, ["".join(item.flat) for item in items])
                return
            if len(items) > _MOST_ITEMS:
                variables.notes.append(f"warning: read only the first {_MOST_ITEMS:,} of {name}")
            for number, item in enumerate(items[:_MOST_ITEMS], 1):
                stem = f"{name}/{number}" if len(items) > 1 else name
                for key in value.dtype.names or [""]:
                    add(f"{stem}/{key}".rstrip("/"), item[key] if key else item, depth + 1)
        elif value.shape == (1, 2) and value.dtype.kind == "f" and value.item(0) == _STAND_IN:
            variables.arrays[name] = large.arrays[int(value.item(1))]
        else:
            variables.add(name, value)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, value in loadmat(io.BytesIO(copy)).items():
            if not name.startswith("__") and name != "None":
                add(name, value, 0)
    return to_table(variables)


class _LargeArrays:
    """Moves them to a temporary file as it copies the rest."""

    def __init__(self, order: str) -> None:
        self.arrays: list[Array] = []
        self._order = order
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def without_them(self, stream: IO[bytes]) -> bytes:
        """Version 5 is a row of tagged elements, and so is the inside of a struct or a cell."""
        parts = []
        while len(tag := stream.read(8)) == 8:
            kind, size = self._unpack("2I", tag)
            if kind == _COMPRESSED:
                parts.append(self.without_them(Section(stream, size, inflate=True).reader()))
            elif kind == _MATRIX and size > _LARGE_BYTES:
                parts.append(self._tagged(_MATRIX, self._matrix(Section(stream, size).reader())))
            else:
                parts.append(self._element(stream, tag))
        return b"".join(parts)

    def without_them_in_4(self, stream: IO[bytes]) -> bytes:
        parts = []
        while len(header := stream.read(20)) == 20:
            kind, rows, columns, is_complex, letters = self._unpack("5I", header)
            name, dtype = stream.read(letters), self._order + _TYPES_OF_4[kind // 10 % 10]
            size = rows * columns * np.dtype(dtype).itemsize << is_complex
            if size > _LARGE_BYTES and kind % 10 == 0 and not is_complex:
                header = struct.pack(f"{self._order}5I", kind // 100 * 100, 1, 2, 0, letters)
                parts += [header, name, self._moved(stream, size, dtype, (rows, columns))]
            else:
                parts += [header, name, stream.read(size)]
        return b"".join(parts)

    def _matrix(self, stream: IO[bytes]) -> bytes:
        flags = self._element(stream, stream.read(8))
        (word,) = self._unpack("I", flags[8:12])
        if word & 255 in _NESTING_CLASSES:
            return flags + self.without_them(stream)
        if word & 255 not in _NUMERIC_CLASSES or word & _COMPLEX_FLAG:
            return flags + stream.read()
        sides, name = (self._element(stream, stream.read(8)) for _ in range(2))
        shape = np.frombuffer(sides[8:][: self._unpack("I", sides[4:8])[0]], f"{self._order}i4")
        kind, size = self._unpack("2I", stream.read(8))
        stand_in = self._moved(stream, size, self._order + _TYPES[kind], tuple(shape.tolist()))
        stream.read()
        row = self._tagged(_INT32, struct.pack(f"{self._order}2i", 1, 2))
        return flags + row + name + self._tagged(_DOUBLE, stand_in)

    def _moved(self, stream: IO[bytes], size: int, dtype: str, shape: tuple[int, ...]) -> bytes:
        offset = self._file.seek(0, 2)
        limits.check_bytes(offset + size)
        shutil.copyfileobj(Section(stream, size).reader(), self._file)
        self._file.flush()

        def take(where: tuple[slice | int, ...]) -> np.ndarray:
            # A mapping keeps in memory what it has touched, so each part gets a new one.
            return np.memmap(self._file, dtype, "r", offset, shape, "F")[where]

        self.arrays.append(Array(shape, np.dtype(dtype), take))
        return struct.pack(f"{self._order}2d", _STAND_IN, len(self.arrays) - 1)

    def _element(self, stream: IO[bytes], tag: bytes) -> bytes:
        """Up to four bytes lie in the tag itself; more are padded to eight."""
        kind, size = self._unpack("2I", tag)
        return tag if kind >> 16 else tag + stream.read(size + -size % 8)

    def _tagged(self, kind: int, content: bytes) -> bytes:
        return struct.pack(f"{self._order}2I", kind, len(content)) + content

    def _unpack(self, layout: str, data: bytes) -> tuple[int, ...]:
        return struct.unpack(self._order + layout, data)
