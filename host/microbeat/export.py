"""Events in the forms that other tools take: Kubios, WFDB and pandas."""

import io
import math
import re
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.types import is_bool

from microbeat.analysis import Phase
from microbeat.analysis.shortage import require_count
from microbeat.analysis.timeline import of_kind
from microbeat.errors import InputError
from microbeat.events import Event
from microbeat.output import StrPath, atomic_write, spreadsheet_safe

__all__ = ["to_dataframe", "write_kubios", "write_table", "write_wfdb"]

_TEXT_FIELDS = ("kind", "state", "reason", "rhythm", "breath_reason")
_WHOLE_FIELDS = ("quality", "channel", "amplitude", "slope")
_DTYPES = (
    dict.fromkeys(_TEXT_FIELDS, "string")
    | dict.fromkeys(_WHOLE_FIELDS, "Int64")
    | {"premature": "boolean"}
)
_XLSX_ROWS = 1_048_575
_CONTROL = re.compile(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]")


def write_kubios(events: Sequence[Event], path: StrPath, *, inputs: Iterable[StrPath] = ()) -> None:
    """Write the trusted intervals in milliseconds, one a line: Kubios HRV's RR text file.

    Like the other writers, it leaves the file whole or absent, and refuses to replace `inputs`.
    """
    intervals = [e.interval_ms for e in of_kind(events, "beat") if e.interval_ms]
    require_count(len(intervals), 1, "trusted intervals")
    with atomic_write(path, inputs) as file:
        file.writelines(f"{interval:.1f}\n" for interval in intervals)


def write_wfdb(
    events: Sequence[Event], path: StrPath, rate_hz: float = 1000, *, inputs: Iterable[StrPath] = ()
) -> None:
    """Write a WFDB annotation file, such as `night.beat`, in samples at `rate_hz`.

    A beat is `N`, or `Q` if no trusted interval touches it, with its quality as `num`. A
    premature one is `Q` with that word as its note, since where it arose is unknown. A change of
    state is `~`. Breaths, pauses, apnoeas and gaps are comments.
    """
    import wfdb

    if not 0 < rate_hz < math.inf:
        raise InputError(f"rate_hz must be positive, not {rate_hz}")
    marks = sorted(mark for mark in _annotations(events) if mark[0] >= 0)
    require_count(len(marks), 1, "events to annotate")
    times_ms, symbols, qualities, notes = zip(*marks, strict=True)
    # wfdb picks the file's name itself, and refuses most.
    with tempfile.TemporaryDirectory() as folder:
        wfdb.wrann(
            "record",
            "beat",
            np.rint(np.array(times_ms) * rate_hz / 1000).astype(np.int64),
            symbol=list(symbols),
            num=np.array(qualities),
            aux_note=list(notes),
            fs=rate_hz,
            write_dir=folder,
        )
        with atomic_write(path, inputs, binary=True) as file:
            file.write(Path(folder, "record.beat").read_bytes())


def _annotations(events: Sequence[Event]) -> Iterable[tuple[float, str, int, str]]:
    beats = of_kind(events, "beat")
    for beat, following in zip(beats, [*beats[1:], None], strict=False):
        trusted = beat.interval_ms or (following and following.interval_ms)
        symbol = "N" if trusted and not beat.premature else "Q"
        yield beat.t_ms, symbol, beat.quality or 0, "premature" if beat.premature else ""
    state = None
    for event in events:
        if event.kind in ("breath", "pause"):
            yield event.t_ms, '"', event.quality or 0, event.kind
        elif event.duration_ms is not None:
            yield event.t_ms, '"', 0, f"{event.kind} {event.duration_ms / 1000:.3f} s"
        elif event.state is not None and event.state != state:
            state = event.state
            yield event.t_ms, "~", 0, state


def to_dataframe(
    events: Sequence[Event],
    *,
    file: str | None = None,
    columns: Sequence[str] = (),
    phases: Sequence[Phase] = (),
) -> pd.DataFrame:
    """One row an event, in time order, and one column for each field of `Event`.

    `file`, `columns` (the names of the channels) and `phases` each add a column of text.

    >>> table = to_dataframe([Event("beat", 812.5, 800.0, 97, channel=1)], columns=["left", "007"])
    >>> table.loc[0, ["kind", "t_ms", "interval_ms", "column"]].tolist()[::3]
    ['beat', '007']
    """
    ordered = sorted(events, key=lambda e: e.t_ms)
    table = pd.DataFrame()
    for name in (field.name for field in fields(Event)):
        dtype = _DTYPES.get(name, "float64")
        table[name] = pd.Series([getattr(e, name) for e in ordered], dtype=dtype)
    if columns:
        names = {channel: _printable(name) for channel, name in enumerate(columns)}
        table["column"] = table["channel"].map(names).astype("string")
    if phases:
        table["phase"] = pd.Series(dtype="string")
        for phase in phases:
            inside = table["t_ms"].between(1000 * phase.start_s, 1000 * phase.end_s, "left")
            table.loc[inside, "phase"] = _printable(phase.label)
    if file is not None:
        table["file"] = pd.Series(_printable(file), table.index, "string")
    return table


def write_table(table: pd.DataFrame, path: StrPath, *, inputs: Iterable[StrPath] = ()) -> None:
    """Write xlsx if the name ends so, and else CSV, so that no text can run as a formula.

    xlsx marks its cells as text. CSV cannot, so a `'` goes before a leading `=`, `+`, `-` or `@`.
    """
    if Path(path).suffix.lower() == ".xlsx":
        content = _xlsx(table)
        with atomic_write(path, inputs, binary=True) as file:
            file.write(content)
        return
    safe = table.copy()
    for name in safe.select_dtypes(exclude="number"):
        safe[name] = safe[name].map(_defused)
    with atomic_write(path, inputs) as file:
        safe.rename(columns=_defused).to_csv(file, index=False, lineterminator="\n")


def _printable(text: str) -> str:
    return _CONTROL.sub(" ", text)


def _defused(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # A spreadsheet set to another list separator starts a new cell after a semicolon.
    return ";".join(str(spreadsheet_safe(part)) for part in _printable(cell).split(";"))


def _xlsx(table: pd.DataFrame) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    if len(table) > _XLSX_ROWS:
        raise InputError(f"{len(table):,} rows do not fit in xlsx; write a .csv file")
    book = Workbook(write_only=True)
    sheet = book.create_sheet("events")

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return None if pd.isna(value) else bool(value) if is_bool(value) else value
        text = WriteOnlyCell(sheet, _printable(value))
        text.data_type = "s"
        return text

    sheet.append([cell(name) for name in table.columns])
    for row in table.itertuples(index=False):
        sheet.append([cell(value) for value in row])
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()
