"""The figures of each labelled phase, and tests across the rounds if the labels repeat."""

from dataclasses import asdict

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, Phase, attempt
from microbeat.analysis.groups import Wilcoxon
from microbeat.analysis.phases import rounds
from microbeat.report.markup import Content, Section, note, table, tag
from microbeat.report.numbers import clock, shown, shown_p, then
from microbeat.report.sections import hrv, parasympathetic
from microbeat.report.sections.summary import median_breath_rate
from microbeat.report.study import Study

Figures = dict[str, float | NotEnoughDataError]

_TITLES = {
    "heart_rate": "Heart rate, a minute",
    "breath_rate": "Breathing, a minute",
    **{key: f"{name}, {unit}".rstrip(", ") for key, (name, unit) in hrv.LABELS.items()},
    "breathing_peak_hz": "Breathing peak, Hz",
    **{f"hf_power_{key}": f"HF power, {name}" for key, name in parasympathetic.WINDOWS.items()},
    "interval_amplitude_over_mesor": "Interval amplitude / MESOR",
    "interval_r2": "Interval R²",
}


def build(study: Study) -> Section:
    found = {phase: _figures(study, phase) for phase in study.phases}
    each = [asdict(phase) | figures for phase, figures in found.items()]
    section = Section({"phases": each, "tests": {}}, _phase_table(found))

    lines: list[list[Content]] = []
    for key, title in _TITLES.items():
        rows = [{label: found[p][key] for label, p in row.items()} for row in rounds(list(found))]
        overall, pairs = attempt(analysis.friedman, rows), attempt(analysis.wilcoxon_pairs, rows)
        section.numbers["tests"][key] = {"friedman": overall, "wilcoxon": pairs}
        if not isinstance(pairs, NotEnoughDataError):
            changes = tag("div", *(tag("div", _change(pair)) for pair in pairs))
            lines.append([title, then(overall, lambda test: shown_p(test.p_value)), changes])
    if lines:
        heads = ["Across the rounds", "Friedman p", "Median change, Wilcoxon p with Bonferroni"]
        section.body.append(table(heads, lines))
    else:
        shortage = section.numbers["tests"]["heart_rate"]["wilcoxon"]
        section.body.append(note("Friedman and Wilcoxon tests: ", shortage))
    return section


def _figures(study: Study, phase: Phase) -> Figures:
    events = analysis.between(study.events, phase.start_s, phase.end_s)
    breaths = analysis.between(study.folding_breaths, phase.start_s, phase.end_s)
    cycles = attempt(analysis.breath_cycles, breaths, phase.paced_s)
    points = then(cycles, lambda chosen: analysis.folded_scattergram(events, "interval", chosen))
    rhythm, fit = then(points, analysis.cosinor), then(points, analysis.fit_harmonics)
    powers = parasympathetic.guided_powers(events)
    return {
        "heart_rate": attempt(analysis.mean_heart_rate, events),
        "breath_rate": attempt(median_breath_rate, events),
        **hrv.indices(events),
        "breathing_peak_hz": attempt(analysis.breathing_peak_hz, events),
        **{f"hf_power_{key}": then(found, lambda f: f.power) for key, found in powers.items()},
        "interval_amplitude_over_mesor": then(rhythm, lambda found: found.amplitude_over_mesor),
        "interval_r2": then(fit, lambda found: found.r2),
    }


def _phase_table(found: dict[Phase, Figures]) -> list[Content]:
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
    rows += [[title, *(cell(f[key]) for f in found.values())] for key, title in _TITLES.items()]
    reasons = [tag("div", f"({mark}) {reason}") for reason, mark in footnotes.items()]
    return [
        table(["", *(phase.label for phase in found)], rows),
        tag("div", *reasons, class_="note"),
    ]


def _change(pair: Wilcoxon) -> str:
    sizes = f"{shown(pair.median_difference)} (p {shown_p(pair.bonferroni_p)})"
    return f"{pair.first} to {pair.second}: {sizes}"
