"""The papers' steps around the statistics: outliers, post-hoc tests, bands and success rates."""

import numpy as np
import pytest
from scipy import stats

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, Phase
from microbeat.errors import InputError
from microbeat.events import Event
from microbeat.report import make_report
from tests.host.analysis.planted import beats_with_intervals, breaths, tones
from tests.host.report.made import capture


def statuses(breath_rate):
    return [Event("status", 1000.0 * t, breath_rate=breath_rate, state="ok") for t in range(300)]


@pytest.mark.parametrize("seed", range(5))
def test_grubbs_equals_the_test_done_one_value_at_a_time(seed):
    values = np.append(np.random.default_rng(seed).standard_t(2, 200), [1e12, np.nan])
    kept = values[:-1]
    while True:
        n, distances = len(kept), np.abs(stats.zscore(kept, ddof=1))
        t = stats.t.isf(0.05 / (2 * n), n - 2)
        if distances.max() <= (n - 1) / np.sqrt(n) * np.sqrt(t**2 / (n - 2 + t**2)):
            break
        kept = np.delete(kept, distances.argmax())
    assert len(kept) < 200
    assert values[~analysis.grubbs_outliers(values)].tolist() == kept.tolist()


@pytest.mark.parametrize("values", [[], [1], [1, 900], [3] * 10])
def test_grubbs_flags_nothing_where_it_cannot_test(values):
    assert not analysis.grubbs_outliers(values).any()


@pytest.mark.parametrize(("phases", "needed"), [(2, 6), (3, 7), (4, 8)])
def test_pairs_are_tested_only_with_rows_enough_to_be_significant(phases, needed):
    rows = [{f"p{k}": k * (k + 10 + row) for k in range(phases)} for row in range(needed)]
    assert max(pair.bonferroni_p for pair in analysis.post_hoc_pairs(rows)) < 0.05
    with pytest.raises(NotEnoughDataError, match=f"{needed} needed"):
        analysis.post_hoc_pairs(rows[1:])


def test_pairs_are_tested_only_after_a_significant_friedman_test():
    rows = [dict(zip("abc", np.roll([1.0, 2, 3], k), strict=True)) for k in range(9)]
    with pytest.raises(NotEnoughDataError, match="Friedman's test finds no difference"):
        analysis.post_hoc_pairs(rows)


def test_the_report_tests_every_parameter_and_gives_the_success_rate():
    sizes = {"shallow": 15, "usual": 30, "deep": 60}
    labels = [*sizes] * 7
    beats = beats_with_intervals(
        lambda t: tones((0.2, sizes[labels[int(t // 60) % 21]]))(t), 1260, noise_ms=4
    )
    events = beats + breaths(5, 1260)
    phases = [Phase(label, 60 * k, 60 * k + 60, paced_s=5) for k, label in enumerate(labels)]
    found = make_report(capture(events), phases=phases).numbers["phases"]
    figures = analysis.coupling_figures(analysis.folded_scattergram(events))
    names = {f"{name}_{key}" for name in ("interval", "amplitude", "slope") for key in figures}
    assert names < set(found["tests"])
    assert all(p["bonferroni_p"] < 0.05 for p in found["tests"]["interval_harmonic_1"]["wilcoxon"])
    assert "Friedman" in found["tests"]["interval_harmonic_3_deg"]["wilcoxon"]["not_enough_data"]
    assert found["peak_success"]["pulse_rate"]["success_pct"] == 100
    assert found["peak_success"]["slope_transit"]["success_pct"] == 0


def test_a_success_rate_needs_a_pace_for_each_peak():
    with pytest.raises(InputError, match="2 peaks for 1"):
        analysis.peak_success([0.1, 0.2], [0.1])


@pytest.mark.parametrize("breath_rate", [4.5, 8, 15, 32])
def test_the_breathing_band_follows_the_spectrum_and_leaves_the_overtone_out(breath_rate):
    hz = breath_rate / 60
    beats = beats_with_intervals(tones((hz, 30), (2 * hz, 20 * (hz < 0.3))), mean_ms=650)
    found = analysis.breathing_wave(beats)
    assert found.band_hz[0] < hz < found.band_hz[1] < 2 * hz
    assert found.breath_rate == pytest.approx(breath_rate, rel=0.03)


def test_a_peak_never_contradicts_the_breath_rate_beside_it():
    beats = beats_with_intervals(tones((0.1, 50), (0.27, 15)), noise_ms=3)
    assert analysis.breathing_peak_hz(beats) == pytest.approx(0.1, abs=0.01)
    numbers = make_report(capture(beats + statuses(16.0))).numbers
    found = numbers["parasympathetic"]
    assert found["breathing_peak_hz"]["pulse_rate"] == pytest.approx(0.27, abs=0.01)
    assert found["hf_power"]["fixed"]["peak_hz"] == pytest.approx(0.27, abs=0.01)
    assert numbers["pulse_breathing"][0]["breath_rate"] == pytest.approx(16.2, rel=0.05)
    with pytest.raises(NotEnoughDataError, match="around the breath rate of 21"):
        analysis.guided_hf_power(beats + statuses(21.0))
    with pytest.raises(NotEnoughDataError, match="30 a minute lies outside"):
        analysis.guided_hf_power(beats + statuses(30.0))
