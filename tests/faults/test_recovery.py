"""Whatever spoils a stretch of signal, the detector is right again soon after."""

import numpy as np
import pytest

from tests.faults.signals import (
    PROFILES,
    WITH_APNOEA,
    WITH_HEART,
    WITH_TEMPLATE,
    assert_rate,
    assert_recovers,
    assert_tracks,
    at,
    interval_errors,
    rates,
    record,
    run,
    select,
)


@pytest.mark.parametrize("profile", PROFILES)
def test_detection_starts_after_a_flat_opening(profile):
    made = record(profile, 100, seed=3)
    made.samples[: at(made, 45)] = made.samples[at(made, 45)]
    events = run(profile, made)
    assert not select(events, "beat", end_s=44.5)
    assert not select(events, "breath", end_s=44.5)
    assert not select(events, "apnoea")
    assert_recovers(profile, events, made, 45)


@pytest.mark.parametrize("spike_s", [1.0, 3.5, 30.0])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_full_scale_spike_is_recovered_from(profile, spike_s):
    made = record(profile, 80, seed=4)
    made.samples[at(made, spike_s) : at(made, spike_s + 0.04)] = 2**23 - 1
    assert_recovers(profile, run(profile, made), made, spike_s)


@pytest.mark.parametrize("factor", [0.1, 10])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_tenfold_change_of_amplitude_is_recovered_from(profile, factor):
    made = record(profile, 90, seed=5)
    later = made.samples[at(made, 40) :]
    later[:] = np.rint(later[0] + (later - later[0]) * factor)
    assert_recovers(profile, run(profile, made), made, 40)


@pytest.mark.parametrize("seed", [6, 7])
@pytest.mark.parametrize("profile", PROFILES)
def test_movement_gives_no_wrong_rate_and_is_recovered_from(profile, seed):
    made = record(profile, 100, movements=[(40, 6)], seed=seed)
    events = run(profile, made)
    assert_recovers(profile, events, made, 46)
    assert not select(events, "apnoea")
    if profile in (*WITH_TEMPLATE, "speckle"):
        assert "motion" in {e.state for e in select(events, "status", 40, 50)}
        assert np.sum(interval_errors(events, "beat", made.beats_s) > 0.2) <= 1


@pytest.mark.parametrize("movements", [[(39, 3)], []], ids=["turning over", "unnoticed"])
@pytest.mark.parametrize("seed", [8, 9])
@pytest.mark.parametrize("profile", WITH_TEMPLATE)
def test_a_new_posture_is_learnt_without_help(profile, seed, movements):
    made = record(profile, 90, postures=[40], movements=movements, seed=seed)
    events = run(profile, made)
    # Without movement to announce it, the change must first be noticed.
    assert_tracks(events, made, 52 if movements else 60)
    assert_rate(events, "heart_rate", 66, known=0.6)


@pytest.mark.parametrize("profile", WITH_APNOEA)
def test_an_empty_bed_is_no_signal_and_no_apnoea(profile):
    made = record(profile, 210, absences=[(60, 90)], movements=[(58, 3), (149, 3)], seed=10)
    events = run(profile, made)
    assert not select(events, "apnoea")
    assert not select(events, "beat", 70, 148)
    assert not select(events, "breath", 70, 148)
    assert {e.state for e in select(events, "status", 90, 148)} == {"no_signal"}
    assert np.isnan(rates(events, "heart_rate", 75, 148)).all()
    assert np.isnan(rates(events, "breath_rate", 90, 148)).all()
    assert_recovers(profile, events, made, 152)


@pytest.mark.parametrize("profile", WITH_HEART)
def test_clipping_is_named_and_recovered_from(profile):
    made = record(profile, 70, seed=11)
    spoiled = made.samples[at(made, 30) : at(made, 38)]
    centre, rail = np.median(spoiled, axis=0), 2 * np.ptp(made.samples, axis=0)
    spoiled[:] = np.rint(centre + np.clip(200 * (spoiled - centre), -rail, rail))
    events = run(profile, made)
    assert "clipping" in {e.state for e in select(events, "status", 30, 40)}
    assert_recovers(profile, events, made, 38)
