"""Machines, footsteps, odd rhythms and rates beyond the range give `ecg` and `pulse` no wrong rate.

Wild samples, wrap-around, level steps and pacing spikes are in tests/stages/filters/.
"""

from dataclasses import replace

import numpy as np
import pytest

from microbeat import process
from microbeat.profiles import load_profile
from tests.faults.signals import (
    assert_rate,
    assert_tracks,
    at,
    interval_errors,
    rates,
    record,
    run,
    select,
)

both = pytest.mark.parametrize("profile", ["ecg", "pulse"])
NOBODY = [(0, 1000)]


def reasons(events, start_s):
    return {status.reason for status in select(events, "status", start_s)}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("machine", ["fan", "fans", "flicker"])
@pytest.mark.parametrize("profile", ["ecg", "pulse", "piezo-seat"])
def test_tones_give_no_rate(profile, machine, seed):
    events = run(profile, record(profile, 40, machine=machine, absences=NOBODY, seed=seed))
    assert np.isnan(rates(events, start_s=6)).all()
    named = {"hum", "weak", "machine"} if profile == "piezo-seat" else {"hum", "weak"}
    assert reasons(events, 20) <= named


@pytest.mark.parametrize(
    ("profile", "rate_hz"),
    [
        *(("ecg", rate_hz) for rate_hz in (100, 125, 250, 500)),
        *(("pulse", rate_hz) for rate_hz in (50, 64, 125, 250)),
    ],
)
def test_a_pump_is_named_and_gives_hardly_a_rate(profile, rate_hz):
    pump = {"rate_hz": rate_hz, "machine": "pump", "absences": NOBODY}
    runs = [run(profile, record(profile, 50, seed=seed, **pump)) for seed in range(6)]
    assert np.mean([np.isfinite(rates(events)).mean() for events in runs]) < 0.03
    for events in runs:
        assert np.isfinite(rates(events)).sum() <= 5
        assert reasons(events, 25) == {"machine"}
        assert not any(beat.interval_ms for beat in select(events, "beat", 25))


def test_a_pump_under_a_seat_is_named():
    events = run("piezo-seat", record("piezo-seat", 50, machine="pump", absences=NOBODY))
    assert np.isfinite(rates(events)).sum() <= 2
    assert reasons(events, 30) == {"machine"}


@both
def test_a_heart_whose_intervals_drift_by_a_millisecond_a_beat_is_no_machine(profile):
    still = {"variability": 0, "amplitude_modulation": 0, "baseline_modulation": 0}
    course = [(10 * k, 66 + 0.7 * (k % 2)) for k in range(10)]
    made = record(profile, 90, heart_rate=course, sinus_arrhythmia=0, noise=0.004, **still)
    assert_rate(run(profile, made), "heart_rate", 66, 20, known=0.9)


@both
def test_a_signal_generator_can_be_allowed(profile):
    still = {"variability": 0, "amplitude_modulation": 0, "baseline_modulation": 0}
    made = record(profile, 60, rhythm="paced", noise=0.004, **still)
    shipped = load_profile(profile)
    stages = [{k: v for k, v in s.items() if k != "refuse_machines"} for s in shipped.stages]
    assert reasons(run(profile, made), 45) == {"machine"}
    allowing = replace(shipped, name="generator", stages=tuple(stages))
    assert_rate(run(allowing, made), "heart_rate", 66, 10, known=1)


@pytest.mark.parametrize("breath_rate", [8, 22])
@both
def test_a_paced_heart_is_no_machine(profile, breath_rate):
    made = record(profile, 120, rhythm="paced", breath_rate=breath_rate, variability=0)
    assert_rate(run(profile, made), "heart_rate", 66, 10, known=1)


@pytest.mark.parametrize("size", [0.3, 1, 3])
@pytest.mark.parametrize("machine", ["fan", "fans", "flicker"])
@both
def test_a_tone_beside_a_heart_seldom_changes_its_rate(profile, machine, size):
    given = rates(run(profile, record(profile, 60, machine=machine, machine_size=size, seed=1)))
    assert np.mean(np.abs(given / 66 - 1) > 0.15) < 0.1


