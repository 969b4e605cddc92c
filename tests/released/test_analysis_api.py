"""A program written against `microbeat.analysis` of 0.1.0, on events with planted values."""

from dataclasses import replace

import numpy as np
import pytest

from microbeat import analysis

BREATH_HZ = 0.25
SECONDS = 300


def _swing(t_s):
    return np.sin(2 * np.pi * BREATH_HZ * t_s)


def _beats(swing_ms=40, seed=0):
    """75 a minute. Breathing swings their intervals, sizes and slope transit times."""
    random = np.random.default_rng(seed)
    times_s = [0.5]
    while times_s[-1] < SECONDS:
        interval_ms = 800 + swing_ms * _swing(times_s[-1]) + random.normal(0, 3)
        times_s.append(times_s[-1] + interval_ms / 1000)
    return [
        replace(
            beat,
            channel=0,
            amplitude=round(1000 + 100 * _swing(t_s) + random.normal(0, 5)),
            slope=round(300 + 30 * _swing(t_s)),
            onset_ms=beat.t_ms - 60,
            crest_ms=beat.t_ms + 60,
            slope_transit_ms=120 + 5 * _swing(t_s) + random.normal(0, 0.5),
        )
        for t_s, beat in zip(times_s, analysis.events_from_times(times_s), strict=True)
    ]


BEATS = _beats()
BREATHS = analysis.events_from_times(np.arange(0, SECONDS, 1 / BREATH_HZ), kind="breath")


def test_events_are_cut_and_moved():
    part = analysis.between(BEATS, start_s=0, end_s=80)
    assert len(part) == pytest.approx(100, abs=2)
    assert analysis.shifted(part, by_s=2)[0].t_ms == pytest.approx(2500)


def test_too_few_data_raise_an_error_that_attempt_returns():
    with pytest.raises(analysis.NotEnoughDataError):
        analysis.rmssd_ms(BEATS[:4])
    assert analysis.attempt(analysis.lf_hf, BEATS[:40]).reason


def test_heart_rate_variability():
    intervals = analysis.normal_intervals(BEATS)
    assert (len(intervals.ends_s), intervals.ectopic) == (len(BEATS) - 1, 0)
    assert intervals.lengths_ms.mean() == pytest.approx(800, abs=2)
    assert analysis.mean_heart_rate(BEATS) == pytest.approx(75, abs=0.3)
    assert analysis.sdnn_ms(BEATS) == pytest.approx(28.4, abs=1)
    assert analysis.cvnn_pct(BEATS) == pytest.approx(3.55, abs=0.15)
    assert analysis.rmssd_ms(BEATS) == pytest.approx(33.5, abs=1.5)
    assert analysis.hf_ms2(BEATS) == pytest.approx(800, rel=0.1)
    assert analysis.lf_ms2(BEATS) < 10
    assert analysis.lf_hf(BEATS) < 0.02
    spectrum = analysis.interval_spectrum(BEATS)
    assert spectrum.frequency_hz[spectrum.density.argmax()] == pytest.approx(BREATH_HZ, abs=0.01)
    assert analysis.error_ratio_pct(analysis.sdnn_ms, _beats(20), BEATS) == pytest.approx(50, abs=3)


def test_breathing_from_the_pulse_rate():
    wave = analysis.breathing_wave(BEATS, band_hz=(0.1, 0.4))
    assert wave.breath_rate == pytest.approx(15, abs=0.3)
    assert len(wave.breaths_s) == pytest.approx(75, abs=3)
    sites = [replace(beat, kind="pulse", channel=site) for beat in BEATS for site in (0, 1)]
    rates = {site: wave.breath_rate for site, wave in analysis.breathing_by_site(sites).items()}
    assert rates == pytest.approx({0: 15, 1: 15}, abs=0.3)


def test_parasympathetic_power():
    assert analysis.pulse_rate_variability(BEATS, site=None).rate_hz == 4
    assert np.nanstd(analysis.slope_transit_series(BEATS).values) == pytest.approx(3.5, abs=0.4)
    for source in ("pulse_rate", "slope_transit"):
        spectrum = analysis.modulation_spectrum(BEATS, source)
        assert spectrum.power(0.2, 0.3) > 10 * spectrum.power(0.05, 0.15)
        assert analysis.breathing_peak_hz(BEATS, source) == pytest.approx(BREATH_HZ, abs=0.01)
    coherence = analysis.modulation_coherence(BEATS, seed=0)
    assert np.interp(BREATH_HZ, coherence.frequency_hz, coherence.values) > coherence.threshold
    for window in ("fixed", "half_power", "coherence"):
        guided = analysis.guided_hf_power(BEATS, window)
        assert guided.low_hz < guided.peak_hz < guided.high_hz
        assert guided.power > 0


