from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, Scattergram, events_from_times
from tests.host.analysis.planted import breaths, ipfm_beats, tones


def accelerometer(jumps_s, rate_hz, gravity, seed):
    t = np.arange(0, 40, 1 / rate_hz)
    body = 0 * t
    for at in jumps_s:
        for after_s, width_s, size in ((0, 0.08, 1), (0.25, 0.1, -1), (0.5, 0.04, 2.5)):
            body += size * np.exp(-(((t - at - after_s) / width_s) ** 2))
    return np.outer(1 + body, gravity) + np.random.default_rng(seed).normal(0, 5, (len(t), 3))


def test_jump_aligns_devices_of_any_rate_scale_and_orientation():
    glasses = accelerometer([12.345], 100, [0, 4096, 300], 0)
    chest = accelerometer([5.0], 208, [-700, 0, -700], 1)
    assert analysis.jump_offset_s(glasses, 100, chest, 208) == pytest.approx(7.345, abs=0.003)


@pytest.mark.parametrize(("jumps_s", "reason"), [([], "no jump"), ([5, 20], "like movements")])
def test_jump_must_be_there_once(jumps_s, reason):
    good, bad = (accelerometer(at, 100, [0, 1000, 0], 0) for at in ([9], jumps_s))
    with pytest.raises(NotEnoughDataError, match=f"second device shows {reason}"):
        analysis.jump_offset_s(good, 100, bad, 100)


def test_j_waves_are_checked_against_r_peaks():
    true = [k + 0.2 for k in range(10) if k != 7]
    false = [2.05, 3.6, 5.5, 5.8]
    valid = analysis.valid_j_waves(events_from_times(true + false), range(11))
    assert [e.t_ms for e in valid] == pytest.approx([1000 * t for t in true if t != 5.2])
    assert [e.interval_ms and round(e.interval_ms) for e in valid] == [
        None,
        *[1000] * 4,
        None,
        None,
        1000,
    ]


def test_only_breaths_on_pace_are_chosen():
    marks = events_from_times(np.cumsum([0, 6, 6.4, 6.6, 5.4, 5.6]), "breath")
    cycles = analysis.breath_cycles(marks, paced_s=6)
    assert cycles.ends_s - cycles.starts_s == pytest.approx([6, 6.4, 5.6])
    assert cycles.origin == "mark"
    with pytest.raises(NotEnoughDataError, match=r"0 trusted breaths of 10 ± 0.5 s"):
        analysis.breath_cycles(marks, paced_s=10)


@pytest.mark.parametrize(
    ("parameter", "crest_deg", "depth"),
    # The rate crests a quarter into the cycle, so the interval does at three quarters.
    [("interval", 270, 0.05), ("amplitude", 120, 0.2), ("slope", 200, 0.3)],
)
def test_scattergram_recovers_the_planted_rhythm(parameter, crest_deg, depth):
    def swung(e, crest_deg, depth):
        return round(9000 * (1 + depth * np.cos(np.radians(e.t_ms / 6000 * 360 - crest_deg))))

    beats = [
        replace(e, amplitude=swung(e, 120, 0.2), slope=swung(e, 200, 0.3))
        for e in ipfm_beats(tones((1 / 6, 0.05)), period_s=0.77)
    ]
    beats[40] = replace(beats[40], interval_ms=1500, amplitude=90_000, slope=90_000)
    points = analysis.folded_scattergram(beats + breaths(6), parameter)
    assert (points.outliers, points.values.max()) == (1, 1)
    rhythm = analysis.cosinor(points)
    assert rhythm.acrophase_deg == pytest.approx(crest_deg, abs=1)
    assert rhythm.amplitude_over_mesor == pytest.approx(depth, rel=0.04)


@pytest.mark.parametrize("has_pulses", [False, True])
def test_amplitudes_of_two_channels_are_not_mixed(has_pulses):
    near = [replace(e, channel=1, amplitude=1000) for e in ipfm_beats(tones(), period_s=0.77)]
    beats = [replace(e, channel=0, amplitude=500) if k % 5 < 2 else e for k, e in enumerate(near)]
    pulses = [replace(e, kind="pulse") for e in near] * has_pulses
    points = analysis.folded_scattergram(beats + pulses + breaths(6), "amplitude")
    assert (points.outliers, points.values.min()) == (0, 1)
    assert len(points.values) / len(near) == pytest.approx(1 if has_pulses else 0.6, abs=0.04)


