"""Heart and breathing rates over time, and the spectral check on the breathing rate."""

import numpy as np

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, attempt
from microbeat.analysis.spectral_rate import SpectralRate, reported_breath_rate
from microbeat.analysis.timeline import field, times_s
from microbeat.report import charts
from microbeat.report.markup import Section, note
from microbeat.report.numbers import shown, then
from microbeat.report.study import Study


def build(study: Study) -> Section:
    at_s = times_s(study.statuses)
    heart, breath = (field(study.statuses, name) for name in ("heart_rate", "breath_rate"))
    source, spectral = _spectral_rate(study)
    check = then(
        spectral,
        lambda s: analysis.bland_altman(s.breath_rate, reported_breath_rate(study.statuses, s)),
    )
    median = then(spectral, lambda found: float(np.nanmedian(found.breath_rate)))
    section = Section(
        {
            "spectral_source": source,
            "spectral_breath_rate": median,
            "reported_less_spectral": check,
        },
        [],
    )

    if np.isfinite(heart).any():
        chart = charts.trend(
            "heart-rate",
            [charts.line("heart rate", at_s, heart, charts.HEART)],
            "a minute",
            least_span=10,
        )
        section.body.append(section.chart(chart, "Heart rate"))
    traces = []
    if np.isfinite(breath).any():
        traces.append(charts.line("reported", at_s, breath, charts.BREATH))
    if isinstance(spectral, SpectralRate):
        traces.append(
            charts.dots(
                f"spectral, from the {source}",
                spectral.times_s,
                spectral.breath_rate,
                charts.REFERENCE,
                showlegend=True,
                zorder=-1,
            )
        )
    if traces:
        chart = charts.trend("breath-rate", traces, "a minute", least_span=6)
        section.body.append(section.chart(chart, "Breathing rate"))
    if not section.body:
        raise NotEnoughDataError("no second has a known heart or breathing rate")
    if isinstance(check, NotEnoughDataError):
        section.body.append(note("Spectral check on the breathing rate: ", check))
    else:
        section.body.append(
            note(
                "The reported breathing rate differs from the spectral one by "
                f"{shown(check.mean_absolute_error)} a minute on average "
                f"(bias {shown(check.bias)}, {check.pairs:,} windows)."
            )
        )
    return section


def _spectral_rate(study: Study) -> tuple[str, SpectralRate | NotEnoughDataError]:
    """From the signal or from the beats, whichever shows the breathing for longer."""
    found = {
        "signal": then(attempt(study.require_signal), lambda s: analysis.spectral_breath_rate(*s)),
        "beats": attempt(analysis.spectral_breath_rate_of_beats, study.events),
    }
    if not len(study.raw.samples):
        del found["signal"]

    def known(source: str) -> int:
        rate = found[source]
        return int(np.isfinite(rate.breath_rate).sum()) if isinstance(rate, SpectralRate) else 0

    source = max(found, key=known)
    return source, found[source]
