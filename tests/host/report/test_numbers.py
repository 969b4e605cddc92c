import doctest
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import microbeat
from microbeat import analysis, report
from microbeat.analysis import Phase, events_from_times
from microbeat.errors import InputError
from microbeat.evaluation import Reference
from microbeat.events import Event
from microbeat.profiles import load_profile, profile_names
from microbeat.readers import Recording
from microbeat.report import make_report
from microbeat.report.untrusted import untrusted_stretches
from microbeat.simulate import simulate
from tests.host.analysis.planted import beats_with_intervals, breaths, tones
from tests.host.report.made import capture, simulated


def chart_names(made):
    return set(re.findall(r'<div id="chart-([\w-]+)"', made.html))


def test_docstring_example_runs():
    assert doctest.testmod(report).failed == 0


@pytest.mark.parametrize("name", profile_names())
def test_every_profile_gives_the_events_of_process_and_the_planted_rates(name):
    profile = load_profile(name)
    rate_hz = profile.default_rate_hz
    made = simulate(profile.signal, seconds=90, rate_hz=rate_hz, heart_rate=72, breath_rate=12)
    found = make_report(Recording(made.samples, rate_hz, (), (), profile))
    assert found.events == microbeat.process(made.samples, rate_hz, name)
    summary = found.numbers["summary"]
    assert summary["beats"] or summary["breaths"]
    if summary["beats"]:
        assert summary["heart_rate"] == pytest.approx(72, abs=2)
        assert "average" in chart_names(found)
    if name in ("ecg", "pulse"):
        assert "cannot sense apnoeas" in found.numbers["apnoeas"]["not_enough_data"]
    else:
        assert found.numbers["apnoeas"]["count"] == 0
    if name == "ecg":
        assert "does not look for breaths" in summary["breath_rate"]["not_enough_data"]
    if name in ("piezo", "imu"):
        assert "template-0" in chart_names(found)
    if summary["breaths"]:
        assert summary["breath_rate"] == pytest.approx(12, abs=1)
    assert found.numbers["rates"]["spectral_breath_rate"] == pytest.approx(12, abs=1)


def test_an_irregular_rhythm_and_its_early_beats_are_listed():
    made, recording = simulated("ecg", seconds=60, rhythm="bigeminy")
    rhythm = make_report(recording).numbers["rhythm"]
    assert (rhythm["steady_s"], len(rhythm["irregular"])) == (0, 1)
    assert len(rhythm["premature_at_s"]) == pytest.approx(len(made.beats_s) / 2, abs=4)


def test_a_rate_outside_its_range_is_withheld_on_the_page_too():
    _, recording = simulated("ecg", seconds=60)
    found = make_report(replace(recording, profile=load_profile("ecg", heart_rate=(90, 200))))
    assert "below the range" in found.numbers["summary"]["heart_rate"]["not_enough_data"]
    assert found.numbers["rhythm"]["withheld_s"]["heart"]["too_slow"] > 50


def test_a_capture_that_ends_in_a_pause_counts_it_once():
    events = [Event("pause", 20e3), Event("apnoea", 19e3, duration_ms=15e3), Event("pause", 60e3)]
    listed = make_report(capture(events)).numbers["apnoeas"]["events"]
    assert listed == [{"start_s": 19, "duration_s": 15}, {"start_s": 60, "duration_s": 10}]


def test_numbers_are_the_analyses_and_the_page_carries_them():
    made, recording = simulated("pulse", channels=3, breath_rate=12)
    found = make_report(recording, reference=Reference(made.beats_s, made.breaths_s))
    numbers = found.numbers
    embedded = re.search(r'id="numbers">(.*?)</script>', found.html)[1]
    assert json.loads(embedded) == numbers == json.loads(json.dumps(numbers, allow_nan=False))
    assert numbers["hrv"]["lf_ms2"] == pytest.approx(analysis.lf_ms2(found.events))
    assert f">{numbers['hrv']['sdnn_ms']:.1f} ms<" in found.html
    assert [site["site"] for site in numbers["pulse_breathing"]] == ["all sites", "a", "b", "c"]
    assert [site["breath_rate"] for site in numbers["pulse_breathing"]] == pytest.approx(
        [12] * 4, abs=1
    )
    assert numbers["parasympathetic"]["breathing_peak_hz"]["pulse_rate"] == pytest.approx(
        0.2, abs=0.01
    )
    assert numbers["agreement"]["beat_interval_ms"]["regression"]["r2"] > 0.9
    assert numbers["agreement"]["hrv"]["sdnn_ms"]["error_ratio_pct"] < 10
    assert chart_names(found) >= {
        "regression-beat_interval_ms",
        "limits-beat_interval_ms",
        "fold-slope",
        "coherence",
    }


