"""The truth to score against: a reference channel, annotations or a list of times."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from microbeat.errors import InputError
from microbeat.evaluation.labels import STORED, check_stored_times, read_labels, stored_labels
from microbeat.events import Event
from microbeat.readers import Recording, read


def _no_spans() -> np.ndarray:
    return np.empty((0, 2))


@dataclass(frozen=True)
class Sources:
    """Where a recording's reference is. With nothing given, its own labels are looked for."""

    ecg: str | None = None
    """A column of the recording, in which the `ecg` profile finds the beats."""
    resp: str | None = None
    """A column in which the `breath` profile finds the breaths."""
    beats: str | None = None
    """A file of times or annotations. `{}` is the recording's path without its suffix."""
    breaths: str | None = None
    times_in: str | None = None
    """The unit of a list of times: "s", "ms" or "samples"."""

    @property
    def columns(self) -> list[str]:
        """The columns that must not be taken for the signal."""
        return [column for column in (self.ecg, self.resp) if column]

    def label_files(self, recording_path: str) -> list[Path]:
        """The files that may hold a recording's labels, whether or not it can be read."""
        patterns = filter(None, (self.beats, self.breaths, "atr"))
        return [_label_path(recording_path, pattern) for pattern in patterns]


@dataclass(eq=False)
class Reference:
    """Times and spans in seconds from the recording's first sample."""

    beats_s: np.ndarray | None = None
    breaths_s: np.ndarray | None = None
    breath_rate: float | None = None
    """Breaths a minute, where breathing was paced and single breaths are not labelled."""
    apnoeas_s: np.ndarray | None = None
    """Rows of start and end."""
    unsure_beats_s: np.ndarray = field(default_factory=_no_spans)
    """Rows of start and end, in which beats are not scored."""
    unsure_breaths_s: np.ndarray = field(default_factory=_no_spans)
    notes: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        truths = (self.beats_s, self.breaths_s, self.breath_rate, self.apnoeas_s)
        return any(truth is not None for truth in truths)


def load_reference(recording: Recording, sources: Sources | None = None) -> Reference:
    """The reference for a recording that `read` returned. It is falsy if there is none."""
    sources = sources or Sources()
    if sources == Sources(times_in=sources.times_in):
        return _own_labels(recording)
    reference = Reference()
    if sources.ecg:
        reference.beats_s, reference.unsure_beats_s = _detect(recording, sources.ecg, "ecg", "beat")
        reference.notes.append(f"reference beats: found in column {sources.ecg} by the ecg profile")
    elif sources.beats:
        reference.beats_s = _labels(reference, recording, sources.beats, sources.times_in, "beats")
    if sources.resp:
        found = _detect(recording, sources.resp, "breath", "breath")
        reference.breaths_s, reference.unsure_breaths_s = found
        reference.notes.append(
            f"reference breaths: found in column {sources.resp} by the breath profile"
        )
    elif sources.breaths:
        unit = sources.times_in
        reference.breaths_s = _labels(reference, recording, sources.breaths, unit, "breaths")
    return reference


def _own_labels(recording: Recording) -> Reference:
    """Those that belong to the file, as far as the profile looks for such things."""
    reference = Reference()
    stored = stored_labels(Path(recording.files[0]))
    stored = {key: labels for key, labels in stored.items() if recording.seeks(STORED[key])}
    header = next((Path(name) for name in recording.files if name.endswith(".hea")), None)
    if header and recording.seeks("beats") and header.with_suffix(".atr").is_file():
        pattern = str(header.with_suffix(".atr"))
        reference.beats_s = _labels(reference, recording, pattern, None, "beats")
    elif stored:
        check_stored_times(stored, recording)
        reference.beats_s, reference.breaths_s = stored.get("beats"), stored.get("breaths")
        reference.apnoeas_s = stored.get("apnoeas")
        reference.unsure_beats_s = stored.get("excluded", _no_spans())
        if "breath_rate" in stored:
            reference.breath_rate = float(stored["breath_rate"].item())
        reference.notes.append(f"reference: the file's own {', '.join(stored)}")
    return reference


def _label_path(recording_path: str, pattern: str) -> Path:
    source = Path(recording_path)
    stem = str(source.with_suffix("") if source.is_file() else source)
    path = Path(pattern.replace("{}", stem))
    beside = Path(f"{stem}.{pattern.lstrip('.')}")
    return beside if not path.exists() and beside.is_file() else path


def _labels(
    reference: Reference, recording: Recording, pattern: str, unit: str | None, what: str
) -> np.ndarray:
    path = _label_path(recording.files[0], pattern)
    times_s, how = read_labels(path, recording, unit, what)
    reference.notes.append(f"reference {what}: {len(times_s):,} from {path}, {how}")
    reference.files.append(str(path))
    return times_s


def _detect(
    recording: Recording, column: str, profile: str, kind: str
) -> tuple[np.ndarray, np.ndarray]:
    """The times found in another column, and the spans in which they are not to be trusted."""
    path = recording.files[0]
    if not Path(path).is_file():
        raise InputError(f"a reference column needs a file that can be read again, not {path}")
    channel = read(path, rate_hz=recording.given_rate_hz, columns=column, profile=profile)
    events = channel.find_events()
    times_s = np.array([event.t_ms / 1000 for event in events if event.kind == kind])
    if len(times_s) < 2:
        raise InputError(f"{path}: no {kind}s were found in the reference column {column}")
    shift_s = channel.start_s - recording.start_s
    return times_s + shift_s, _doubtful_spans_s(events) + shift_s


def _doubtful_spans_s(events: list[Event]) -> np.ndarray:
    spans_ms = [(e.t_ms, e.t_ms + (e.duration_ms or 0)) for e in events if e.kind == "gap"]
    spans_ms += [(e.t_ms - 1000, e.t_ms) for e in events if e.kind == "status" and e.state != "ok"]
    return np.array(spans_ms, float).reshape(-1, 2) / 1000
