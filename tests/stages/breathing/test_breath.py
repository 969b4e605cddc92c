"""The `breath` stage and its turns, on synthetic signals."""

import numpy as np
import pytest

from microbeat import paths, process, reference
from microbeat.design import design
from microbeat.errors import ProfileError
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


@pytest.fixture
def with_options(tmp_path):
    def write(profile, options):
        text = (paths.PROFILES / f"{profile}.toml").read_text(encoding="utf-8")
        path = tmp_path / "changed.toml"
        path.write_text(text.replace('kind = "breath"', f'kind = "breath"\n{options}'))
        return path

    return write


def apnoeas_s(events):
    return [(e.t_ms / 1000, e.duration_ms / 1000) for e in select(events, "apnoea")]


@pytest.mark.parametrize("breath_rate", [4, 8, 15, 30, 45])
def test_breaths_are_timed_at_the_end_of_inspiration(breath_rate):
    made = record("breath", 200, breath_rate=breath_rate, seed=1)
    events = run("breath", made)
    assert_rate(events, "breath_rate", breath_rate, start_s=60)
    found_s = times_s(events, "breath", 60)
    assert len(found_s) >= 0.9 * np.sum(made.breaths_s > 60) - 1
    assert np.median(np.abs(offsets_s(found_s, made.breaths_s))) < 0.06 * 60 / breath_rate


@pytest.mark.parametrize("rate_hz", [3, 10.2, 172.16, 2000])
def test_the_sample_rate_does_not_move_the_breaths(rate_hz):
    made = record("breath", 90, rate_hz=rate_hz, seed=2)
    found_s = times_s(run("breath", made), "breath", 30)
    assert len(found_s) >= 13
    assert np.median(np.abs(offsets_s(found_s, made.breaths_s))) < 0.06 * 4


def test_piezo_intervals_are_within_three_percent_while_the_rate_wanders():
    course = [(0, 12), (60, 20), (120, 8), (180, 26), (240, 14)]
    made = record("piezo", 240, breath_rate=course, seed=3)
    errors = interval_errors(run("piezo", made), "breath", made.breaths_s, start_s=30)
    assert len(errors) >= 0.9 * np.sum(made.breaths_s > 30)
    assert errors.mean() < 0.03


def test_a_second_harmonic_larger_than_the_first_does_not_double_the_rate():
    turns = 2 * np.pi * np.arange(0, 120, 0.04) / 4
    film = 1000 * np.sin(turns) + 1300 * np.sin(2 * turns + 1)
    assert_rate(process(np.rint(film), 25, "breath"), "breath_rate", 15, start_s=30)


def two_humps(breath_rate, power, shift, seconds=200):
    """A belt whose overtone has `power` times the breath's, and whose breaths vary by 4 %."""
    random = np.random.default_rng(round(10 * shift))
    onsets_s = np.cumsum(60 / breath_rate * random.normal(1, 0.04, 200)) - 20
    turns = 2 * np.pi * np.interp(np.arange(0, seconds, 0.1), onsets_s, np.arange(200))
    wave = np.cos(turns) + np.sqrt(power) * np.cos(2 * turns + shift)
    return np.rint(1000 * wave + random.normal(0, 20, len(wave)))


@pytest.mark.parametrize("power", [0.3, 1.0, 1.8])
@pytest.mark.parametrize("breath_rate", [4, 5.5, 7, 9, 11, 20, 45])
def test_a_strong_overtone_doubles_neither_the_rate_nor_the_breaths(breath_rate, power):
    for shift in (0, 1.6, 4):
        events = process(two_humps(breath_rate, power, shift), 10, "breath")
        ratios = rates(events, "breath_rate", 80) / breath_rate
        assert np.nanmax(ratios) < 1.5
        assert np.mean(np.abs(ratios - 1) < 0.15) > 0.85
        breaths = select(events, "breath", 80)
        assert len(breaths) == pytest.approx(2 * breath_rate, rel=0.05, abs=1.5)
        intervals_ms = [e.interval_ms for e in breaths if e.interval_ms]
        assert len(intervals_ms) >= 0.7 * len(breaths)
        assert intervals_ms == pytest.approx([60_000 / breath_rate] * len(intervals_ms), rel=0.15)


