"""Pauses in the breathing."""

from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.shortage import require_count
from microbeat.analysis.timeline import field, of_kind, times_s
from microbeat.report import charts
from microbeat.report.markup import Section, note, table, tag
from microbeat.report.numbers import clock, lasting, shown
from microbeat.report.study import Study

_SHORTEST_FOR_RATE_S = 600


def count_apnoeas(study: Study) -> int:
    """None found means nothing unless the breathing was followed."""
    count = len(of_kind(study.events, "apnoea"))
    if not count:
        require_count(sum(e.interval_ms is not None for e in study.breaths), 5, "trusted breaths")
    return count


def build(study: Study) -> Section:
    count = count_apnoeas(study)
    apnoeas = of_kind(study.events, "apnoea")
    starts_s, lengths_s = times_s(apnoeas), field(apnoeas, "duration_ms") / 1000
    followed_s = sum(e.interval_ms or 0 for e in study.breaths) / 1000 + float(lengths_s.sum())

    def per_hour() -> float:
        require_count(int(followed_s), _SHORTEST_FOR_RATE_S, "s of followed breathing")
        return 3600 * count / followed_s

    rate = attempt(per_hour)
    pauses = list(zip(starts_s.tolist(), lengths_s.tolist(), strict=True))
    numbers = {
        "count": count,
        "per_hour": rate,
        "followed_s": followed_s,
        "events": [{"start_s": start, "duration_s": length} for start, length in pauses],
    }
    text = f"{count or 'None'} in {lasting(followed_s)} of followed breathing"
    if count and not isinstance(rate, NotEnoughDataError):
        text += f", or {shown(rate)} an hour"
    section = Section(numbers, [note(f"{text}.")])
    if count > 5:
        marks = charts.dots("apnoea", starts_s, lengths_s, charts.BREATH)
        marks["marker"] |= {"size": 8, "opacity": 0.8}
        chart = charts.trend("apnoeas", [marks], "s", height=170)
        section.body.append(section.chart(chart, "Length of each pause"))
    if count:
        rows = [
            (
                tag("button", clock(start), data_from=start - 20, data_to=start + length + 20),
                shown(length, "s"),
            )
            for start, length in pauses
        ]
        section.body.append(tag("div", table(["Start", "Length"], rows), class_="list"))
    return section