def test_cardiorespiratory_coupling():
    first, second = np.random.default_rng(0).normal(0, 1, (2, 6000, 3))
    first[1000:1030] += 300
    second[2000:2030] += 300
    assert analysis.jump_offset_s(first, 100, second, 100) == pytest.approx(-10, abs=0.05)
    r_peaks_s = np.array([beat.t_ms / 1000 - 0.2 for beat in BEATS])
    valid = analysis.valid_j_waves(sorted(BEATS + BREATHS, key=lambda e: e.t_ms), r_peaks_s)
    cycles = analysis.breath_cycles(valid, paced_s=4)
    assert cycles.ends_s - cycles.starts_s == pytest.approx(4)
    for parameter in ("interval", "slope", "amplitude"):
        points = analysis.folded_scattergram(valid, parameter, cycles)
        assert len(points.cycle_pct) == len(points.values) > 300
    fit, cosinor = analysis.fit_harmonics(points), analysis.cosinor(points)
    assert len(fit.magnitudes) == len(fit.phases_deg) == 3
    assert 0.95 < fit.adjusted_r2 <= fit.r2
    assert cosinor.amplitude / cosinor.mesor == pytest.approx(cosinor.amplitude_over_mesor)
    assert cosinor.amplitude_over_mesor == pytest.approx(0.1, abs=0.01)
    assert cosinor.acrophase_deg == pytest.approx(90, abs=3)
    assert cosinor.p_value < 0.001
    distances = analysis.distances(points)
    assert 0 < min(distances.to_fit, distances.to_neighbour) < 0.02
    assert list(analysis.mad_outliers([1, 2, 3, 2, 90])) == [False] * 4 + [True]


def test_spectral_breathing_rate():
    spectral = analysis.spectral_breath_rate(_swing(np.arange(0, SECONDS, 0.1)), rate_hz=10)
    assert np.nanmedian(spectral.breath_rate) == pytest.approx(15, abs=0.3)
    of_beats = analysis.spectral_breath_rate_of_beats(BEATS)
    assert np.nanmedian(of_beats.breath_rate) == pytest.approx(15, abs=0.3)
    statuses = [
        replace(BREATHS[0], kind="status", t_ms=1000 * second, breath_rate=14)
        for second in range(1, SECONDS)
    ]
    reported = analysis.reported_breath_rate(statuses, spectral)
    assert (len(reported), np.nanmedian(reported)) == (len(spectral.times_s), 14)


def test_agreement():
    reference = np.arange(60.0, 80)
    measured = reference + 2 + 0.1 * (-1) ** np.arange(20)
    line = analysis.regression(reference=reference, measured=measured)
    assert (line.slope, line.intercept, line.r2) == pytest.approx((1, 2, 1), abs=0.2)
    assert line.p_value < 0.001
    limits = analysis.bland_altman(reference=reference, measured=measured)
    assert (limits.lower_limit, limits.bias, limits.upper_limit) == pytest.approx(
        (1.8, 2, 2.2), abs=0.01
    )
    assert limits.fixed_bias_p < 0.001 < limits.proportional_bias_p


def test_groups():
    labels = ("rest", "slow", "fast")
    phases = [analysis.Phase(label, 90 * k, 90 * (k + 1)) for k, label in enumerate(labels)]
    people = [_beats(seed=seed) for seed in range(6)]
    rows = [row for one in people for row in analysis.by_phase(analysis.rmssd_ms, one, phases)]
    assert [tuple(row) for row in rows] == [labels] * 6
    friedman = analysis.friedman(rows)
    assert (friedman.rows, 0 < friedman.p_value <= 1) == (6, True)
    pairs = analysis.wilcoxon_pairs(rows)
    assert [(pair.first, pair.second) for pair in pairs] == [labels[:2], labels[::2], labels[1:]]
    assert all(pair.p_value <= pair.bonferroni_p for pair in pairs)