@pytest.mark.parametrize("breath_rate", [4, 7])
@pytest.mark.parametrize("profile", ["piezo", "imu"])
def test_two_humps_under_a_heartbeat_count_once(profile, breath_rate):
    made = record(profile, 140, channels=1, baseline_modulation=0, seed=13)
    belt = two_humps(breath_rate, 1.8, 0, 140)
    chest = np.interp(np.arange(len(made.samples)) / made.rate_hz, np.arange(len(belt)) / 10, belt)
    samples = np.rint(made.samples[:, 0] + chest * made.samples.std() / 500)
    events = process(samples, made.rate_hz, profile, "native")
    assert_rate(events, "breath_rate", breath_rate, start_s=60)


def test_the_device_folds_and_unfolds_as_the_reference_does():
    parts = [two_humps(*case, 90) for case in ((5, 1.8, 0), (10, 0, 0), (4, 1, 1.6), (7, 1.8, 4))]
    events = process(np.concatenate(parts), 10, "breath")
    assert process(np.concatenate(parts), 10, "breath", "native") == events
    assert_rate(events, "breath_rate", 10, 130, 180)


@pytest.mark.parametrize("useful", range(4))
def test_the_breathing_channel_is_found_among_louder_ones(useful):
    made = record("breath", 120, seed=4)
    samples = np.rint(np.random.default_rng(4).normal(0, 20_000, (len(made.samples), 4)))
    samples[:, useful] = made.samples[:, 0]
    events = run("breath", made, samples)
    assert {e.channel for e in select(events, "breath", 30)} == {useful}
    assert_rate(events, "breath_rate", 15, start_s=30)


def test_another_belt_takes_over_from_one_that_comes_off():
    made = record("breath", 150, channels=2, seed=5)
    leader = select(run("breath", made), "breath", end_s=60)[-1].channel
    made.samples[at(made, 60) :, leader] = made.samples[at(made, 60), leader]
    events = run("breath", made)
    assert not apnoeas_s(events)
    assert {e.channel for e in select(events, "breath", 80)} == {1 - leader}
    assert_rate(events, "breath_rate", 15, start_s=80)


def test_each_imu_breath_carries_its_onset():
    made = record("imu", 90, channels=3, seed=6)
    breaths = select(run("imu", made), "breath", 30)
    # The simulator breathes in for 42 % of each 4 s.
    onsets_s = made.breaths_s - 0.42 * 4
    assert len(breaths) >= 13
    assert np.abs(offsets_s(np.array([e.onset_ms / 1000 for e in breaths]), onsets_s)).max() < 0.5


@pytest.mark.parametrize("breath_rate", [6, 10, 15])
def test_double_integration_follows_the_eyewear_papers_paces(with_options, breath_rate):
    made = record("imu", 150, channels=1, breath_rate=breath_rate, seed=7)
    events = run(with_options("imu", "double_integration = true"), made)
    assert_rate(events, "breath_rate", breath_rate, start_s=60)
    assert interval_errors(events, "breath", made.breaths_s, start_s=60).mean() < 0.03


def test_double_integration_divides_a_swing_by_the_squared_frequency(with_options):
    plan = design(with_options("breath", "double_integration = true"), 25, 1)
    (band,) = (step.output for step in plan.steps if step.stage == "bandpass")

    def swing(hz):
        wave = 10_000 * np.sin(2 * np.pi * hz * np.arange(0, 150, 0.04))
        return np.ptp(reference.run(plan, wave.astype(np.int32)[:, None]).signals[band.at][-300:])

    assert swing(0.2) / swing(0.4) == pytest.approx(4, rel=0.1)


