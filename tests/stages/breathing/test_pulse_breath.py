"""Breathing derived from a synthetic pulse: the stage `pulse_breath`."""

import numpy as np
import pytest

from microbeat import process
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
from tools.breath_cases import synthetic

RATE_HZ = 50


def overtones(breath_rate, power, shift=0.0):
    """A wave whose second harmonic has `power` times the first's."""

    def wave(times_s):
        turns = 2 * np.pi * breath_rate / 60 * times_s
        return np.cos(turns) + np.sqrt(power) * np.cos(2 * turns + shift)

    return wave


def gasps(breath_rate):
    """A breath of about 2 s, and then rest."""
    period_s = 60 / breath_rate
    return lambda times_s: 3 * np.exp(-0.5 * ((times_s % period_s - period_s / 2) / 0.5) ** 2)


def modulated(heart_rate, interval, height, baseline, seconds=150):
    """The events of a pulse that each of three waves modulates."""
    random = np.random.default_rng(heart_rate)
    times_s = np.arange(0, seconds, 1 / RATE_HZ)
    wander = 0.02 * np.sin(times_s / 9)  # Without it, the heart would pass for a pump.
    count = np.cumsum(heart_rate / 60 * (1 + wander + 0.01 * interval(times_s))) / RATE_HZ
    beats_s = np.interp(np.arange(1, count[-1]), count, times_s)
    beats_s += random.normal(0, 0.002, len(beats_s))
    sizes = 1 - 0.05 * height(beats_s) + random.normal(0, 0.01, len(beats_s))
    since_s = times_s[:, None] - beats_s
    pulses = np.exp(-0.5 * ((since_s - 0.06) / 0.06) ** 2)
    pulses += 0.4 * np.exp(-0.5 * ((since_s - 0.25) / 0.11) ** 2)
    wave = pulses @ sizes + 0.08 * baseline(times_s) + random.normal(0, 0.01, len(times_s))
    return process(np.rint(10_000 * wave), RATE_HZ, "pulse", "native")


def assert_breathes(events, breath_rate):
    """The rate, the number of breaths and their intervals are all right."""
    assert_rate(events, "breath_rate", breath_rate, start_s=60, known=0.8)
    breaths = select(events, "breath", 60, 140)
    assert 0.8 * breath_rate * 80 / 60 - 1 <= len(breaths) <= breath_rate * 80 / 60 + 1
    intervals_ms = [e.interval_ms for e in breaths if e.interval_ms]
    assert len(intervals_ms) >= 0.7 * len(breaths)
    assert intervals_ms == pytest.approx([60_000 / breath_rate] * len(intervals_ms), rel=0.15)


@pytest.mark.parametrize("power", [0.3, 1.0, 1.8])
@pytest.mark.parametrize("breath_rate", [4, 5.5, 7, 9, 11, 14, 20, 30, 45])
def test_a_strong_overtone_doubles_neither_the_rate_nor_the_breaths(breath_rate, power):
    waves = (overtones(breath_rate, power, shift) for shift in (0, 1, 2.5))
    assert_breathes(modulated(round(max(76, 3.3 * breath_rate)), *waves), breath_rate)


@pytest.mark.parametrize("breath_rate", [4, 5, 6, 8, 10, 13])
def test_a_short_breath_and_a_long_rest_count_once(breath_rate):
    assert_breathes(modulated(80, *[gasps(breath_rate)] * 3), breath_rate)


def test_noise_slow_waves_and_uneven_breaths_seldom_give_a_wrong_rate():
    ratios = []
    # The weights were fitted to none of these seeds.
    for case in map(synthetic, range(5000, 5040)):
        said = rates(process(case.samples, case.rate_hz, "pulse", "native"), "breath_rate")[30:195]
        true = case.breath_rates[0, 31:196]
        ratios += list(said[true > 0] / true[true > 0])
    assert np.isfinite(ratios).mean() > 0.7
    assert np.mean(np.abs(np.subtract(ratios, 1)) > 0.25) < 0.03
    assert np.mean(np.greater(ratios, 1.6)) < 0.015


@pytest.mark.parametrize(("heart_rate", "breath_rate"), [(50, 30), (60, 36), (60, 45), (72, 45)])
def test_under_two_beats_a_breath_give_no_rate(heart_rate, breath_rate):
    events = modulated(heart_rate, *[overtones(breath_rate, 0)] * 3)
    assert np.isnan(rates(events, "breath_rate")).all()
    assert not select(events, "breath")
    assert {e.breath_reason for e in select(events, "status", 60)} == {"too_fast"}


@pytest.mark.parametrize(("one", "other"), [(10, 17), (22, 13)])
def test_sources_that_disagree_give_no_rate(one, other):
    events = modulated(80, overtones(one, 0), np.zeros_like, overtones(other, 0))
    assert np.isnan(rates(events, "breath_rate", 50)).all()
    assert "unclear" in {e.breath_reason for e in select(events, "status", 50)}


@pytest.mark.parametrize("breath_rate", [4, 7, 12, 20, 30, 40, 45])
def test_four_to_forty_five_breaths_a_minute_are_covered(breath_rate):
    heart_rate = max(66, 2.6 * breath_rate)
    made = record("pulse", 180, breath_rate=breath_rate, heart_rate=heart_rate, seed=1)
    events = run("pulse", made)
    assert_rate(events, "breath_rate", breath_rate, start_s=60)
    assert np.nanmedian(rates(events, "breath_rate", 60)) == pytest.approx(
        breath_rate, abs=0.5, rel=0.02 * (breath_rate > 40)
    )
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


@pytest.mark.parametrize("breath_rate", [10, 15, 24])
def test_a_hold_after_plain_breathing_is_a_pause_and_then_an_apnoea(breath_rate):
    made = record("pulse", 190, apnoeas=[(70, 30), (160, 5)], breath_rate=breath_rate, seed=6)
    start_s, length_s = made.apnoeas_s[0]
    events = run("pulse", made)
    pause, apnoea = (e for e in events if e.kind in ("pause", "apnoea"))
    assert (pause.kind, apnoea.kind) == ("pause", "apnoea")
    assert pause.t_ms == apnoea.t_ms == pytest.approx(1000 * start_s, abs=2500)
    assert apnoea.duration_ms / 1000 == pytest.approx(length_s, abs=3)
    assert select(events[: events.index(pause)], "status")[-1].t_ms / 1000 < start_s + 15
    assert np.isnan(rates(events, "breath_rate", start_s + 12, start_s + length_s)).all()
    assert not select(events, "breath", start_s + 8, start_s + length_s)
    assert process(made.samples, made.rate_hz, "pulse", "native") == events


def test_a_finger_that_is_taken_away_has_no_pause():
    events = run("pulse", record("pulse", 170, absences=[(70, 40), (150, 20)], seed=7))
    assert select(events, "breath", end_s=70)
    assert not select(events, "pause") + select(events, "apnoea")


def test_a_clean_pulse_gives_no_reason_while_its_breathing_is_learnt():
    statuses = select(run("pulse", record("pulse", 40, seed=8)), "status")
    assert statuses[-1].breath_rate
    assert {e.breath_reason for e in statuses} == {None}
