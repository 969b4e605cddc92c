"""What `piezo` and `imu` add to the behaviour that tests/faults asks of every profile."""

import numpy as np
import pytest
from scipy import signal

from microbeat import Stream, process, reference
from microbeat.design import design
from microbeat.samples import to_counts
from microbeat.simulate import MACHINES, simulate
from tests.faults.signals import (
    assert_rate,
    assert_tracks,
    at,
    for_generator,
    interval_errors,
    offsets_s,
    rates,
    record,
    run,
    select,
    times_s,
)

both = pytest.mark.parametrize("profile", ["piezo", "imu"])


def beats(samples, rate_hz, profile):
    return select(process(samples, rate_hz, for_generator(profile)), "beat", 15)


def knocks(knocks_s, seconds, rate_hz):
    since_s = np.arange(seconds * rate_hz)[:, None] / rate_hz - knocks_s
    return 1000 * (np.cos(2 * np.pi * 13 * since_s) * np.exp(-((since_s / 0.05) ** 2))).sum(axis=1)


def noise(shape, size):
    return np.random.default_rng(0).normal(0, size, shape)


def test_the_one_axis_that_carries_the_heart_is_found_in_any_unit():
    knocks_s = np.arange(0.5, 60, 0.83)
    axes = noise((60 * 104, 6), 30) * [1, 500, 1, 0.1, 1, 0]
    axes[:, 4] -= knocks(knocks_s, 60, 104)
    found = beats(np.rint(axes), 104, "imu")
    assert {beat.channel for beat in found} == {4}
    assert len(found) >= np.sum(knocks_s > 15) - 1
    assert np.allclose([beat.interval_ms for beat in found], 830, atol=4)


def test_intervals_are_finer_than_a_sample():
    knocks_s = 0.5 + np.cumsum(0.8 + 0.03 * np.sin(np.arange(70)))
    found = beats(np.rint(knocks(knocks_s, 58, 52) + noise(58 * 52, 10)), 52, "imu")
    found = [beat for beat in found if beat.interval_ms]
    assert len(found) > 45
    ends = [np.abs(knocks_s - beat.t_ms / 1000).argmin() for beat in found]
    errors_ms = [b.interval_ms for b in found] - 1000 * np.diff(knocks_s, prepend=0)[ends]
    assert np.abs(errors_ms).max() < 0.2 * 1000 / 52


def test_a_premature_beat_survives():
    knocks_s = np.arange(0.5, 60, 0.9)
    knocks_s[40] -= 0.3
    found = beats(np.rint(knocks(knocks_s, 60, 104) + noise(60 * 104, 20)), 104, "imu")
    found_s = np.array([beat.t_ms / 1000 for beat in found])
    found_s -= np.median(offsets_s(found_s, knocks_s))
    assert np.abs(found_s - knocks_s[40]).min() < 0.01


def test_the_j_wave_grows_with_the_signal():
    wave = knocks(np.arange(0.5, 40, 0.9), 40, 104) + noise(40 * 104, 10)
    small, large = (beats(np.rint(wave * gain), 104, "imu") for gain in (1, 3))
    for field in ("amplitude", "slope"):
        sizes = [np.median([getattr(beat, field) for beat in found]) for found in (small, large)]
        assert sizes[1] / sizes[0] == pytest.approx(3, rel=0.05)


@pytest.fixture(scope="module")
def ringing():
    """Knocks at 62 a minute through a mattress that rings at about three times that."""
    made = simulate(
        "piezo", seconds=120, rate_hz=125, channels=1, heart_rate=62, baseline_modulation=0
    )
    heart = made.samples[:, 0] - made.samples[0, 0]
    return np.rint(signal.lfilter(*signal.iirpeak(3.3, 4, fs=125), heart))


def test_a_ringing_mattress_does_not_multiply_the_rate(ringing):
    rates = [e.heart_rate for e in process(ringing, 125, "piezo") if e.kind == "status"]
    known = np.array([rate for rate in rates if rate])
    assert len(known) > 100
    assert np.abs(known / 62 - 1).max() < 0.1


def test_whitening_flattens_the_ring(ringing):
    plan = design("piezo", 125, 1)
    bus = reference.run(plan, to_counts(ringing), check_bounds=True)
    out = {step.name: bus.signals.get(step.output.at) for step in plan.steps}

    def ringing_share(wave):
        """How much a signal resembles itself, inverted, half a ring later."""
        return -np.corrcoef(wave[:-8, 0], wave[8:, 0])[0, 1]

    assert ringing_share(out["whiten"]) < 0.6 * ringing_share(out["normalise"])


def reasons(events, start_s):
    return {status.reason for status in select(events, "status", start_s)}


@both
@pytest.mark.parametrize("rhythm", ["early_beats", "bigeminy", "dropped_beats", "fibrillation"])
def test_every_beat_of_an_irregular_heart_is_found(profile, rhythm):
    made = record(profile, 70, rhythm=rhythm)
    events = run(profile, made)
    assert_tracks(events, made, 12)
    errors = interval_errors(events, "beat", made.beats_s, 12)
    assert len(errors) > 0.85 * np.sum(made.beats_s > 12)
    assert errors.max() < 0.05


