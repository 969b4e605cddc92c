"""The report: one offline HTML page, and the same numbers as JSON. See docs/report.md.

>>> from microbeat.profiles import load_profile
>>> from microbeat.readers import Recording
>>> from microbeat.simulate import simulate
>>> made = simulate("ecg", seconds=60, rate_hz=250, heart_rate=72)
>>> report = make_report(Recording(made.samples, 250, ("lead II",), (), load_profile("ecg")))
>>> round(report.numbers["summary"]["heart_rate"])
72
>>> list(report.numbers["hrv"]["lf_ms2"])
['not_enough_data']
>>> report.html[:15]
'<!doctype html>'
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from microbeat import __version__
from microbeat.analysis import NotEnoughDataError, Phase, attempt
from microbeat.errors import InputError
from microbeat.evaluation import Reference
from microbeat.events import Event
from microbeat.readers import Recording
from microbeat.report import page
from microbeat.report.detection import Detection, detect, raw_waves
from microbeat.report.markup import Section, note
from microbeat.report.numbers import clock, plain
from microbeat.report.sections import (
    agreement,
    apnoeas,
    coupling,
    hrv,
    parasympathetic,
    phases,
    pulse_breathing,
    rates,
    rhythm,
    signal,
    summary,
    template,
)
from microbeat.report.study import Study

__all__ = ["Report", "make_report"]

JSON_VERSION = 1
_SECTIONS = (
    ("summary", "Summary", summary.build),
    ("signal", "Signal", signal.build),
    ("rates", "Rates", rates.build),
    ("rhythm", "Rhythm", rhythm.build),
    ("apnoeas", "Apnoeas", apnoeas.build),
    ("hrv", "Heart-rate variability", hrv.build),
    ("phases", "Phases", phases.build),
    ("agreement", "Agreement", agreement.build),
    ("template", "Beat shape", template.build),
    ("pulse_breathing", "Breathing in the pulse rate", pulse_breathing.build),
    ("parasympathetic", "Parasympathetic power", parasympathetic.build),
    ("coupling", "Coupling", coupling.build),
)
_CHARTS_ONLY = ("signal", "template")


@dataclass(frozen=True, eq=False)
class Report:
    numbers: dict[str, Any]
    """Ready for `json.dumps`. A missing figure is {"not_enough_data": reason}."""
    html: str = field(repr=False)
    events: list[Event] = field(repr=False)


def make_report(
    recording: Recording,
    events: Sequence[Event] | None = None,
    *,
    name: str | None = None,
    reference: Reference | None = None,
    phases: Sequence[Phase] = (),
    progress: Callable[[float], None] | None = None,
) -> Report:
    """Analyse what `microbeat.read(path, profile=...)` returned.

    Without `events` the samples are processed, or a capture that has none gives the board's own.
    `name` heads the page, and is by default the file's. `progress` is called with the share done.
    """
    advance = progress or (lambda share: None)
    raw = raw_waves(recording)
    if events is None:
        detection = detect(recording, raw, lambda share: advance(share / 2))
    else:
        detection = Detection(events)
    if name is None:
        name = Path(recording.files[0]).name if recording.files else "recording"
    study = Study(recording.profile, raw, detection, phases, reference or Reference())
    for phase in phases:
        if phase.start_s >= study.duration_s:
            end = clock(study.duration_s)
            raise InputError(f"phase {phase.label!r} starts after the recording's end at {end}")

    numbers: dict[str, Any] = {
        "version": JSON_VERSION,
        "microbeat": __version__,
        "name": name,
        "profile": recording.profile.name if recording.profile else None,
        "rate_hz": recording.rate_hz,
        "columns": raw.columns,
        "duration_s": study.duration_s,
        "notes": [*recording.notes, *study.reference.notes],
    }
    wanted = {"phases": bool(phases), "agreement": bool(reference)}
    parts = []
    for done, (key, title, build) in enumerate(_SECTIONS, 1):
        if wanted.get(key, True):
            section = attempt(build, study)
            if isinstance(section, NotEnoughDataError):
                section = Section(section, [note(section)])
            if key not in _CHARTS_ONLY:
                numbers[key] = section.numbers
            parts.append((key, title, section))
        advance((1 + done / len(_SECTIONS)) / 2)
    numbers = plain(numbers)
    return Report(numbers, page.render(study, numbers, parts), list(study.events))
