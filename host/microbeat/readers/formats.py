"""Tables from the binary formats, each read by its own library."""

import logging
import re
import struct
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time, timedelta
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from microbeat.errors import InputError
from microbeat.readers import limits
from microbeat.readers.decoding import Section
from microbeat.readers.downsample import downsample, factor_for
from microbeat.readers.table import Column, Progress, Table
from microbeat.series import Series, Store, held, place, row_numbers

_SHEET_BLOCK_ROWS = 20_000
_PIECE_BYTES = 1 << 21
_ACQ_VERSIONS = range(30, 256)


def read_wfdb(header_path: Path) -> Table:
    import wfdb

    record_name = str(header_path.resolve().with_suffix(""))
    header = wfdb.rdheader(record_name, rd_segments=True)
    limits.check_shape(header.sig_len or 0, header.n_sig)
    parts = [part for part in getattr(header, "segments", [header]) if part]
    is_one_part = len(parts) == 1
    files = {name for part in parts for name in part.file_name or () if name != "~"}
    for name in files:
        if not header_path.with_name(name).is_file():
            raise InputError(f"its signal file {name} is not beside it")

    def fetch(channel: int, start: int, stop: int | None) -> np.ndarray:
        if start == stop:
            return np.empty(0)
        # Segments may differ in gain, so only a single one is read as counts.
        record = wfdb.rdrecord(record_name, start, stop, [channel], physical=not is_one_part)
        if not is_one_part:
            return record.p_signal[:, 0]
        return np.where(np.isnan(record.dac(return_res=32)), np.nan, record.d_signal)[:, 0]

    def series(channel: int) -> Series:
        length = header.sig_len
        return Series(length, partial(fetch, channel)) if length else held(fetch(channel, 0, None))

    columns = [
        Column(index + 1, name or "", series(index), float(header.fs))
        for index, name in enumerate(header.sig_name or [])
    ]
    files.add(header_path.name)
    beside = [str(header_path.with_name(name)) for name in sorted(files)]
    return Table(columns, all_signals=True, files=beside)


