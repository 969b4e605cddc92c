"""The zoomable signal, with its marks."""

import numpy as np

from microbeat.analysis.timeline import field, times_s
from microbeat.report import charts
from microbeat.report.markup import Section, note, tag
from microbeat.report.packing import packed_waves
from microbeat.report.study import Study

RAW_POINTS = 9_000_000
FILTERED_POINTS = 6_000_000
_SPANS = (("10 s", 10), ("1 min", 60), ("10 min", 600), ("1 h", 3600))


def build(study: Study) -> Section:
    filtered = [waves for waves in study.detection.filtered if len(waves.samples)]
    filtered_size = sum(waves.samples.size for waves in filtered)
    versions = [packed_waves(study.raw, RAW_POINTS)] if len(study.raw.samples) else []
    versions += [
        packed_waves(waves, FILTERED_POINTS * waves.samples.size // filtered_size)
        for waves in filtered
    ]
    trusted = np.isfinite(field(study.beats, "interval_ms"))
    beats_s = times_s(study.beats)
    marks_s = {
        "beat": beats_s[trusted],
        "beat, no interval": beats_s[~trusted],
        "breath": times_s(study.breaths),
        "reference": times_s(study.reference_beats),
    }
    lanes = len(versions[0]["channels"]) if versions else 0
    chart = charts.chart("signal", [], "", "", height=110 + (120 + 60 * lanes if lanes else 0))
    chart["signal"] = {
        "versions": versions,
        "view": _first_view(study),
        "marks": {name: charts.packed(at_s, "f8") for name, at_s in marks_s.items()},
    }

    buttons = [
        tag("button", waves.title, data_version=index, aria_pressed=str(not index).lower())
        for index, waves in enumerate([study.raw, *filtered] if filtered else [])
    ]
    buttons += [
        tag("button", "←", data_move=-0.8, aria_label="Earlier"),
        tag("button", "→", data_move=0.8, aria_label="Later"),
        *(tag("button", text, data_span=span) for text, span in _SPANS if span < study.duration_s),
        tag("button", "All", data_span=study.duration_s),
    ]
    remark = "Drag to zoom. To move, click the strip or a point of any chart over time."
    if not versions:
        remark += " The capture holds no raw samples; a board flashed with --raw sends them."
    elif versions[0]["bucket"] > 1:
        remark += f" The page keeps the extremes of every {versions[0]['bucket']} raw samples."
    section = Section(None, [])
    section.body += [
        tag("div", *buttons, class_="controls"),
        section.chart(chart, "Beats, breaths and untrusted stretches"),
        tag("div", tag("canvas"), tag("div", id="window"), id="strip"),
        tag("div", "The whole recording:", id="key"),
        note(remark),
    ]
    return section


def _first_view(study: Study) -> tuple[float, float]:
    """Close enough to see single beats, in the longest trusted stretch."""
    edges = [0, *(edge for stretch in study.untrusted for edge in stretch[:2]), study.duration_s]
    starts, ends = np.array(edges[::2], float), np.array(edges[1::2], float)
    longest = (ends - starts).argmax()
    middle, half = (starts[longest] + ends[longest]) / 2, 10 if study.beats else 60
    return float(middle - half), float(middle + half)
