"""Breathing derived from a synthetic pulse: the steps `modulation` and `rhythm`."""

import numpy as np
import pytest

from tests.faults.signals import (
    assert_rate,
    at,
    interval_errors,
    offsets_s,
    rates,
    record,
    run,
    select,
    times_s,
)


@pytest.mark.parametrize("breath_rate", [4, 7, 12, 20, 30, 40])
def test_four_to_forty_breaths_a_minute_are_covered(breath_rate):
    heart_rate = max(66, 2.6 * breath_rate)
    made = record("pulse", 180, breath_rate=breath_rate, heart_rate=heart_rate, seed=1)
    events = run("pulse", made)
    assert_rate(events, "breath_rate", breath_rate, start_s=60)
    assert np.nanmedian(rates(events, "breath_rate", 60)) == pytest.approx(breath_rate, abs=0.5)
    errors = interval_errors(events, "breath", made.breaths_s, start_s=60)
    assert len(errors) >= 0.8 * np.sum(made.breaths_s > 60)
    assert errors.mean() < 0.05


@pytest.mark.parametrize("breath_rate", [10, 20])
def test_breaths_are_timed_near_the_end_of_inspiration(breath_rate):
    made = record("pulse", 120, breath_rate=breath_rate, seed=2)
    offsets = offsets_s(times_s(run("pulse", made), "breath", 40), made.breaths_s)
    assert np.median(np.abs(offsets)) < 0.1 * 60 / breath_rate


def test_a_new_rate_is_followed_within_half_a_minute():
    made = record("pulse", 180, breath_rate=[(0, 10), (90, 10), (92, 22)], seed=3)
    events = run("pulse", made)
    assert_rate(events, "breath_rate", 10, 40, 90)
    assert_rate(events, "breath_rate", 22, 122)


def test_a_sensor_that_gives_the_derivative_shows_breathing_too():
    made = record("pulse", 120, derivative=True, channels=3, seed=4)
    assert_rate(run("pulse", made), "breath_rate", 15, start_s=40)


def test_the_rate_is_unknown_without_beats_and_comes_back():
    made = record("pulse", 200, seed=5)
    made.samples[at(made, 70) : at(made, 100)] = np.nan
    events = run("pulse", made)
    assert np.isnan(rates(events, "breath_rate", 76, 100)).all()
    assert not select(events, "breath", 72, 100)
    assert_rate(events, "breath_rate", 15, known=0)
    assert_rate(events, "breath_rate", 15, start_s=140)


def test_a_hold_is_not_reported_as_an_apnoea():
    made = record("pulse", 150, apnoeas=[(70, 30)], seed=6)
    events = run("pulse", made)
    assert select(events, "breath", end_s=70)
    assert not select(events, "apnoea")
