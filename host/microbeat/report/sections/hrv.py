"""Heart-rate variability: the indices, the tachogram and its spectrum."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.hrv import HF_HZ, HRV_INDICES, LF_HZ
from microbeat.analysis.intervals import Intervals
from microbeat.analysis.spectra import Spectrum
from microbeat.analysis.timeline import field, times_s
from microbeat.events import Event
from microbeat.report import charts
from microbeat.report.markup import Section, note, row, table
from microbeat.report.numbers import lasting, shown, then
from microbeat.report.study import Study

LABELS = {
    "sdnn_ms": ("SDNN", "ms"),
    "cvnn_pct": ("CVNN", "%"),
    "rmssd_ms": ("RMSSD", "ms"),
    "lf_ms2": ("LF", "ms²"),
    "hf_ms2": ("HF", "ms²"),
    "lf_hf": ("LF/HF", ""),
}
_WINDOW_S = 300


def indices(beats: Sequence[Event]) -> dict[str, float | NotEnoughDataError]:
    return {index.__name__: attempt(index, beats) for index in HRV_INDICES}


def build(study: Study) -> Section:
    study.require_beats()
    found = indices(study.beats)
    normal = attempt(analysis.normal_intervals, study.beats)
    counts = {
        "normal_intervals": then(normal, lambda n: len(n.ends_s)),
        "ectopic_intervals": then(normal, lambda n: n.ectopic),
        "left_out_intervals": then(normal, lambda n: n.left_out),
    }
    section = Section(found | counts, [])
    if isinstance(normal, Intervals):
        section.body.append(note(_tally(normal)))

    at_s, lengths = times_s(study.beats), field(study.beats, "interval_ms")
    if np.isfinite(lengths).any():
        odd = np.zeros(len(at_s), bool)
        if not isinstance(normal, NotEnoughDataError):
            odd = np.isfinite(lengths) & ~np.isin(at_s, normal.ends_s)
        traces = [charts.line("trusted", at_s, np.where(odd, np.nan, lengths), charts.HEART)]
        if odd.any():
            traces.append(charts.dots("left out", at_s[odd], lengths[odd], charts.INK))
        chart = charts.trend("tachogram", traces, "ms", least_span=50)
        section.body.append(section.chart(chart, "Tachogram: the interval that ends at each beat"))

    figures = table(
        ["Index", "Value"], [(LABELS[k][0], shown(v, LABELS[k][1])) for k, v in found.items()]
    )
    spectrum = attempt(analysis.interval_spectrum, study.beats)
    if isinstance(spectrum, Spectrum):
        shown_hz = spectrum.frequency_hz <= 0.5
        trace = charts.line(
            "intervals", spectrum.frequency_hz[shown_hz], spectrum.density[shown_hz], charts.HEART
        )
        bands = [
            charts.band(*LF_HZ, charts.colour(1), "LF"),
            charts.band(*HF_HZ, charts.BREATH, "HF"),
        ]
        chart = charts.chart("spectrum", [trace], "Hz", "ms²/Hz", height=250, shapes=bands)
        caption = f"Spectrum of the intervals, from {lasting(spectrum.covered_s)}"
        section.body.append(row(section.chart(chart, caption), figures))
    else:
        section.body.append(figures)
    if study.duration_s >= 4 * _WINDOW_S:
        _add_windows(section, study)
    return section


def _tally(normal: Intervals) -> str:
    causes = {
        "at premature or missing beats": normal.ectopic,
        "in irregular stretches": normal.irregular,
        "alone between withheld ones": normal.stray,
    }
    left_out = ", ".join(f"{count:,} {cause}" for cause, count in causes.items() if count)
    return f"From {len(normal.ends_s):,} normal intervals. Left out: {left_out or 'none'}."


def _add_windows(section: Section, study: Study) -> None:
    """Over hours SDNN mostly measures drift, and published norms are for five minutes."""
    windows = {
        number * _WINDOW_S: indices(list(beats))
        for number, beats in groupby(study.beats, lambda e: int(e.t_ms / 1000 // _WINDOW_S))
    }
    section.numbers["five_minutes"] = [
        {"start_s": start, **found} for start, found in windows.items()
    ]
    starts_s = np.arange(0, study.duration_s, _WINDOW_S)
    traces = []
    for name, color in (("sdnn_ms", charts.INK), ("rmssd_ms", charts.HEART)):
        values = [windows.get(int(start), {}).get(name) for start in starts_s]
        known = [value if isinstance(value, float) else np.nan for value in values]
        middles_s = np.minimum(starts_s + _WINDOW_S / 2, (starts_s + study.duration_s) / 2)
        traces.append(charts.line(LABELS[name][0], middles_s, known, color, mode="lines+markers"))
    section.body.append(
        section.chart(charts.trend("five-minutes", traces, "ms"), "Every five minutes")
    )
