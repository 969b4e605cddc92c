"""Pauses in the breathing."""

from collections.abc import Iterable

from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.shortage import require_count
from microbeat.analysis.timeline import of_kind, times_s
from microbeat.report import charts
from microbeat.report.markup import Section, note, tag
from microbeat.report.numbers import clock, lasting, shown
from microbeat.report.study import Study

_PAUSE_S = 10.0
_SHORTEST_FOR_RATE_S = 600
# Breathing that is derived from beats hides most pauses, so a low count there means nothing.
_STAGES_WITH_APNOEAS = {"breath", "pause"}


def _pauses_s(study: Study) -> list[tuple[float, float]]:
    """Start and length of each. One that no apnoea closes lasted 10 s at least."""
    closed = [(e.t_ms / 1000, (e.duration_ms or 0) / 1000) for e in of_kind(study.events, "apnoea")]
    return sorted(
        closed
        + [
            (start, _PAUSE_S)
            for start in times_s(of_kind(study.events, "pause")).tolist()
            if not any(-_PAUSE_S < start - began < length for began, length in closed)
        ]
    )


def _require_sensing(study: Study) -> None:
    profile = study.profile
    kinds = {stage["kind"] for stage in profile.stages} if profile else set()
    if profile and _STAGES_WITH_APNOEAS.isdisjoint(kinds):
        exception = " unless they are plain" if "pulse_breath" in kinds else ""
        raise NotEnoughDataError(f"profile {profile.name} cannot sense apnoeas{exception}")


def count_apnoeas(study: Study) -> int:
    """None found means nothing unless the breathing was followed."""
    count = len(_pauses_s(study))
    if not count:
        _require_sensing(study)
        require_count(sum(e.interval_ms is not None for e in study.breaths), 5, "trusted breaths")
    return count


def build(study: Study) -> Section:
    count = count_apnoeas(study)
    pauses = _pauses_s(study)
    breaths = [((e.t_ms - (e.interval_ms or 0)) / 1000, e.t_ms / 1000) for e in study.breaths]
    followed_s = _covered_s([*breaths, *((start, start + length) for start, length in pauses)])

    def per_hour() -> float:
        _require_sensing(study)
        require_count(int(followed_s), _SHORTEST_FOR_RATE_S, "s of followed breathing")
        return 3600 * count / followed_s

    rate = attempt(per_hour)
    numbers = {
        "count": count,
        "per_hour": rate,
        "followed_s": followed_s,
        "events": [{"start_s": start, "duration_s": length} for start, length in pauses],
    }
    text = f"{count or 'None'} in {lasting(followed_s)} of followed breathing"
    if count and not isinstance(rate, NotEnoughDataError):
        text += f", or {shown(rate)} an hour"
    if isinstance(attempt(_require_sensing, study), NotEnoughDataError):
        text += ". This profile misses most"
    section = Section(numbers, [note(f"{text}.")])
    if count > 5:
        starts_s, lengths_s = zip(*pauses, strict=True)
        marks = charts.dots("apnoea", starts_s, lengths_s, charts.BREATH)
        marks["marker"] |= {"size": 8, "opacity": 0.8}
        chart = charts.trend("apnoeas", [marks], "s", height=170, least_span=10)
        section.body.append(section.chart(chart, "Length of each pause"))
    buttons = [
        tag(
            "button",
            f"{clock(start, study.duration_s)} for {length:.0f} s",
            data_from=start - 20,
            data_to=start + length + 20,
        )
        for start, length in pauses
    ]
    section.body.append(tag("div", *buttons, class_="list"))
    return section


def _covered_s(spans_s: Iterable[tuple[float, float]]) -> float:
    total = reached = 0.0
    for start, end in sorted(spans_s):
        total += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return total
