"""Files of named arrays, each opened by its own library: NumPy's and HDF5."""

import io
import shutil
import tempfile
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
_NPY_HEADER_BYTES = 64


def read_npy(path: Path) -> Table | Frames:
    array = _mapped(path)
    return from_stack(array, None) if len(array.shape) > 2 else to_table(Variables({"": array}))


def read_npz(path: Path) -> Table | Frames:
    variables = Variables()
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            name = member.filename.removesuffix(".npy")
            with io.BufferedReader(archive.open(member)) as stream:  # type: ignore[type-var]
                if b"'|O'" in stream.peek(_NPY_HEADER_BYTES)[:_NPY_HEADER_BYTES]:
                    variables.notes.append(f"left out {name}: pickled objects are not loaded")
                elif member.file_size < _SMALL_BYTES:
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