@both
def test_bigeminy_has_its_whole_rate(profile):
    assert_rate(run(profile, record(profile, 50, rhythm="bigeminy")), "heart_rate", 66, 15)


@both
def test_a_paced_heart_is_no_machine(profile):
    assert_rate(run(profile, record(profile, 60, rhythm="paced")), "heart_rate", 66, 12)


@both
@pytest.mark.parametrize("machine", MACHINES)
def test_a_machine_beside_an_empty_bed_has_no_heart_rate(profile, machine):
    made = record(profile, 60, machine=machine, machine_size=4, absences=[(0, 60)])
    events = run(profile, made)
    # It takes a young template a few seconds to tell a machine.
    assert np.isnan(rates(events, start_s=10)).all()
    if machine == "pump":
        assert reasons(events, 20) == {"machine"}
        assert not select(events, "beat", 20)


@both
def test_a_heart_is_heard_beside_a_fan(profile):
    made = record(profile, 50, machine="fan", machine_size=0.6)
    assert_tracks(run(profile, made), made, 12)


@both
@pytest.mark.parametrize(("heart_rate", "reason"), [(25, "too_slow"), (270, "too_fast")])
def test_a_heart_beyond_the_range_has_no_rate_and_says_why(profile, heart_rate, reason):
    events = run(profile, record(profile, 60, heart_rate=heart_rate))
    assert np.isnan(rates(events)).all()
    assert reason in reasons(events, 20)


@both
@pytest.mark.parametrize(("heart_rate", "breath_rate"), [(120, 50), (140, 60), (150, 70)])
def test_a_newborn_s_breathing_is_not_its_heart_rate(profile, heart_rate, breath_rate):
    made = record(
        profile, 50, heart_rate=heart_rate, breath_rate=breath_rate, baseline_modulation=15
    )
    # At 150 a minute the synthetic piezo beat is nearly a tone, and may be withheld as one.
    known = 0 if (profile, heart_rate) == ("piezo", 150) else 0.5
    assert_rate(run(profile, made), "heart_rate", heart_rate, known=known)


def test_steps_are_movement_and_not_a_heart():
    made = record("imu", 100, channels=1)
    steps_s = 40 + np.cumsum(np.random.default_rng(0).normal(0.55, 0.015, 105))
    events = run("imu", made, made.samples + 3 * knocks(steps_s, 100, 104)[:, None])
    assert_rate(events, "heart_rate", 66, 12, 40)
    assert np.isnan(rates(events, start_s=50)).all()
    assert {status.state for status in select(events, "status", 60, 95)} == {"motion"}


@both
def test_the_mark_returns_to_its_wave_after_a_long_movement(profile):
    made = record(profile, 110, movements=[(30, 40)], second_wave=0.6)
    events = run(profile, made)
    before, after = (
        np.median(offsets_s(times_s(events, "beat", *span), made.beats_s))
        for span in ((15, 28), (85, 110))
    )
    assert after == pytest.approx(before, abs=0.02)


@both
def test_the_first_rate_takes_under_8_s_and_no_beat_over_3(profile):
    first_s, late_s = [], []
    for seed in range(5):
        made = simulate(profile, seconds=15, rate_hz=100, heart_rate=60, seed=seed)
        stream = Stream(100, profile, made.samples.shape[1])
        known_s = []
        for frame in range(5, len(made.samples), 5):
            events = stream.feed(made.samples[frame - 5 : frame])
            known_s += [
                status.t_ms / 1000 for status in select(events, "status") if status.heart_rate
            ]
            late_s += [frame / 100 - time_s for time_s in times_s(events)]
        first_s.append(known_s[0])
    assert max(first_s) <= 8
    assert max(late_s) <= 3


def test_a_proven_template_outlasts_the_rivals_of_a_long_noise():
    """So it finds the beats as soon as they return, where a new one would miss the first."""
    found = true = 0
    for seed in range(4):
        made = record("imu", 80, seed=seed)
        samples = made.samples.copy()
        hidden = slice(at(made, 30), at(made, 70))
        size = np.diff(samples, axis=0).std(axis=0)
        samples[hidden] = samples[hidden].mean(axis=0) + noise(samples[hidden].shape, size)
        found += len(select(run("imu", made, samples), "beat", 71.5, 75))
        true += np.sum((made.beats_s > 71.5) & (made.beats_s < 75))
    assert found >= 0.9 * true


@both
def test_the_tracker_s_input_has_its_usual_size_from_the_first_seed_on(profile):
    made = record(profile, 30)
    plan = design(profile, made.rate_hz, made.samples.shape[1])
    output = next(step.output for step in plan.steps if step.stage == "compress")
    size = np.abs(
        reference.run(plan, to_counts(made.samples), check_bounds=True).signals[output.at]
    )
    second = round(output.rate_hz)
    by_second = size[: 29 * second].reshape(29, -1).mean(axis=1)
    assert by_second[2:].min() > 0.5 * np.median(by_second)


def test_a_larger_heart_after_a_long_absence_is_not_taken_for_steps():
    first = record("imu", 85, channels=1, absences=[(30, 55)]).samples
    second = record("imu", 40, channels=1, heart_rate=90, seed=3).samples
    second = first[-1] + 8 * (second - second[0])
    events = process(np.concatenate([first, second]), 104, "imu")
    assert_rate(events, "heart_rate", 90, 105)
