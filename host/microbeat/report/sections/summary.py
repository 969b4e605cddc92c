"""The headline figures."""

from collections import defaultdict

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.breathing_peak import median_breath_rate
from microbeat.report.markup import Content, Html, Section, tag
from microbeat.report.numbers import shown
from microbeat.report.sections.apnoeas import count_apnoeas
from microbeat.report.sections.rhythm import out_of_range
from microbeat.report.study import Study


def build(study: Study) -> Section:
    untrusted_s = defaultdict[str, float](float)
    for stretch in study.untrusted:
        untrusted_s[stretch.reason] += stretch.end_s - stretch.start_s
    trusted_pct = (
        max(0.0, 100 - 100 * sum(untrusted_s.values()) / study.duration_s)
        if study.duration_s
        else 0.0
    )
    heart_rate = attempt(analysis.mean_heart_rate, study.beats)
    breath_rate = attempt(median_breath_rate, study.statuses)
    rmssd = attempt(analysis.rmssd_ms, study.beats)
    if withheld := out_of_range(study):
        heart_rate = withheld
    if no_beats := study.unsought("beats"):
        heart_rate = rmssd = no_beats
    if no_breaths := study.unsought("breaths"):
        breath_rate = no_breaths
    apnoeas = attempt(count_apnoeas, study)
    numbers = {
        "heart_rate": heart_rate,
        "breath_rate": breath_rate,
        "beats": len(study.beats),
        "trusted_intervals": sum(e.interval_ms is not None for e in study.beats),
        "breaths": len(study.breaths),
        "trusted_pct": trusted_pct,
        "untrusted_s": untrusted_s,
        "untrusted": [stretch._asdict() for stretch in study.untrusted],
    }
    worst = max(untrusted_s, key=untrusted_s.__getitem__, default=None)
    tiles = [
        _tile(
            "Heart rate",
            shown(heart_rate),
            "a minute",
            f"mean; {len(study.beats):,} beats",
            "heart",
        ),
        _tile(
            "Breathing",
            shown(breath_rate),
            "a minute",
            f"median; {len(study.breaths):,} breaths",
            "breath",
        ),
        _tile("RMSSD", shown(rmssd), "ms", "beat-to-beat variability"),
        _tile("Apnoeas", shown(apnoeas), "", "pauses of 10 s or more"),
        _tile(
            "Trusted",
            shown(trusted_pct),
            "%",
            f"the rest: mostly {worst.replace('_', ' ')}" if worst else "of the time",
        ),
    ]
    return Section(numbers, [tag("div", *tiles, class_="tiles")])


def _tile(title: str, value: Content, unit: str, detail: str, style: str = "") -> Html:
    body: list[Content] = [value]
    if not isinstance(value, NotEnoughDataError):
        body = [tag("strong", value, " ", tag("small", unit)), tag("span", detail)]
    return tag("div", tag("h3", title), *body, class_=f"tile {style}")