def read_edf(path: Path, is_bdf: bool) -> Table:
    """edfio is handed the header and a few records at a time, since it keeps what it has read."""
    import edfio

    with open(path, "rb") as stream:
        header = stream.read(256)
        limits.check_shape(0, count := int(header[252:256]))
        header += stream.read(256 * count)
    sizes = header[256 + 216 * count : 256 + 224 * count]
    record_bytes = (2 + is_bdf) * sum(int(sizes[at : at + 8]) for at in range(0, len(sizes), 8))
    records, stated = (path.stat().st_size - len(header)) // record_bytes, int(header[236:244])
    per_piece = _PIECE_BYTES // record_bytes + 1
    if not records:
        raise InputError("it holds no samples")

    def pieces(first: int, stop: int) -> Iterator[Any]:
        for start in range(first, stop, per_piece):
            taken = min(per_piece, stop - start)
            with open(path, "rb") as stream, warnings.catch_warnings():
                warnings.simplefilter("ignore")
                stream.seek(len(header) + start * record_bytes)
                data = (
                    header[:236]
                    + b"%-8d" % taken
                    + header[244:]
                    + stream.read(taken * record_bytes)
                )
                piece = (edfio.read_bdf if is_bdf else edfio.read_edf)(
                    data, header_encoding="latin-1"
                )
            yield piece

    onsets_s = None
    if header[192:197].endswith(b"+D"):
        onsets_s = np.concatenate([_record_onsets_s(piece) for piece in pieces(0, records)])

    def series(index: int, size: int, rate_hz: float) -> Series:
        def fetch(start: int, stop: int) -> np.ndarray:
            parts = [
                piece.signals[index].digital for piece in pieces(start // size, -(-stop // size))
            ]
            return np.concatenate([[], *parts])[start % size :][: stop - start]

        if onsets_s is None:
            return Series(records * size, fetch)
        starts = np.round((onsets_s - onsets_s[0]) * rate_hz).astype(np.int64)
        if (np.diff(starts) < size - 1).any() or starts[
            -1
        ] > records * size + limits.MISSING_VALUES:
            raise InputError("its data records are out of order or too far apart")
        rows = row_numbers(records * size)
        slots = rows.map(lambda row: starts[row.astype(int) // size] + row % size)
        return place(Series(len(rows), fetch).map(lambda values: values[:, None]), slots).column(0)

    columns = [
        Column(i + 1, s.label.strip(), series(i, s.samples_per_data_record, rate_hz), rate_hz)
        for i, s in enumerate(next(pieces(0, 1)).signals)
        for rate_hz in [s.sampling_frequency]
    ]
    notes = [f"warning: its header counts {stated:,} data records, but it holds {records:,}"]
    return Table(columns, notes if stated != records else [], all_signals=True)


def _record_onsets_s(edf: Any) -> np.ndarray:
    """When each data record of an interrupted EDF+ starts. edfio has no public way to ask."""
    records = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    return np.array([float(record.tobytes().partition(b"\x14")[0]) for record in records])


def is_acq(head: bytes) -> bool:
    """AcqKnowledge has no signature: a spare word, a version and the header's length."""
    for order in "<>" if len(head) > 256 else "":
        version, header_bytes = struct.unpack_from(f"{order}2i", head, 2)
        if version in _ACQ_VERSIONS and 100 < header_bytes < 1 << 20:
            return True
    return False


def read_acq(path: Path) -> Table:
    import bioread

    logging.getLogger("bioread").setLevel(logging.CRITICAL)
    with open(path, "rb") as stream:
        reader = bioread.reader_for_streaming(stream)
        if reader.datafile is None:
            raise InputError("it looks like an AcqKnowledge file, but its header is damaged")
        channels = reader.datafile.channels
        limits.check_shape(max(channel.point_count for channel in channels), len(channels))
        stores = [Store(1) for _ in channels]
        if reader.is_compressed:
            # bioread would unpack a whole channel at once.
            headers = reader.channel_compression_headers
            for channel, header, store in zip(channels, headers, stores, strict=True):
                stream.seek(header.compressed_data_offset)
                samples = Section(stream, header.compressed_data_len, inflate=True).reader()
                while data := samples.read(_PIECE_BYTES):
                    store.append([np.frombuffer(data, channel.dtype)])
        else:
            for buffers in reader.stream():
                for store, buffer in zip(stores, buffers, strict=True):
                    store.append([buffer.buffer])
    columns = [
        Column(index + 1, channel.name.strip(), store.column(0), channel.samples_per_second)
        for index, (channel, store) in enumerate(zip(channels, stores, strict=True))
    ]
    return Table(columns, all_signals=True)


def read_sound(path: Path, given_hz: float | None, progress: Progress) -> Table:
    import soundfile

    with soundfile.SoundFile(path) as sound:
        factor = factor_for(given_hz or sound.samplerate)
        limits.check_shape(sound.frames // factor, sound.channels)
        if not sound.frames:
            raise InputError("it holds no samples")
        # Whole counts stay whole; 32-bit samples are read as 24-bit ones with a fraction.
        bits = re.fullmatch(r"PCM_[SU]?(\d+)", sound.subtype)
        full_scale = 2.0 ** (min(int(bits[1]), 24) - 1) if bits else 1.0

        def fetch(start: int, stop: int) -> np.ndarray:
            sound.seek(start)
            return sound.read(stop - start, always_2d=True) * full_scale

        rows = Series(sound.frames, fetch)
        rows = rows.stored() if factor == 1 else downsample(rows, factor, progress).rows()
        rate_hz = float(sound.samplerate)
        columns = [Column(i + 1, "", rows.column(i), rate_hz) for i in range(sound.channels)]
    return Table(columns, all_signals=True, reduced_by=factor)


def zip_members(path: Path) -> list[str]:
    with zipfile.ZipFile(path) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        return archive.namelist()


def read_workbook(path: Path, progress: Progress) -> Table:
    """The longest sheet, passed through the text reader so that both follow the same rules."""
    import openpyxl

    from microbeat.readers.text import parse_text

    with open(path, "rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
        sheets = [s for s in book.worksheets if s.sheet_state == "visible"] or book.worksheets
        for sheet in sheets if len(sheets) > 1 else []:
            if sheet.max_row is None and next(sheet.iter_rows(), None):
                sheet.calculate_dimension(force=True)
        sheet = max(sheets, key=lambda sheet: sheet.max_row or 0)
        table = parse_text(_sheet_blocks(sheet, progress))
    table.notes = [note for note in table.notes if not note.startswith("table:")]
    if len(book.worksheets) > 1:
        table.notes.insert(0, f"sheet: {sheet.title}, the longest of {len(book.worksheets)}")
    return table


def _sheet_blocks(sheet: Any, progress: Progress) -> Iterator[str]:
    total, done = sheet.max_row, 0
    # Some writers state a wrong size, and openpyxl would stop there.
    sheet.reset_dimensions()
    rows = sheet.iter_rows(values_only=True)
    while block := list(islice(rows, _SHEET_BLOCK_ROWS)):
        yield "".join("\t".join(map(_cell_text, row)) + "\n" for row in block)
        done += len(block)
        progress(done / max(total or 0, done))


def _cell_text(value: object) -> str:
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())
