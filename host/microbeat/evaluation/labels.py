"""Labelled times from a list, from WFDB annotations, or from inside an .npz file."""

import zipfile
from pathlib import Path

import numpy as np

from microbeat.errors import InputError
from microbeat.readers import Recording, source
from microbeat.readers.clock import is_counter, is_named_time, named_unit_s
from microbeat.readers.table import Column, Table

# The annotation codes of WFDB that mark a beat, rather than a rhythm change or noise.
_BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
STORED = {
    "beats": "beats",
    "excluded": "beats",
    "breaths": "breaths",
    "breath_rate": "breaths",
    "apnoeas": "breaths",
}
"""The labels that an .npz may hold, and what each is about."""
_SHORTEST_INTERVAL_S = 0.15
_LONGEST_INTERVAL_S = 30


def stored_labels(path: Path) -> dict[str, np.ndarray]:
    """The labels that an .npz recording carries; none for any other file."""
    if not path.is_file() or not zipfile.is_zipfile(path):
        return {}
    with source.named_errors(str(path)), np.load(path) as archive:
        stored = {key: archive[key].astype(float) for key in STORED if key in archive.files}
        for key, values in stored.items():
            is_spans = key in ("apnoeas", "excluded")
            stored[key] = (
                values.reshape(-1, 2) if is_spans else np.unique(values[np.isfinite(values)])
            )
        if (rate := stored.get("breath_rate")) is not None and not (len(rate) == 1 and rate[0] > 0):
            raise InputError("its `breath_rate` must be one number above 0")
        return stored


def check_stored_times(stored: dict[str, np.ndarray], recording: Recording) -> None:
    for what in {"beats", "breaths"}.intersection(stored):
        times_s = stored[what]
        too_few = _count_inside(times_s, recording) < 2
        if too_few or np.median(np.diff(times_s)) > _LONGEST_INTERVAL_S:
            raise InputError(
                f"{recording.files[0]}: its `{what}` must be two or more times in seconds, "
                f"within its {recording.duration_s:,.1f} s"
            )


def read_labels(
    path: Path, recording: Recording, unit: str | None, what: str
) -> tuple[np.ndarray, str]:
    """Seconds from the recording's first sample, in order, and a phrase on how they were read."""
    with source.named_errors(str(path)), source.local_file(str(path)) as file:
        if _is_annotation_file(file):
            times_s, how = _annotations(file, recording, what), "as WFDB annotations"
        elif what in (stored := stored_labels(file)):
            times_s, how = stored[what], "in seconds"
        else:
            times_s, how = _listed(source.parse(file, None, lambda _: None), recording, unit)
        times_s = np.unique(times_s[np.isfinite(times_s)])
        if _count_inside(times_s, recording) < 2:
            raise InputError(
                f"fewer than two of its times lie in the recording's {recording.duration_s:,.1f} s"
            )
    return times_s, how


def _count_inside(times_s: np.ndarray, recording: Recording) -> int:
    return int(np.count_nonzero((times_s >= 0) & (times_s <= recording.duration_s)))


def _is_annotation_file(path: Path) -> bool:
    """They have no signature, but are binary and end in a zero word."""
    if path.is_dir() or path.stat().st_size < 4 or path.suffix in (".npy", ".npz", ".xlsx", ".gz"):
        return False
    with open(path, "rb") as stream:
        stream.seek(-2, 2)
        return stream.read() == b"\0\0" and not source.read_head(path).startswith(b"\xff\xfe")


def _annotations(path: Path, recording: Recording, what: str) -> np.ndarray:
    import wfdb

    notes = wfdb.rdann(str(path.resolve().with_suffix("")), path.suffix[1:])
    samples = (
        notes.sample[np.isin(notes.symbol, _BEAT_SYMBOLS)] if what == "beats" else notes.sample
    )
    return samples / (notes.fs or recording.rate_hz * recording.reduced_by)


def _listed(table: object, recording: Recording, unit: str | None) -> tuple[np.ndarray, str]:
    if not isinstance(table, Table):
        raise InputError("it is no list of times")
    column = _times_column(table.columns)
    values = column.values[~np.isnan(column.values)]
    units_s = {"s": 1.0, "ms": 1e-3, "samples": 1 / (recording.rate_hz * recording.reduced_by)}
    if unit is None and {"sample", "samples"}.intersection(column.words):
        unit = "samples"
    unit_s = units_s[unit] if unit else named_unit_s(column.name) or 1.0
    interval_s = float(np.median(np.diff(values))) * unit_s
    if unit is None and not _SHORTEST_INTERVAL_S <= interval_s <= _LONGEST_INTERVAL_S:
        raise InputError(
            f"its times would be {interval_s:g} s apart; give --times-in ms or --times-in samples"
        )
    times_s = values * unit_s
    how = "in samples" if unit == "samples" else f"in units of {unit_s:g} s"
    if recording.start_s > recording.duration_s and times_s[0] > recording.duration_s:
        return times_s - recording.start_s, f"{how}, on the recording's clock"
    return times_s, f"{how}, from the first sample"


def _times_column(columns: list[Column]) -> Column:
    def rises(column: Column) -> bool:
        values = column.values[~np.isnan(column.values)]
        return len(values) > 1 and bool((np.diff(values) >= 0).all() and values[-1] > values[0])

    rising = [column for column in columns if rises(column)]
    if not rising:
        raise InputError("no column of it rises as a list of times does")
    return min(rising, key=lambda column: (not is_named_time(column), is_counter(column)))