def test_agreement_with_a_delayed_reference_of_smaller_swings():
    swing = tones((0.1, 40), (0.25, 20))
    beats = beats_with_intervals(swing)
    true_s = np.array([e.t_ms for e in beats_with_intervals(lambda t: swing(t) / 1.25)]) / 1000
    found = make_report(capture(beats + breaths(4)), reference=Reference(true_s - 0.2)).numbers
    assert found["agreement"]["beat_interval_ms"]["regression"]["slope"] == pytest.approx(
        1.25, abs=0.02
    )
    assert found["agreement"]["hrv"]["rmssd_ms"]["error_ratio_pct"] == pytest.approx(25, abs=1)
    assert found["coupling"]["valid_beats"] >= len(beats) - 2


def test_repeated_phases_are_compared_and_folded_apart():
    sizes = {"shallow": 10, "usual": 30, "deep": 60}
    labels = [*sizes] * 5
    beats = beats_with_intervals(lambda t: tones((0.2, sizes[labels[int(t // 40) % 15]]))(t), 600)
    phases = [Phase(label, 40 * k, 40 * k + 40, paced_s=5) for k, label in enumerate(labels)]
    numbers = make_report(capture(beats + breaths(5, 600)), phases=phases).numbers
    assert numbers["phases"]["phases"][2]["sdnn_ms"] == pytest.approx(60 / 2**0.5, rel=0.05)
    assert numbers["phases"]["tests"]["sdnn_ms"]["friedman"]["statistic"] == pytest.approx(10)
    assert "not_enough_data" in numbers["phases"]["tests"]["lf_ms2"]["friedman"]
    depths = [s["cosinor"]["amplitude_over_mesor"] for s in numbers["coupling"]["scattergrams"][:3]]
    assert depths == pytest.approx([size / 800 for size in sizes.values()], rel=0.05)
    with pytest.raises(InputError, match="'late' starts after the recording's end at 10:00"):
        make_report(capture(beats), phases=[Phase("late", 700, 800)])


def test_apnoeas_are_counted_over_the_followed_breathing():
    events = events_from_times(range(0, 901, 4), "breath")
    events += [Event("apnoea", 1000.0 * start, duration_ms=12_000) for start in (100, 500)]
    found = make_report(capture(events)).numbers["apnoeas"]
    assert (found["count"], found["per_hour"]) == (2, 8)
    assert found["events"][1] == {"start_s": 500, "duration_s": 12}


def test_the_few_apnoeas_that_a_pulse_shows_give_no_number_an_hour():
    made = simulate("pulse", seconds=900, rate_hz=50, apnoeas=[(70, 30)], seed=6)
    found = make_report(Recording(made.samples, 50, (), (), load_profile("pulse")))
    assert found.numbers["apnoeas"]["count"] == 1
    assert "cannot sense apnoeas" in found.numbers["apnoeas"]["per_hour"]["not_enough_data"]
    assert "This profile misses most." in found.html


@pytest.mark.parametrize(
    "samples",
    [np.zeros(9000), np.full(9000, np.nan), np.ones(3), np.random.default_rng(0).normal(size=9000)],
    ids=["flat", "lost", "short", "noise"],
)
def test_a_recording_without_a_heart_gives_reasons_and_no_figures(samples):
    recording = Recording(samples, 100, ("a",), (), load_profile("pulse"))
    found = make_report(recording, reference=Reference(np.arange(90.0)), phases=[Phase("a", 0, 90)])
    figures = [found.numbers["summary"][key] for key in ("heart_rate", "breath_rate")]
    figures += [found.numbers[key] for key in ("apnoeas", "parasympathetic", "coupling")]
    figures.append(found.numbers["hrv"].get("sdnn_ms", found.numbers["hrv"]))
    assert all(list(figure) == ["not_enough_data"] for figure in figures)


def test_a_capture_without_any_event_still_gives_a_page():
    assert "not enough data: there are no beats" in make_report(capture([])).html


def test_untrusted_stretches_are_named_for_their_cause():
    events = events_from_times(range(5, 100), excluded_s=[(30.1, 34.9), (50.5, 50.6), (70.2, 72.5)])
    states = {**dict.fromkeys([1, 2, 3, 4, 33, 34, 35], "learning"), 31: "motion"}
    events += [Event("status", 1000.0 * t, state=states.get(t, "ok")) for t in range(1, 100)]
    events.append(Event("gap", 70_200.0, duration_ms=2300.0))
    assert untrusted_stretches(events, 100) == [
        (0, 5, "learning"),
        (30, 35, "motion"),
        (50, 51, "withheld"),
        (70, 73, "gap"),
    ]
    without_beats = [e for e in events if e.kind == "status"]
    assert untrusted_stretches(without_beats, 100) == [
        (0, 4, "learning"),
        (30, 31, "motion"),
        (32, 35, "learning"),
    ]