def noisy_points(noise, count=200, size=1.0, seed=0):
    random = np.random.default_rng(seed)
    at = random.uniform(0, 100, count)
    waves = [(1, 0.1, 40), (2, 0.05, 300), (3, 0.02, 150)]
    curve = sum(m * np.cos(np.radians(3.6 * k * at - phase)) for k, m, phase in waves)
    return Scattergram(at, 0.8 + size * curve + random.normal(0, noise, count))


def least_squares(points, harmonics):
    angles = np.outer(np.radians(3.6 * points.cycle_pct), range(1, harmonics + 1))
    return sm.OLS(points.values, sm.add_constant(np.c_[np.cos(angles), np.sin(angles)])).fit()


def test_three_planted_harmonics_come_back():
    fit = analysis.fit_harmonics(noisy_points(0))
    assert (fit.mean, *fit.magnitudes) == pytest.approx((0.8, 0.1, 0.05, 0.02))
    assert fit.phases_deg == pytest.approx((40, 300, 150))


def test_fit_and_cosinor_agree_with_statsmodels():
    points = noisy_points(0.15, 60)
    fit, theirs = analysis.fit_harmonics(points), least_squares(points, 3)
    assert (fit.r2, fit.adjusted_r2) == pytest.approx((theirs.rsquared, theirs.rsquared_adj))
    assert fit.at(points.cycle_pct) == pytest.approx(theirs.fittedvalues)
    rhythm, theirs = analysis.cosinor(points), least_squares(points, 1)
    assert rhythm.p_value == pytest.approx(theirs.f_pvalue)
    assert (rhythm.mesor, rhythm.amplitude) == pytest.approx(
        (theirs.params[0], np.hypot(*theirs.params[1:]))
    )


def test_zero_amplitude_test_is_uniform_without_a_rhythm():
    found = [analysis.cosinor(noisy_points(0.1, 50, 0, seed)).p_value for seed in range(200)]
    assert stats.kstest(found, "uniform").pvalue > 0.01


def test_distances_of_two_planted_rows():
    at = np.tile(np.arange(0, 100, 2.0), 2)
    found = analysis.distances(Scattergram(at, np.repeat([0.9, 1.0], 50)))
    assert (found.to_fit, found.to_neighbour) == pytest.approx((0.05, 0.02))


def test_mad_rule_agrees_with_scipy():
    values = np.random.default_rng(0).standard_t(2, 500)
    limit = 3 * stats.median_abs_deviation(values, scale="normal")
    assert (analysis.mad_outliers(values) == (abs(values - np.median(values)) > limit)).all()
    assert (
        analysis.mad_outliers([5] * 12 + [6] * 8 + [60, np.nan]).tolist()
        == [False] * 20 + [True] * 2
    )


@pytest.mark.parametrize(
    ("at", "values", "reason"),
    [
        (np.arange(0, 100, 10.0), np.arange(10.0), "10 points"),
        (np.arange(50.0), np.arange(50.0), "no beat falls in 51 %"),
        (np.arange(100.0), np.ones(100), "do not vary"),
        (np.tile([0.0, 25, 50, 75], 9), np.arange(36.0), "too few places"),
    ],
)
def test_no_fit_to_poor_points(at, values, reason):
    with pytest.raises(NotEnoughDataError, match=reason):
        analysis.fit_harmonics(Scattergram(at, values))


def test_no_scattergram_without_breaths_or_the_parameter():
    beats = events_from_times(range(99))
    with pytest.raises(NotEnoughDataError, match="0 trusted breaths"):
        analysis.folded_scattergram(beats)
    with pytest.raises(NotEnoughDataError, match="carry no slope"):
        analysis.folded_scattergram(beats + breaths(6), "slope")
