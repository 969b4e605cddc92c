"""The shape of a beat: the detector's learnt template, and the average in the raw signal."""

import numpy as np

from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.shortage import require_count
from microbeat.analysis.timeline import times_s
from microbeat.report import charts
from microbeat.report.markup import Section, row
from microbeat.report.study import Study

_AROUND_S = (-0.3, 0.5)
_POINTS = 400
_MOST_BEATS = 500


def build(study: Study) -> Section:
    section = Section(None, [])
    figures = []
    for index, (step, (taps, rate_hz)) in enumerate(study.detection.templates.items()):
        if taps.any():
            at_ms = 1000 * np.arange(len(taps)) / rate_hz
            chart = charts.chart(
                f"template-{index}", _traces(study, at_ms, taps), "ms", "template units"
            )
            which = f" of step {step}" if len(study.detection.templates) > 1 else ""
            figures.append(section.chart(chart, f"Learnt template{which}, as it was last"))
    average = attempt(_averaged_beat, study)
    if not isinstance(average, NotEnoughDataError):
        at_ms, shape, count = average
        chart = charts.chart(
            "average", _traces(study, at_ms, shape), "ms from the beat", "input units"
        )
        figures.append(section.chart(chart, f"Averaged beat: the median of {count} trusted beats"))
    elif not figures:
        raise average
    section.body.append(row(*figures))
    return section


def _traces(study: Study, at_ms: np.ndarray, shape: np.ndarray) -> list[charts.Spec]:
    named = shape.shape[1] == study.raw.samples.shape[1]
    return [
        charts.line(study.column(i) if named else f"row {i + 1}", at_ms, values, charts.colour(i))
        for i, values in enumerate(shape.T)
    ]


def _averaged_beat(study: Study) -> tuple[np.ndarray, np.ndarray, int]:
    study.require_beats()
    samples, rate_hz = study.require_signal()
    beats_s = times_s([e for e in study.beats if e.interval_ms])
    around_s = np.linspace(*_AROUND_S, _POINTS)
    places = (beats_s[:: len(beats_s) // _MOST_BEATS + 1, None] + around_s) * rate_hz
    places = places[(places[:, 0] >= 0) & (places[:, -1] < len(samples) - 1)]
    before, share = places.astype(int), (places % 1)[..., None]
    whole = (np.isfinite(samples[before]) & np.isfinite(samples[before + 1])).all(axis=(1, 2))
    before, share = before[whole], share[whole]
    cuts = samples[before] * (1 - share) + samples[before + 1] * share
    require_count(len(cuts), 10, "trusted beats to average")
    return 1000 * around_s, np.median(cuts - cuts.mean(axis=1, keepdims=True), axis=0), len(cuts)