@pytest.mark.parametrize("heart_rate", [50, 75, 110])
@pytest.mark.parametrize("rhythm", ["dropped_beats", "early_beats", "bigeminy", "fibrillation"])
@both
def test_an_uneven_heart_keeps_its_beats_and_its_own_intervals(profile, rhythm, heart_rate):
    made = record(profile, 60, rhythm=rhythm, heart_rate=heart_rate, seed=heart_rate)
    events = run(profile, made)
    errors = interval_errors(events, "beat", made.beats_s, 15)
    assert np.mean(errors > 0.1) < 0.05
    assert len(errors) > 0.7 * np.sum(made.beats_s > 15)
    assert len(select(events, "beat", 15)) == pytest.approx(np.sum(made.beats_s > 15), rel=0.05)


@pytest.mark.parametrize("heart_rate", [45, 80, 100, 130, 150, 180])
@both
def test_bigeminy_gets_its_whole_rate_or_none(profile, heart_rate):
    made = record(profile, 60, rhythm="bigeminy", heart_rate=heart_rate, seed=heart_rate + 1)
    events = run(profile, made)
    assert np.mean(np.abs(rates(events) / heart_rate - 1) > 0.15) < 0.06
    assert np.isfinite(rates(events, start_s=30)).all() or "unclear" in reasons(events, 30)


@pytest.mark.parametrize("size", [0.7, 1])
def test_an_ecg_mixed_with_a_second_rhythm_seldom_gives_their_sum(size):
    runs = [walk("ecg", "ring", cadence, size, start_s=0) for cadence in (90, 108, 125)]
    assert np.mean([np.abs(rates(events) / 76 - 1) > 0.15 for events in runs]) < 0.15
    assert all("unclear" in reasons(events, 10) for events in runs)


@pytest.mark.parametrize("size", [10, 30])
@pytest.mark.parametrize("breath_rate", [30, 40])
def test_fast_deep_breaths_are_no_pulse(breath_rate, size):
    made = record("pulse", 60, breath_rate=breath_rate, baseline_modulation=size, heart_rate=85)
    assert np.mean(np.abs(rates(run("pulse", made)) / 85 - 1) > 0.15) < 0.04


@both
def test_a_beat_that_does_not_come_leaves_the_long_interval(profile):
    made = record(profile, 60, rhythm="dropped_beats")
    events = run(profile, made)
    assert_tracks(events, made, 15)
    assert interval_errors(events, "beat", made.beats_s, 15).max() < 0.02
    given = sum((beat.interval_ms or 0) > 1400 for beat in select(events, "beat", 15))
    assert given > 0.8 * np.sum(np.diff(made.beats_s)[made.beats_s[1:] > 15] > 1.4)


@pytest.mark.parametrize("speed", [0.25, 0.33, 0.42, 3.6, 4.1, 4.5, 5.5])
@both
def test_a_heart_beyond_the_range_gives_no_rate_and_a_reason(profile, speed):
    """The whole wave is stretched, which also puts a slow heart's second wave far from its beat."""
    made = record(profile, 30 * max(speed, 1), rate_hz=round(250 / speed), seed=2)
    events = process(made.samples, made.rate_hz * speed, profile)
    assert np.isnan(rates(events, start_s=10)).all()
    assert reasons(events, 20) - {None}


@pytest.mark.parametrize("heart_rate", [25, 240, 300])
@both
def test_a_wider_range_gives_that_rate(profile, heart_rate):
    made = record(profile, 60, heart_rate=heart_rate, breath_rate=8, sinus_arrhythmia=0.02)
    reason = "too_slow" if heart_rate < 30 else "too_fast"
    assert reason in reasons(run(profile, made), 20)
    events = process(made.samples, made.rate_hz, profile, heart_rate=(20, 330))
    assert_rate(events, "heart_rate", heart_rate, 25, known=0.8)


def walk(profile, shape, cadence, size, start_s=30):
    """The events of a heart at 76, with a minute of steps `size` times as tall as its beats."""
    made = record(profile, start_s + 80, heart_rate=76, seed=3)
    random = np.random.default_rng(0)
    steps_s = start_s + np.cumsum(60 / cadence * random.normal(1, 0.02, cadence))
    since_s = np.arange(len(made.samples))[:, None] / made.rate_hz - steps_s
    rise = since_s.clip(0) / 0.06
    if shape == "swell":
        waves = np.exp(-0.5 * (since_s / 0.1) ** 2)
    else:
        waves = np.exp(1 - rise) * (rise if shape == "thud" else np.sin(3.8 * rise) / 2)
    height = np.diff(np.percentile(made.samples, [50, 99.7]))[0] if profile == "ecg" else 2000
    steps = waves @ random.normal(height * size, height * size / 10, cadence)
    return run(profile, made, np.rint(made.samples + steps[:, None]))


