"""Tables from the binary formats, each read by its own library."""

import re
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
from microbeat.readers.downsample import downsample, factor_for
from microbeat.readers.table import Column, Progress, Table, held

_SHEET_BLOCK_ROWS = 20_000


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

    def load(channel: int) -> np.ndarray:
        # Segments may differ in gain, so only a single one is read as counts.
        record = wfdb.rdrecord(record_name, channels=[channel], physical=not is_one_part)
        if not is_one_part:
            return record.p_signal[:, 0]
        return np.where(np.isnan(record.dac(return_res=32)), np.nan, record.d_signal)[:, 0]

    columns = [
        Column(index + 1, name or "", partial(load, index), float(header.fs))
        for index, name in enumerate(header.sig_name or [])
    ]
    files.add(header_path.name)
    beside = [str(header_path.with_name(name)) for name in sorted(files)]
    return Table(columns, all_signals=True, files=beside)


def read_edf(path: Path, is_bdf: bool) -> Table:
    import edfio

    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        edf: Any = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
    limits.check_shape(0, len(edf.signals))
    onsets_s = None if edf.is_continuous else _record_onsets_s(edf)

    def load(signal: Any) -> np.ndarray:
        limits.check_shape(edf.num_data_records * signal.samples_per_data_record, 1)
        if onsets_s is None:
            return signal.digital
        starts = np.round((onsets_s - onsets_s[0]) * signal.sampling_frequency).astype(np.int64)
        slots = starts[:, None] + np.arange(signal.samples_per_data_record)
        if slots.min() < 0 or slots.max() - slots.size > limits.MISSING_VALUES:
            raise InputError("its data records are out of order or too far apart")
        values = np.full(slots.max() + 1, np.nan)
        values[slots.ravel()] = signal.digital
        return values

    columns = [
        Column(index + 1, signal.label.strip(), partial(load, signal), signal.sampling_frequency)
        for index, signal in enumerate(edf.signals)
    ]
    notes = [f"warning: {' '.join(str(c.message).split())}" for c in complaints]
    return Table(columns, notes, all_signals=True)


def _record_onsets_s(edf: Any) -> np.ndarray:
    """When each data record of an interrupted EDF+ starts. edfio has no public way to ask."""
    records = edf._timekeeping_signal.digital.reshape(edf.num_data_records, -1)
    return np.array([float(record.tobytes().partition(b"\x14")[0]) for record in records])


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

        if factor == 1:
            samples = fetch(0, sound.frames)
        else:
            samples = downsample(fetch, sound.frames, factor, progress)
        columns = [
            Column(index + 1, "", held(values), float(sound.samplerate))
            for index, values in enumerate(samples.T)
        ]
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
