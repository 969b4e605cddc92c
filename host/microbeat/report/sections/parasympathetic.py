"""Parasympathetic power in the three windows that follow the breathing."""

from collections.abc import Sequence
from typing import get_args

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.parasympathetic import TOTAL_HZ, Coherence, GuidedPower, Source, Window
from microbeat.analysis.spectra import Spectrum
from microbeat.events import Event
from microbeat.report import charts
from microbeat.report.markup import Content, Section, row, table
from microbeat.report.numbers import shown
from microbeat.report.study import Study

WINDOWS = {"fixed": "0.1 Hz wide", "half_power": "−3 dB", "coherence": "coherent"}
SOURCES = {"pulse_rate": "pulse rate", "slope_transit": "slope transit time"}


def guided_powers(beats: Sequence[Event]) -> dict[str, GuidedPower | NotEnoughDataError]:
    return {window: attempt(analysis.guided_hf_power, beats, window) for window in get_args(Window)}


def build(study: Study) -> Section:
    study.require_beats()
    analysis.modulation_spectrum(study.events)
    powers = guided_powers(study.events)
    peaks = {s: attempt(analysis.breathing_peak_hz, study.events, s) for s in get_args(Source)}
    section = Section({"breathing_peak_hz": peaks, "hf_power": powers}, [])

    traces = []
    for source, color in zip(get_args(Source), (charts.HEART, charts.INK), strict=True):
        spectrum = attempt(analysis.modulation_spectrum, study.events, source)
        if isinstance(spectrum, Spectrum):
            shown_hz = spectrum.frequency_hz <= 0.5
            share = spectrum.density[shown_hz] / spectrum.power(*TOTAL_HZ)
            traces.append(
                charts.line(SOURCES[source], spectrum.frequency_hz[shown_hz], share, color)
            )
    windows = [
        charts.band(p.low_hz, p.high_hz, charts.BREATH)
        for p in powers.values()
        if isinstance(p, GuidedPower)
    ]
    chart = charts.chart(
        "modulation", traces, "Hz", "share of power / Hz", height=250, shapes=windows
    )
    figures = [section.chart(chart, "Spectra, with the windows shaded")]
    shared = attempt(analysis.modulation_coherence, study.events)
    if isinstance(shared, Coherence):
        section.numbers["coherence_threshold"] = shared.threshold
        shown_hz = shared.frequency_hz <= 0.5
        traces = [
            charts.line(
                "coherence", shared.frequency_hz[shown_hz], shared.values[shown_hz], charts.INK
            ),
            charts.line(
                "noise threshold", [0, 0.5], [shared.threshold] * 2, charts.REFERENCE, "dash"
            ),
        ]
        chart = charts.chart(
            "coherence", traces, "Hz", "coherence", height=250, yaxis={"range": [0, 1.02]}
        )
        figures.append(section.chart(chart, "Pulse rate against slope transit time"))

    rows: list[list[Content]] = [
        [WINDOWS[window], f"{found.low_hz:.3f} to {found.high_hz:.3f} Hz", shown(found.power)]
        if isinstance(found, GuidedPower)
        else [WINDOWS[window], found]
        for window, found in powers.items()
    ]
    section.body += [
        row(*figures),
        row(
            table(["Window", "Band", "Normalised HF power"], rows),
            table(
                ["Series", "Breathing peak"],
                [(SOURCES[s], shown(hz, "Hz")) for s, hz in peaks.items()],
            ),
        ),
    ]
    return section
