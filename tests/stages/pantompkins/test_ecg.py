"""Pan and Tompkins' rules, one at a time, on synthetic ECGs."""

import numpy as np
import pytest
from scipy import signal as dsp

from microbeat import process, reference
from microbeat.design import design
from microbeat.errors import ProfileError
from microbeat.samples import to_counts
from microbeat.simulate import simulate
from tests.faults.signals import offsets_s, rates, select, times_s
from tests.stages.waveforms import (
    RATE_HZ,
    WIDE_S,
    bumps,
    clock,
    events,
    hiss,
    matched,
    with_option,
)

TIMES_S = clock(40)
BEATS_S = np.arange(0.5, 39.5, 0.8)
ONE = 25
"""The beat that a test changes, well after learning."""


def assert_finds(found, true_s, within_s=0.05):
    """From 5 s on, the beats are these and no others."""
    found_s, true_s = times_s(found, "beat", 5.0), np.sort(true_s[true_s > 5])
    assert found_s == pytest.approx(true_s, abs=within_s)


def reported_after_s(wave):
    """Each beat's age at the end of the hop that reports it."""
    plan = design("ecg", RATE_HZ, 1)
    marks = reference.run(plan, to_counts(np.rint(wave))).tables[plan.steps[-1].params.beats]
    ages_s = marks.rows[:, reference.bus.AGE_US] / 1e6
    return (marks.hop + 1) * plan.hop / RATE_HZ - ages_s, ages_s


def test_search_back_finds_a_small_beat_once_it_is_overdue():
    heights = np.where(np.arange(len(BEATS_S)) == ONE, 250, 1000)
    wave = bumps(TIMES_S, BEATS_S, height=heights)
    assert_finds(events(wave, "ecg"), BEATS_S)
    found_s, ages_s = reported_after_s(wave)
    assert found_s[ages_s > 0.6] == pytest.approx([BEATS_S[ONE]], abs=0.02)


def test_the_same_small_wave_between_punctual_beats_is_noise():
    wave = bumps(TIMES_S, BEATS_S) + bumps(TIMES_S, BEATS_S[ONE] + 0.45, height=250)
    assert_finds(events(wave, "ecg"), BEATS_S)


def test_search_back_does_not_fill_a_pause_with_a_p_wave():
    conducted_s = np.delete(BEATS_S, ONE)
    wave = bumps(TIMES_S, conducted_s) + bumps(TIMES_S, BEATS_S - 0.16, 0.022, 150)
    assert_finds(events(wave, "ecg"), conducted_s)


@pytest.mark.parametrize(("after_s", "counts"), [(0.17, False), (0.26, True)])
def test_no_beat_follows_another_within_the_refractory_time(after_s, counts):
    extra_s = BEATS_S[ONE] + after_s
    wave = bumps(TIMES_S, BEATS_S) + bumps(TIMES_S, extra_s, height=900)
    assert_finds(events(wave, "ecg"), np.append(BEATS_S, [extra_s] * counts))


def test_the_better_of_two_waves_in_one_refractory_time_wins():
    wave = bumps(TIMES_S, BEATS_S) + bumps(TIMES_S, BEATS_S[ONE] - 0.17, height=700)
    assert_finds(events(wave, "ecg"), BEATS_S)


@pytest.mark.parametrize(("after_s", "counts"), [(0.27, False), (0.42, True)])
def test_a_steep_wide_wave_is_a_t_wave_only_soon_after_a_beat(after_s, counts):
    extra_s = BEATS_S[ONE] + after_s
    wave = bumps(TIMES_S, BEATS_S) + bumps(TIMES_S, extra_s, WIDE_S, 2200)
    assert_finds(events(wave, "ecg"), np.append(BEATS_S, [extra_s] * counts))


def test_without_the_t_wave_rule_that_wave_would_count(tmp_path):
    extra_s = BEATS_S[ONE] + 0.27
    wave = bumps(TIMES_S, BEATS_S) + bumps(TIMES_S, extra_s, WIDE_S, 2200)
    found = events(wave, with_option(tmp_path, "ecg", "second_wave_s = 0"))
    assert_finds(found, np.append(BEATS_S, extra_s))


def test_the_threshold_follows_a_fading_signal_without_missing_a_beat():
    heights = np.geomspace(8000, 200, len(BEATS_S))
    assert_finds(events(bumps(TIMES_S, BEATS_S, height=heights), "ecg"), BEATS_S)


def test_an_irregular_rhythm_keeps_its_beats_and_intervals():
    beats_s = np.cumsum(np.random.default_rng(1).uniform(0.35, 1.3, 44))
    found = events(bumps(TIMES_S, beats_s), "ecg")
    assert_finds(found, beats_s, within_s=0.005)
    intervals_ms = [beat.interval_ms for beat in select(found, "beat", 5)]
    assert intervals_ms == pytest.approx(1000 * np.diff(beats_s)[beats_s[1:] > 5], abs=2)


