"""How even the beats were, and why a rate was withheld."""

from collections import Counter
from itertools import groupby

from microbeat.analysis import NotEnoughDataError
from microbeat.report.markup import Section, note, table, tag
from microbeat.report.numbers import clock, lasting
from microbeat.report.study import Study

_MOST_BUTTONS = 60
_REASONS = {
    "weak": "the signal is too weak or too noisy",
    "machine": "it repeats as exactly as a machine",
    "hum": "a steady tone hides it",
    "too_fast": "it is above the range",
    "too_slow": "it is below the range",
    "unclear": "more than one rate fits",
}


def seconds_by(study: Study, field: str) -> Counter[str]:
    return Counter(value for status in study.statuses if (value := getattr(status, field)))


def out_of_range(study: Study) -> NotEnoughDataError | None:
    """A mean of the intervals must not bring back a rate that the range withheld."""
    reasons = seconds_by(study, "reason")
    reason = max(("too_fast", "too_slow"), key=reasons.__getitem__)
    if reasons[reason] > sum(status.heart_rate is not None for status in study.statuses):
        return NotEnoughDataError(f"the heart rate is withheld, as {_REASONS[reason]}")
    return None


def build(study: Study) -> Section:
    rhythms = seconds_by(study, "rhythm")
    premature_s = [beat.t_ms / 1000 for beat in study.beats if beat.premature]
    runs = groupby(study.statuses, lambda status: status.rhythm == "irregular")
    times_s = [[status.t_ms / 1000 for status in run] for irregular, run in runs if irregular]
    irregular = [(run[0] - 1, run[-1]) for run in times_s]
    withheld = {
        "heart": Counter[str]() if study.unsought("beats") else seconds_by(study, "reason"),
        "breath": seconds_by(study, "breath_reason"),
    }
    if not (rhythms or any(withheld.values())):
        raise NotEnoughDataError("no second has a known rhythm, or a reason for lacking a rate")
    numbers = {
        "steady_s": rhythms["steady"],
        "irregular_s": rhythms["irregular"],
        "irregular": [{"start_s": start, "end_s": end} for start, end in irregular],
        "premature_at_s": premature_s,
        "withheld_s": withheld,
    }
    section = Section(numbers, [])
    if rhythms:
        text = (
            f"Steady for {lasting(rhythms['steady'])} and irregular for "
            f"{lasting(rhythms['irregular'])}. {len(premature_s):,} of {len(study.beats):,} beats "
            "came early. This describes intervals, and is no diagnosis."
        )
        places = [(start, end, f"irregular for {lasting(end - start)}") for start, end in irregular]
        places += [(at_s, at_s, "early beat") for at_s in premature_s]
        buttons = [
            tag("button", f"{clock(a, study.duration_s)} {what}", data_from=a - 5, data_to=b + 5)
            for a, b, what in sorted(places[:_MOST_BUTTONS])
        ]
        section.body += [note(text), tag("div", *buttons, class_="list")]
    rows = [
        (f"No {rate} rate", _REASONS[reason], lasting(seconds))
        for rate, reasons in withheld.items()
        for reason, seconds in reasons.most_common()
    ]
    if rows:
        section.body.append(table(("", "Because", "For"), rows))
    return section
