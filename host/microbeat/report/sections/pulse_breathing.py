"""The breathing wave in the pulse rate, site by site."""

from microbeat import analysis
from microbeat.analysis import attempt
from microbeat.analysis.pulse_breathing import BreathingWave
from microbeat.report import charts
from microbeat.report.markup import Content, Section, table
from microbeat.report.numbers import shown, then
from microbeat.report.study import Study

# The wave ends near 1 Hz at most, so 5 Hz still draws it.
_EVERY = 2


def build(study: Study) -> Section:
    study.require_beats()
    waves = [
        (study.column(site), wave)
        for site, wave in analysis.breathing_by_site(study.events).items()
    ]
    waves.insert(
        0, ("all sites" if waves else "beats", attempt(analysis.breathing_wave, study.events))
    )
    rates = [(site, then(wave, lambda found: found.breath_rate)) for site, wave in waves]
    bands = [then(wave, lambda found: found.band_hz) for _, wave in waves]
    numbers = [
        {"site": site, "breath_rate": rate, "band_hz": band}
        for (site, rate), band in zip(rates, bands, strict=True)
    ]
    section = Section(numbers, [])
    traces = [
        charts.line(
            site,
            found.wave.times_s[::_EVERY],
            found.wave.values[::_EVERY],
            charts.colour(i) if i else charts.BREATH,
        )
        for i, (site, found) in enumerate(waves)
        if isinstance(found, BreathingWave)
    ]
    if traces:
        chart = charts.trend("breathing-wave", traces, "beats a minute")
        section.body.append(section.chart(chart, "The pulse rate in its breathing band"))
    rows: list[list[Content]] = [
        [site, shown(found.breath_rate), "{:.2f} to {:.2f} Hz".format(*found.band_hz)]
        if isinstance(found, BreathingWave)
        else [site, found]
        for site, found in waves
    ]
    section.body.append(table(["From", "Breaths a minute", "Band"], rows))
    return section