def test_ventricular_beats_learnt_in_quiet_are_still_found_in_noise():
    times = clock(80)
    normal_s = np.arange(0.5, 79, 0.8)
    early_s, normal_s = normal_s[2::3] - 0.3, np.delete(normal_s, np.s_[2::3])
    wave = bumps(times, normal_s) + bumps(times, early_s, WIDE_S, -1100)
    wave += hiss(80, len(times), seed=2) * (times > 30)
    found_s = times_s(events(wave, "ecg"), "beat", 30)
    assert matched(found_s, early_s[early_s > 31], 0.1).all()
    assert matched(np.append(normal_s, early_s), found_s, 0.1).mean() > 0.95


@pytest.mark.parametrize("seed", range(3))
def test_a_rate_that_doubles_at_once_in_noise_is_not_halved_for_long(seed):
    course = [(20, 70), (20.1, 140)]
    made = simulate("ecg", seconds=60, rate_hz=RATE_HZ, heart_rate=course, noise=0.22, seed=seed)
    found_s = times_s(process(made.samples, RATE_HZ, "ecg"))
    assert matched(found_s, made.beats_s[(made.beats_s > 25) & (made.beats_s < 59)]).mean() > 0.9


@pytest.mark.parametrize("s_wave", np.linspace(0.7, 1.5, 9).round(1))
def test_a_complex_with_r_and_s_alike_is_always_timed_on_one_flank(s_wave):
    times = clock(40, 130)
    beats_s = np.arange(0.5, 39.5, 0.777)
    wave = bumps(times, beats_s, 0.008) - s_wave * bumps(times, beats_s + 0.02, 0.008)
    found_s = times_s(events(wave, "ecg", 130), "beat", 5)
    assert np.ptp(offsets_s(found_s, beats_s)) < 0.004


@pytest.mark.parametrize("start_s", np.arange(0.46, 1.2, 0.04).round(2))
def test_the_first_beats_are_on_time_wherever_in_the_cycle_the_signal_starts(start_s):
    made = simulate("ecg", seconds=10, rate_hz=RATE_HZ, heart_rate=85, seed=3)
    first = round((made.beats_s[1] + start_s - 0.5) * RATE_HZ)
    found_s = times_s(process(made.samples[first:], RATE_HZ, "ecg")) + first / RATE_HZ
    assert len(found_s) >= 8
    assert np.abs(offsets_s(found_s, made.beats_s)).max() < 0.005


def test_amplitude_and_slope_grow_with_the_input():
    small, large = (events(bumps(TIMES_S, BEATS_S, height=h), "ecg") for h in (1000, 50_000))
    for field in ("amplitude", "slope"):
        sizes = [np.median([getattr(e, field) for e in select(x, "beat")]) for x in (small, large)]
        assert sizes[1] / sizes[0] == pytest.approx(50, rel=0.02)


def test_noise_lowers_the_quality():
    wave = bumps(TIMES_S, BEATS_S) + hiss(150, len(TIMES_S), seed=4) * (TIMES_S > 20)
    found = events(wave, "ecg")
    quiet, noisy = ([e.quality for e in select(found, "beat", t, t + 13)] for t in (5, 25))
    assert min(quiet) > 90 > np.median(noisy) > 0


def test_the_lead_that_carries_the_heart_is_used():
    wave = bumps(TIMES_S, BEATS_S)
    leads = np.column_stack([hiss(500, len(wave), seed=5), -wave * (TIMES_S < 20), wave / 5])
    found = events(leads, "ecg")
    assert_finds(found, BEATS_S)
    assert {beat.channel for beat in select(found, "beat", 20)} == {2}
    assert not select(found, "pulse")


@pytest.mark.parametrize("rate_hz", [50, 128, 250])
def test_a_flickering_last_bit_is_no_heart(rate_hz):
    for counts in (np.cumsum(hiss(0.05, 300 * rate_hz)), hiss(0.3, 300 * rate_hz)):
        assert np.isnan(rates(process(np.rint(counts), rate_hz, "ecg"))).all()


def test_swaying_electrodes_are_seldom_taken_for_a_heart():
    band = dsp.butter(4, [0.5, 4], "bandpass", fs=RATE_HZ, output="sos")
    sway = dsp.sosfilt(band, hiss(3000, 600 * RATE_HZ))
    assert np.isfinite(rates(process(np.rint(sway), RATE_HZ, "ecg"))).mean() < 0.05


@pytest.mark.parametrize(
    ("line", "complaint"),
    [("refractory_s = 0.05", "refractory_s"), ('sensor = "wave"', "sensor")],
)
def test_an_impossible_option_is_refused_by_name(tmp_path, line, complaint):
    with pytest.raises(ProfileError, match=complaint):
        design(with_option(tmp_path, "ecg", line), RATE_HZ, 1)
