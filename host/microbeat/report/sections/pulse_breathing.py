"""The breathing wave in the pulse rate, site by site."""

from microbeat import analysis
from microbeat.analysis import attempt
from microbeat.analysis.pulse_breathing import BreathingWave
from microbeat.report import charts
from microbeat.report.markup import Section, table
from microbeat.report.numbers import shown, then
from microbeat.report.study import Study

# The wave ends at 0.4 Hz, so 5 Hz still draws it smoothly.
_EVERY = 2


def build(study: Study) -> Section:
    study.require_beats()
    waves = [
        (study.column(site), wave)
        for site, wave in analysis.breathing_by_site(study.events).items()
    ]
    waves.insert(
        0, ("all sites" if waves else "beats", attempt(analysis.breathing_wave, study.beats))
    )
    rates = [(site, then(wave, lambda found: found.breath_rate)) for site, wave in waves]
    section = Section([{"site": site, "breath_rate": rate} for site, rate in rates], [])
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
        section.body.append(section.chart(chart, "The pulse rate from 0.1 to 0.4 Hz"))
    section.body.append(
        table(["From", "Breaths a minute"], [(site, shown(rate)) for site, rate in rates])
    )
    return section
