"""Beats come promptly and at their true times, at any sample rate."""

import numpy as np
import pytest

from microbeat import process, reference
from microbeat.design import design
from microbeat.errors import ProfileError
from microbeat.events import from_record
from microbeat.profiles import load_profile
from microbeat.samples import to_counts
from tests.faults.signals import (
    PROFILES,
    WITH_HEART,
    WITH_TEMPLATE,
    assert_rate,
    assert_tracks,
    for_generator,
    offsets_s,
    rates,
    record,
    run,
    select,
    times_s,
)

STEADY = {"sinus_arrhythmia": 0, "amplitude_modulation": 0, "variability": 0}


def delays_s(profile, samples, rate_hz):
    """Each beat's time, and how long after it the hop that reports it ends."""
    counts = to_counts(samples)
    plan = design(profile, rate_hz, counts.shape[1])
    table = reference.run(plan, counts, check_bounds=True).tables[plan.steps[-1].output.at]
    beats = table.rows[:, 0] == reference.bus.BEAT
    found_s = np.array([from_record(row).t_ms / 1000 for row in table.rows[beats].tolist()])
    return found_s, (table.hop[beats] + 1) * plan.hop / rate_hz - found_s


@pytest.mark.parametrize("heart_rate", [40, 70, 150])
@pytest.mark.parametrize("profile", WITH_HEART)
def test_a_beat_is_reported_promptly(profile, heart_rate):
    made = record(profile, 60, heart_rate=heart_rate, seed=21)
    found_s, late_s = delays_s(profile, made.samples, made.rate_hz)
    assert np.sum(found_s > 15) > 0.6 * heart_rate
    assert late_s[found_s > 15].max() <= (0.6 if profile == "ecg" else 3)


@pytest.mark.parametrize("seed", [22, 23, 24])
@pytest.mark.parametrize("heart_rate", [55, 90])
@pytest.mark.parametrize("profile", WITH_HEART)
def test_the_first_rate_comes_within_ten_seconds(profile, heart_rate, seed):
    made = record(profile, 20, heart_rate=heart_rate, seed=seed)
    events = run(profile, made)
    assert np.isfinite(rates(events, end_s=10.5)).any()
    assert_rate(events, "heart_rate", heart_rate, start_s=10)


@pytest.mark.parametrize("profile", ["ecg", "pulse"])
def test_the_filters_delay_is_taken_out(profile):
    made = record(profile, 40, seed=25)
    offsets = offsets_s(times_s(run(profile, made), "beat", 10, 38), made.beats_s)
    assert np.abs(offsets).max() < (0.01 if profile == "ecg" else 0.025)


@pytest.mark.parametrize("profile", WITH_HEART)
def test_identical_beats_get_identical_offsets(profile):
    made = record(profile, 60, heart_rate=67, noise=0.003, baseline_modulation=0, **STEADY)
    events = run(for_generator(profile), made)
    offsets = offsets_s(times_s(events, "beat", 20, 58), made.beats_s)
    assert len(offsets) > 40
    # A frame difference is rectified after sampling, so its aliases move the peak.
    assert np.ptp(offsets) < (2 / made.rate_hz if profile == "speckle" else 0.006)
    assert abs(np.median(offsets)) < 0.2


@pytest.mark.parametrize("profile", WITH_HEART)
def test_times_do_not_drift_at_a_fractional_rate(profile):
    rate_hz = 29.97 if profile == "speckle" else 172.16
    made = record(profile, 900, rate_hz=rate_hz, seed=26)
    events = run(profile, made)
    early, late = (
        np.median(offsets_s(times_s(events, "beat", start_s, start_s + 60), made.beats_s))
        for start_s in (60, 835)
    )
    # A template may settle by a frame; taking the rate for a whole number would cost 0.7 s.
    assert abs(late - early) < (0.025 if profile in WITH_TEMPLATE else 0.01)
    assert_tracks(events, made, 835)
    assert [e.t_ms for e in select(events, "status", 0, 900)] == list(range(1000, 900_000, 1000))


@pytest.mark.parametrize("rate_hz", ["lowest", 99.9, 128, 200, 360, 977, 2000])
@pytest.mark.parametrize("profile", PROFILES)
def test_every_supported_sample_rate_works(profile, rate_hz):
    rate_hz = load_profile(profile).min_rate_hz if rate_hz == "lowest" else rate_hz
    if profile not in WITH_HEART:
        assert_rate(run(profile, record(profile, 60, rate_hz=rate_hz)), "breath_rate", 15, 30)
        return
    made = record(profile, 30, rate_hz=rate_hz, frame_size=12, noise=0.005, seed=27)
    events = run(profile, made)
    assert_rate(events, "heart_rate", 66, known=0)
    # So fast a camera sees less change from frame to frame than one grey level.
    if profile != "speckle" or rate_hz < 500:
        assert_tracks(events, made, 12)
        assert_rate(events, "heart_rate", 66, start_s=15)


@pytest.mark.parametrize("profile", PROFILES)
def test_a_sample_rate_too_low_for_the_band_is_refused(profile):
    loaded = load_profile(profile)
    with pytest.raises(ProfileError, match=f"at least {loaded.min_rate_hz:g} Hz"):
        process(np.zeros((100, loaded.default_channels)), 0.9 * loaded.min_rate_hz, profile)


@pytest.mark.parametrize("profile", WITH_HEART)
def test_hours_without_a_beat_leave_nothing_to_search_back_through(profile):
    rate_hz = max(load_profile(profile).min_rate_hz, 50)
    made = record(profile, 60, rate_hz=rate_hz, seed=28)
    before, after = np.array_split(made.samples, 2)
    size = 0.01 * np.diff(made.samples, axis=0).std()
    hiss = np.random.default_rng(28).normal(0, size + 1, (round(7200 * rate_hz), before.shape[1]))
    samples = np.concatenate([before, before[-1] + np.rint(hiss), after])
    found_s, late_s = delays_s(profile, samples, rate_hz)
    assert late_s.max() < 10
    assert np.sum((found_s > 40) & (found_s < 7225)) < 72
    assert np.sum(found_s > 7245) >= np.sum(made.beats_s > 45) - 2


def test_hours_without_a_breath_leave_nothing_to_search_back_through():
    made = record("breath", 120, seed=28)
    before, after = np.array_split(made.samples, 2)
    hiss = np.random.default_rng(28).normal(0, 40, (round(7200 * made.rate_hz), 1))
    events = run("breath", made, np.concatenate([before, before[-1] + np.rint(hiss), after]))
    assert np.isfinite(rates(events, "breath_rate", 90, 7255)).mean() < 0.02
    assert not select(events, "apnoea")
    assert_rate(events, "breath_rate", 15, start_s=7290)