@pytest.mark.parametrize("cadence", [108, 150])
@pytest.mark.parametrize(
    ("profile", "shape", "size"),
    [
        *(("pulse", shape, size) for shape in ("swell", "thud") for size in (1.5, 3, 10)),
        *(("ecg", "swell", size) for size in (1.5, 10)),
        *(("ecg", "thud", size) for size in (1.5, 10)),
        *((profile, "ring", size) for profile in ("ecg", "pulse") for size in (3, 10)),
    ],
)
def test_footsteps_larger_than_the_beats_are_not_their_rate(profile, shape, size, cadence):
    events = walk(profile, shape, cadence, size)
    assert np.mean(np.abs(rates(events) / 76 - 1) > 0.15) < 0.03
    assert_rate(events, "heart_rate", 76, 103)


@pytest.mark.parametrize("cadence", [60, 90])
@both
def test_nor_are_heavy_steps_at_a_slow_pace(profile, cadence):
    events = walk(profile, "ring", cadence, 10)
    assert np.mean(np.abs(rates(events) / 76 - 1) > 0.15) < 0.03
    assert "motion" in {status.state for status in select(events, "status", 40, 80)}


@both
def test_an_uneven_heart_beyond_the_range_gives_no_part_of_its_rate(profile):
    made = record(profile, 140, rate_hz=100, rhythm="early_beats", heart_rate=66, seed=4)
    fast = record(profile, 40, rate_hz=100, heart_rate=66, seed=4)
    parts = [part.samples - np.median(part.samples).round() for part in (fast, made)]
    events = process(np.concatenate(parts), 380, profile)
    assert "too_fast" in reasons(events, 0)
    assert "irregular" not in {status.rhythm for status in select(events, "status")}


def test_a_heart_that_races_at_once_is_no_footsteps():
    made = record("pulse", 70, heart_rate=[(30, 70), (30.1, 150)], seed=1)
    racing = made.samples[at(made, 30) :]
    racing[:] = np.rint(racing[0] + 0.7 * (racing - racing[0]))
    assert_rate(run("pulse", made), "heart_rate", 150, 40)


@pytest.mark.parametrize("seed", range(3))
def test_beats_too_weak_for_a_pulse_seldom_lengthen_an_interval(seed):
    """In fast fibrillation, a beat that comes very early moves no blood."""
    cycles_s = np.random.default_rng(seed).uniform(0.3, 0.7, 170)
    beats_s, heights = np.cumsum(cycles_s), 2000 * np.clip((cycles_s - 0.34) / 0.2, 0, 1)
    since_s = np.arange(8000)[:, None] / 100 - beats_s - 0.05
    wave = np.exp(-0.5 * (since_s / np.where(since_s < 0, 0.05, 0.11)) ** 2) @ heights
    events = process(np.rint(wave + np.random.default_rng(seed).normal(0, 10, 8000)), 100, "pulse")
    errors = interval_errors(events, "beat", beats_s, 10)
    assert len(errors) > 45
    assert np.mean(errors > 0.2) <= 0.1


@both
def test_the_device_gives_each_verdict_as_the_reference_does(profile):
    heart = record(profile, 25, rhythm="dropped_beats").samples
    hasty = record(profile, 15, heart_rate=110).samples
    twins = record(profile, 40, heart_rate=200).samples[::2]
    machines = [record(profile, 70, machine=m, absences=NOBODY) for m in ("fans", "pump")]
    parts = [heart, 4 * hasty, twins, *(made.samples for made in machines)]
    samples = np.concatenate([part - np.median(part).round() for part in parts])
    samples = np.column_stack([samples, np.roll(samples, 5)])
    events = run(profile, machines[0], samples)
    assert process(samples, machines[0].rate_hz, profile, "native") == events
    assert {"hum", "machine"} <= reasons(events, 0)
    assert "motion" in {status.state for status in select(events, "status", 30, 40)}
