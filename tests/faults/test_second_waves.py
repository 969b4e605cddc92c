"""A beat with two humps counts once."""

import numpy as np
import pytest

from microbeat import process
from tests.faults.signals import (
    WITH_HEART,
    assert_rate,
    assert_tracks,
    offsets_s,
    rates,
    record,
    run,
    select,
    times_s,
)


@pytest.mark.parametrize("heart_rate", [45, 70, 110])
@pytest.mark.parametrize("height", [1.2, 1.6, -1.2])
def test_tall_t_waves_neither_add_nor_displace_beats(height, heart_rate):
    made = record("ecg", 40, second_wave=height, heart_rate=heart_rate, seed=12)
    events = run("ecg", made)
    assert_tracks(events, made, 10)
    assert np.abs(offsets_s(times_s(events, "beat", 10, 38), made.beats_s)).max() < 0.02


@pytest.mark.parametrize("heart_rate", [45, 75])
@pytest.mark.parametrize("profile", WITH_HEART)
def test_a_second_wave_counts_once_before_and_after_movement(profile, heart_rate):
    made = record(profile, 70, second_wave=0.7, heart_rate=heart_rate, movements=[(30, 2)], seed=13)
    events = run(profile, made)
    assert_tracks(events, made, 10, 30)
    assert_tracks(events, made, 42)
    assert_rate(events, "heart_rate", heart_rate, known=0.5)


@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_diastolic_wave_counts_once_at_one_kilohertz(sign, derivative):
    made = record(
        "pulse", 60, rate_hz=1000, second_wave=0.7, derivative=derivative, movements=[(25, 1)]
    )
    events = run("pulse", made, sign * made.samples)
    assert_tracks(events, made, 10, 25)
    assert_tracks(events, made, 36)


@pytest.mark.parametrize("heart_rate", [50, 80])
@pytest.mark.parametrize("profile", [name for name in WITH_HEART if name != "ecg"])
def test_a_second_wave_taller_than_the_first_neither_adds_nor_displaces_beats(profile, heart_rate):
    made = record(profile, 50, second_wave=1.2, heart_rate=heart_rate, seed=29)
    events = run(profile, made)
    assert_rate(events, "heart_rate", heart_rate, known=0.6)
    found_s = times_s(events, "beat", 15, 48)
    assert len(found_s) >= 0.9 * np.sum((made.beats_s > 15) & (made.beats_s < 48))
    assert np.ptp(offsets_s(found_s, made.beats_s)) < 0.075


@pytest.mark.parametrize("heart_rate", [45, 52, 66, 90])
@pytest.mark.parametrize("profile", ["speckle", "piezo-seat"])
def test_a_chain_that_cannot_follow_bigeminy_gives_no_wrong_rate(profile, heart_rate):
    made = record(profile, 30, rhythm="bigeminy", heart_rate=heart_rate, seed=1)
    events = run(profile, made)
    assert np.isfinite(rates(events)).sum() <= 2
    assert "unclear" in {status.reason for status in select(events, "status")}
    assert process(made.samples, made.rate_hz, profile, "native") == events
