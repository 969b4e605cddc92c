"""Breathing is found however the signal carries it."""

import numpy as np
import pytest

from tests.faults.signals import (
    WITH_APNOEA,
    WITH_BREATH,
    assert_rate,
    interval_errors,
    record,
    run,
    select,
)

NONE = {"sinus_arrhythmia": 0, "amplitude_modulation": 0, "baseline_modulation": 0}
MODULATIONS = {"sinus_arrhythmia": 0.06, "amplitude_modulation": 0.15, "baseline_modulation": 0.3}


@pytest.mark.parametrize("breath_rate", [6, 15, 24])
@pytest.mark.parametrize("modulation", MODULATIONS)
def test_each_modulation_of_a_pulse_gives_the_breath_rate(modulation, breath_rate):
    options = {**NONE, modulation: MODULATIONS[modulation]}
    made = record("pulse", 150, rate_hz=500, heart_rate=80, breath_rate=breath_rate, **options)
    assert_rate(run("pulse", made), "breath_rate", breath_rate, start_s=60, known=0.8)


@pytest.mark.parametrize("profile", WITH_BREATH)
def test_breathing_that_leaves_no_trace_is_not_invented(profile):
    if profile == "breath":
        made = record(profile, 300, apnoeas=[(0, 400)], seed=18)
    else:
        made = record(profile, 300, seed=18, **NONE)
    assert_rate(run(profile, made), "breath_rate", 15, start_s=30, known=0)


@pytest.mark.parametrize("breath_rate", [9, 15, 22])
@pytest.mark.parametrize("profile", WITH_APNOEA)
def test_breath_intervals_are_within_three_percent(profile, breath_rate):
    made = record(profile, 180, breath_rate=breath_rate, seed=19)
    events = run(profile, made)
    errors = interval_errors(events, "breath", made.breaths_s, start_s=45)
    assert len(errors) >= 0.85 * np.sum(made.breaths_s > 45)
    assert errors.mean() < 0.03
    assert_rate(events, "breath_rate", breath_rate, known=0.7)


@pytest.mark.parametrize("profile", WITH_APNOEA)
def test_a_long_hold_is_an_apnoea_and_a_short_one_is_not(profile):
    made = record(profile, 180, apnoeas=[(70, 20), (130, 4)], seed=20)
    (found,) = select(run(profile, made), "apnoea")
    start_s, length_s = made.apnoeas_s[0]
    assert found.t_ms / 1000 == pytest.approx(start_s, abs=4)
    assert found.duration_ms / 1000 == pytest.approx(length_s, abs=5)


@pytest.mark.parametrize("length_s", [3, 10])
@pytest.mark.parametrize("profile", WITH_BREATH)
def test_movement_gives_no_wrong_breath_rate(profile, length_s):
    made = record(profile, 150, movements=[(70, length_s)], seed=length_s)
    events = run(profile, made)
    assert_rate(events, "breath_rate", 15, known=0)
    assert_rate(events, "breath_rate", 15, start_s=120)
