"""The figures of each labelled phase, and tests across the rounds if the labels repeat."""

from collections.abc import Sequence
from dataclasses import asdict
from functools import partial
from operator import itemgetter
from typing import get_args

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, Phase, attempt
from microbeat.analysis.breathing_peak import median_breath_rate
from microbeat.analysis.groups import Friedman, Row, Wilcoxon
from microbeat.analysis.parasympathetic import Source
from microbeat.analysis.phases import rounds
from microbeat.report.markup import Content, Section, note, table, tag
from microbeat.report.numbers import clock, shown, shown_p, then
from microbeat.report.sections import hrv, parasympathetic
from microbeat.report.study import Study

Figures = dict[str, float | NotEnoughDataError]

_TITLES = {
    "heart_rate": "Heart rate, a minute",
    "breath_rate": "Breathing, a minute",
    **{key: f"{name}, {unit}".rstrip(", ") for key, (name, unit) in hrv.LABELS.items()},
    "breathing_peak_hz": "Breathing peak, Hz",
    **{f"hf_power_{key}": f"HF power, {name}" for key, name in parasympathetic.WINDOWS.items()},
}
_COUPLING_TITLES = {
    "r2": "R²",
    "adjusted_r2": "adjusted R²",
    "acrophase_deg": "acrophase, °",
    "amplitude_over_mesor": "amplitude / MESOR",
    "zero_amplitude_p": "p of zero amplitude",
    "distance_to_fit": "distance to fit",
    "distance_to_neighbour": "distance to neighbour",
    **{f"harmonic_{k}": f"harmonic {k}" for k in (1, 2, 3)},
    **{f"harmonic_{k}_deg": f"phase of harmonic {k}, °" for k in (1, 2, 3)},
}
# The section on coupling shows the others, for each label.
_SHOWN = (*_TITLES, "interval_amplitude_over_mesor", "interval_r2")


def build(study: Study) -> Section:
    found = {phase: _figures(study, phase) for phase in study.phases}
    each = [asdict(phase) | figures for phase, figures in found.items()]
    titles = _TITLES | {
        f"{name.replace(' ', '_')}_{key}": f"{name.capitalize()} {title}"
        for name in study.folded_series
        for key, title in _COUPLING_TITLES.items()
    }
    shown_titles = {key: titles[key] for key in _SHOWN}
    section = Section({"phases": each, "tests": {}}, _phase_table(found, shown_titles))
    _add_success(section, study)

    lines: list[list[Content]] = []
    for key, title in titles.items():
        rows: Sequence[Row]
        rows = [{label: found[p][key] for label, p in row.items()} for row in rounds(list(found))]
        if key.endswith("_deg"):
            rows = analysis.unwrapped_deg(rows)
        overall, pairs = attempt(analysis.friedman, rows), attempt(analysis.post_hoc_pairs, rows)
        section.numbers["tests"][key] = {"friedman": overall, "wilcoxon": pairs}
        if isinstance(overall, Friedman) or isinstance(pairs, list):
            changes = then(pairs, lambda tests: tag("div", *(_change(pair) for pair in tests)))
            lines.append([title, then(overall, lambda test: shown_p(test.p_value)), changes])
    if lines:
        heads = ["Across the rounds", "Friedman p", "Median change, Wilcoxon p with Bonferroni"]
        section.body.append(table(heads, lines))
    else:
        tests = section.numbers["tests"]["heart_rate"]
        shortage = tests["friedman" if len({p.label for p in found}) > 2 else "wilcoxon"]
        section.body.append(note("Friedman and Wilcoxon tests: ", shortage))
    return section


def _add_success(section: Section, study: Study) -> None:
    """How often each series alone, unguided by the breath rate, shows the pace."""
    paced = [(phase, 1 / phase.paced_s) for phase in study.phases if phase.paced_s]
    if not paced:
        return
    spans = [analysis.between(study.beats, phase.start_s, phase.end_s) for phase, _ in paced]
    found = section.numbers["peak_success"] = {
        source: analysis.peak_success(
            [attempt(analysis.breathing_peak_hz, beats, source) for beats in spans],
            [pace_hz for _, pace_hz in paced],
        )
        for source in get_args(Source)
    }
    heads = ["Peak within 0.03 Hz of the pace", "Phases", "Success", "RMS error"]
    rows = [
        [
            parasympathetic.SOURCES[source],
            f"{each.successes} of {each.cases}",
            shown(each.success_pct, "%"),
            shown(each.rms_error_hz and 1000 * each.rms_error_hz, "mHz"),
        ]
        for source, each in found.items()
    ]
    section.body.append(table(heads, rows))


def _figures(study: Study, phase: Phase) -> Figures:
    events = analysis.between(study.events, phase.start_s, phase.end_s)
    powers = parasympathetic.guided_powers(events)
    figures: Figures = {
        "heart_rate": attempt(analysis.mean_heart_rate, events),
        "breath_rate": attempt(median_breath_rate, events),
        **hrv.indices(events),
        "breathing_peak_hz": attempt(analysis.breathing_peak_hz, events),
        **{f"hf_power_{key}": then(found, lambda f: f.power) for key, found in powers.items()},
    }
    breaths = analysis.between(study.folding_breaths, phase.start_s, phase.end_s)
    cycles = attempt(analysis.breath_cycles, breaths, phase.paced_s)
    for name, (beats, parameter) in study.folded_series.items():
        inside = analysis.between(beats, phase.start_s, phase.end_s)
        points = then(cycles, partial(analysis.folded_scattergram, inside, parameter))
        merits = then(points, analysis.coupling_figures)
        for key in _COUPLING_TITLES:
            figures[f"{name.replace(' ', '_')}_{key}"] = then(merits, itemgetter(key))
    return figures


def _phase_table(found: dict[Phase, Figures], titles: dict[str, str]) -> list[Content]:
    """A column a phase. The reasons would not fit in it, so they follow as footnotes."""
    footnotes: dict[str, str] = {}

    def cell(value: float | NotEnoughDataError) -> Content:
        if not isinstance(value, NotEnoughDataError):
            return shown(value)
        mark = footnotes.setdefault(
            str(value), chr(ord("a") + len(footnotes) % 26) * (1 + len(footnotes) // 26)
        )
        return tag("span", f"({mark})", class_="short", title=str(value))

    spans = [
        tag("button", f"{clock(p.start_s)}–{clock(p.end_s)}", data_from=p.start_s, data_to=p.end_s)
        for p in found
    ]
    rows: list[list[Content]] = [["Time", *spans]]
    rows += [[title, *(cell(f[key]) for f in found.values())] for key, title in titles.items()]
    reasons = [tag("div", f"({mark}) {reason}") for reason, mark in footnotes.items()]
    return [
        table(["", *(phase.label for phase in found)], rows),
        tag("div", *reasons, class_="note"),
    ]


def _change(pair: Wilcoxon) -> Content:
    sizes = f"{shown(pair.median_difference)} (p {shown_p(pair.bonferroni_p)})"
    return tag("div", f"{pair.first} to {pair.second}: {sizes}")
