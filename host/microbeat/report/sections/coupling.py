"""Folded scattergrams and their figures of merit, for each label or for the whole recording."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, Phase, Scattergram, attempt
from microbeat.analysis.coupling import HarmonicFit
from microbeat.analysis.scattergram import Cycles
from microbeat.report import charts
from microbeat.report.markup import Content, Section, note, row, table
from microbeat.report.numbers import plain, shown, shown_p, then
from microbeat.report.study import Study

_HEADS = ["", "Points", "R²", "Adjusted R²", "Acrophase", "Amplitude / MESOR", "p, zero amplitude"]
_HEADS += ["Distance to fit", "Distance to neighbour"]
_ORIGINS = {
    "onset": "the start of inspiration, or of expiration if the detector mistook the two",
    "mark": "the time given for each breath",
}
_MOST_DOTS = 1200


def build(study: Study) -> Section:
    study.require_beats()
    whole = analysis.breath_cycles(study.folding_breaths)
    groups = {
        label: attempt(_cycles, study, [phase for phase in study.phases if phase.label == label])
        for label in dict.fromkeys(phase.label for phase in study.phases)
    } or {"": whole}
    section = Section({"cycle_origin": whole.origin, "scattergrams": []}, [])
    remark = f"A dot is a beat, and a line fits three harmonics. 0 % is {_ORIGINS[whole.origin]}."
    if not study.breaths:
        remark += " The breaths are the reference's."

    series = study.folded_series
    if len(study.reference_beats) > 1:
        valid = section.numbers["valid_beats"] = len(series["interval"][0])
        remark += f" Only the {valid:,} beats that the reference bears out are folded."

    figures = []
    rows: list[list[Content]] = []
    for name, (beats, parameter) in series.items():
        traces = []
        for index, (label, cycles) in enumerate(groups.items()):
            points = then(cycles, partial(analysis.folded_scattergram, beats, parameter))
            found = then(points, _merits)
            entry = {"parameter": name, "phase": label or None}
            section.numbers["scattergrams"].append(entry | plain(found))
            rows.append([f"{name}, {label}" if label else name, *_cells(found)])
            if isinstance(points, Scattergram) and isinstance(found, dict):
                traces += _traces(label, index, points, found["fit"], _MOST_DOTS // len(groups))
        if traces:
            titles = ("% of the breath", "share of the largest")
            key = f"fold-{name.replace(' ', '-')}"
            chart = charts.chart(key, traces, *titles, xaxis={"range": [0, 100]})
            figures.append(section.chart(chart, name.capitalize()))
    section.body += [note(remark), row(*figures), table(_HEADS, rows)]
    return section


def _cycles(study: Study, phases: Sequence[Phase]) -> Cycles:
    """The breaths of all the phases that share a label."""
    breaths = study.folding_breaths
    results = [
        attempt(analysis.breath_cycles, analysis.between(breaths, p.start_s, p.end_s), p.paced_s)
        for p in phases
    ]
    found = [cycles for cycles in results if isinstance(cycles, Cycles)]
    if not found:
        raise next(result for result in results if isinstance(result, NotEnoughDataError))
    starts_s, first = np.unique(np.concatenate([c.starts_s for c in found]), return_index=True)
    return Cycles(starts_s, np.concatenate([c.ends_s for c in found])[first], found[0].origin)


def _merits(points: Scattergram) -> dict[str, Any]:
    return {
        "points": len(points.values),
        "outliers": points.outliers,
        "fit": analysis.fit_harmonics(points),
        "cosinor": analysis.cosinor(points),
        "distances": analysis.distances(points),
    }


def _traces(
    label: str, index: int, points: Scattergram, fit: HarmonicFit, most: int
) -> list[charts.Spec]:
    color = charts.colour(index) if label else charts.HEART
    dots = charts.some_dots(label, points.cycle_pct, points.values, color, most)
    along = np.linspace(0, 100, 101)
    curve = charts.line(label, along, fit.at(along), color if label else charts.INK)
    return [
        dots | {"legendgroup": str(index), "showlegend": False},
        curve | {"legendgroup": str(index), "showlegend": bool(label)},
    ]


def _cells(found: dict[str, Any] | NotEnoughDataError) -> list[Content]:
    if isinstance(found, NotEnoughDataError):
        return [found]
    fit, rhythm, distances = found["fit"], found["cosinor"], found["distances"]
    return [
        shown(found["points"]),
        shown(fit.r2),
        shown(fit.adjusted_r2),
        f"{rhythm.acrophase_deg:.0f}°",
        shown(rhythm.amplitude_over_mesor),
        shown_p(rhythm.p_value),
        f"{distances.to_fit:.4f}",
        f"{distances.to_neighbour:.4f}",
    ]
