"""Files of named arrays, each opened by its own library: NumPy's, MATLAB's and HDF5."""

import shutil
import struct
import tempfile
import warnings
import weakref
import zipfile
from pathlib import Path
from typing import IO, Any

import numpy as np

from microbeat.readers import preamble
from microbeat.readers.arrays import SIGNAL_KEYS, Array, Variables, to_table
from microbeat.readers.frames import Frames, from_stack
from microbeat.readers.table import Table

HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
_SMALL_BYTES = 1 << 22
_SMALL_VALUES = 4096
_DEEPEST = 8


def read_npy(path: Path) -> Table | Frames:
    array = _mapped(path)
    return from_stack(array, None) if len(array.shape) > 2 else to_table(Variables({"": array}))


def read_npz(path: Path) -> Table | Frames:
    variables = Variables()
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with archive.open(member) as stream:
                if member.file_size < _SMALL_BYTES:
                    variables.add(name, np.lib.format.read_array(stream))
                else:
                    variables.arrays[name] = _unpacked(stream)
    arrays = variables.arrays
    largest = max(arrays, key=lambda key: np.prod(arrays[key].shape), default="")
    main = arrays.get(next((key for key in SIGNAL_KEYS if key in arrays), largest))
    if main and len(main.shape) > 2:
        rates = preamble.named_rates(variables.settings.items())
        return from_stack(main, preamble.nearest_rate_hz("", rates))
    return to_table(variables)


def _mapped(path: Path) -> Array:
    array = np.load(path, mmap_mode="r")
    # A mapping keeps in memory what it has touched, so each part gets a new one.
    return Array(array.shape, array.dtype, lambda where: np.load(path, mmap_mode="r")[where])


def _unpacked(stream: IO[bytes]) -> Array:
    folder = tempfile.mkdtemp()
    try:
        with open(path := Path(folder, "array.npy"), "wb") as copy:
            shutil.copyfileobj(stream, copy)
        array = _mapped(path)
    except BaseException:
        shutil.rmtree(folder)
        raise
    weakref.finalize(array, shutil.rmtree, folder, ignore_errors=True)
    return array


def is_matlab(head: bytes) -> bool:
    """Version 4 has no signature: a type, a shape, a flag, and a name that ends in a zero."""
    if head.startswith(b"MATLAB") and head[126:128] in (b"IM", b"MI"):
        return True
    for order in "<>" if len(head) > 22 else "":
        kind, rows, columns, is_complex, letters = struct.unpack_from(f"{order}5I", head)
        name = head[20 : 20 + letters]
        is_named = name[:-1].decode("latin-1").isidentifier() and name.endswith(b"\0")
        if kind < 1053 and max(rows, columns) < 2**31 and is_complex < 2 and is_named:
            return True
    return False


def read_matlab(path: Path) -> Table:
    from scipy.io import loadmat

    variables = Variables()

    def add(name: str, value: Any, depth: int) -> None:
        if not isinstance(value, np.ndarray) or depth > _DEEPEST:
            return
        if value.dtype.names or value.dtype.kind == "O":
            items = list(value.flat)
            if items and all(isinstance(i, np.ndarray) and i.dtype.kind == "U" for i in items):
                variables.add(name, ["".join(item.flat) for item in items])
                return
            for number, item in enumerate(items[:_SMALL_VALUES], 1):
                stem = f"{name}/{number}" if len(items) > 1 else name
                for key in value.dtype.names or [""]:
                    add(f"{stem}/{key}".rstrip("/"), item[key] if key else item, depth + 1)
        else:
            variables.add(name, value)

    with open(path, "rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for name, value in loadmat(stream).items():
            if not name.startswith("__") and name != "None":
                add(name, value, 0)
    return to_table(variables)


def read_hdf5(path: Path) -> Table:
    """Also MATLAB's version 7.3, which stores words as numbers and cells as references."""
    import h5py

    variables = Variables()
    file = h5py.File(path, "r")

    def is_text(node: Any) -> bool:
        return bool(np.array_equal(node.attrs.get("MATLAB_class"), b"char"))

    def lines(node: Any) -> list[str]:
        return ["".join(map(chr, row)) for row in np.atleast_2d(node[()]).T]

    def add(name: str, node: Any, depth: int = 0) -> None:
        for key in node.attrs:
            if not key.startswith("MATLAB_") and node.attrs.get_id(key).shape is not None:
                variables.add(f"{name}/{key}".lstrip("/"), node.attrs[key])
        # A dataset that is stored elsewhere must not make the library open other files.
        if not isinstance(node, h5py.Dataset) or node.external or node.is_virtual or not node.size:
            return
        if node.size > _SMALL_VALUES:
            variables.arrays[name] = Array(node.shape, node.dtype, node.__getitem__)
        elif is_text(node):
            variables.add(name, lines(node))
        elif h5py.check_ref_dtype(node.dtype) is None:
            variables.add(name, node[()])
        elif depth < 2:
            cells = [file[reference] for reference in np.ravel(node[()]) if reference]
            if all(map(is_text, cells)):
                variables.add(name, ["".join(lines(cell)) for cell in cells])
            for number, cell in enumerate(cells, 1):
                add(f"{name}/{number}", cell, depth + 1)

    add("", file)
    file.visititems(lambda name, node: None if name.startswith("#") else add(name, node))
    table = to_table(variables)
    table.notes = [] if file.userblock_size else table.notes
    return table