@pytest.mark.parametrize("breath_rate", [9, 15, 24])
@pytest.mark.parametrize(("hold_s", "count"), [(8, 0), (10, 1), (50, 1)])
def test_a_hold_of_ten_seconds_or_more_is_one_apnoea(hold_s, count, breath_rate):
    made = record("breath", 140, apnoeas=[(60, hold_s)], breath_rate=breath_rate, seed=8)
    found = apnoeas_s(run("breath", made))
    assert len(found) == count
    assert np.ravel(found) == pytest.approx(np.ravel(made.apnoeas_s[:count]), abs=1.5)


def test_a_hold_on_full_lungs_is_one_apnoea_although_the_belt_creeps():
    times = np.arange(0, 160, 0.04)
    breathing = (1 - np.cos(2 * np.pi * times / 4)) / 2 * ((times < 60) | (times > 104))
    held = np.interp(times, [60, 63, 78, 90, 101, 104], [0, 5, 4.2, 5.4, 5, 0])
    ((start_s, length_s),) = apnoeas_s(process(np.rint(1000 * (breathing + held)), 25, "breath"))
    assert start_s == pytest.approx(63, abs=4)
    assert length_s == pytest.approx(38, abs=6)


def test_one_breath_between_two_holds_parts_them():
    made = record("breath", 140, apnoeas=[(60, 15), (79, 15)], seed=1)
    (first_s, _), (second_s, _) = made.apnoeas_s
    assert second_s - first_s == pytest.approx(15 + 4, abs=1)
    found = apnoeas_s(run("breath", made))
    assert np.ravel(found) == pytest.approx(np.ravel(made.apnoeas_s), abs=1.5)


@pytest.mark.parametrize(("heart_rate", "breath_rate"), [(42, 15), (66, 24)])
def test_neither_noise_nor_a_slow_heart_passes_for_breathing_in_a_hold(heart_rate, breath_rate):
    options = {"heart_rate": heart_rate, "breath_rate": breath_rate}
    made = record("piezo", 130, apnoeas=[(60, 45)], seed=2, **options)
    events = run("piezo", made)
    assert np.ravel(apnoeas_s(events)) == pytest.approx(made.apnoeas_s[0], abs=1.5)
    assert np.isnan(rates(events, "breath_rate", 70, 105)).all()


@pytest.mark.parametrize("filling", ["lost", "flat"])
def test_a_dropout_is_no_apnoea(filling):
    made = record("breath", 140, seed=9)
    span = slice(at(made, 60), at(made, 80))
    made.samples[span] = np.nan if filling == "lost" else made.samples[span.start]
    events = run("breath", made)
    assert not apnoeas_s(events)
    assert_rate(events, "breath_rate", 15, start_s=110)


@pytest.mark.parametrize(("longest_s", "count"), [(0, 0), (25, 0), (35, 1)])
def test_a_pause_beyond_the_longest_apnoea_is_absence(with_options, longest_s, count):
    made = record("breath", 120, apnoeas=[(60, 30)], seed=10)
    profile = with_options("breath", f"longest_apnoea_s = {longest_s}")
    assert len(apnoeas_s(run(profile, made))) == count


@pytest.mark.parametrize("drifting", [False, True])
def test_an_hour_of_noise_gives_no_apnoea_and_hardly_a_rate(drifting):
    noise = np.random.default_rng(11).normal(0, 50, 3600 * 25)
    events = process(np.rint(np.cumsum(noise) if drifting else noise), 25, "breath")
    assert not apnoeas_s(events)
    assert np.isfinite(rates(events, "breath_rate")).mean() < 0.02


def test_quality_falls_with_irregular_breathing():
    regular, irregular = (
        np.mean([e.quality for e in select(run("breath", made), "breath", 30)])
        for made in (record("breath", 150, variability=share, seed=12) for share in (0.01, 0.06))
    )
    assert regular > irregular + 10


def test_a_band_beyond_breathing_is_refused(with_options):
    with pytest.raises(ProfileError, match="high_hz"):
        process(np.zeros(100), 25, with_options("breath", "high_hz = 5"))
