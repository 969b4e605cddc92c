"""`repair` mends what a sensor does to samples, and leaves alone what a body does."""

from dataclasses import replace

import numpy as np
import pytest

from microbeat import process, reference
from microbeat.design import design
from microbeat.profiles import load_profile
from microbeat.samples import to_counts
from microbeat.simulate import simulate
from tests.faults.signals import assert_rate, assert_tracks, record, run, select


def repaired(samples, rate_hz, profile="pulse"):
    plan = design(profile, rate_hz, 1)
    first = replace(plan, steps=plan.steps[:1])
    bus = reference.run(first, to_counts(samples), check_bounds=True)
    return bus.signals[first.steps[0].output.at][: len(samples), 0]


def spikes(samples, rate_hz, random):
    hit = random.random(len(samples)) < 0.5 / rate_hz
    return samples + (hit * random.choice([-20, 20], len(hit)))[:, None] * np.ptp(samples, axis=0)


def steps(samples, rate_hz, random):
    hit = np.arange(len(samples)) % round(7.3 * rate_hz) == 0
    return samples + np.cumsum(hit * random.choice([-8, 8], len(hit)))[:, None] * np.ptp(samples)


def wraps(samples, rate_hz, random):
    return (samples - np.median(samples, axis=0).round()) % 2**18


def holes(samples, rate_hz, random):
    return np.where(random.random((len(samples), 1)) < 1 / 16, np.nan, samples)


@pytest.mark.parametrize("fault", [spikes, steps, wraps, holes])
@pytest.mark.parametrize("profile", ["ecg", "pulse", "piezo", "piezo-seat", "imu"])
def test_a_faulty_sensor_costs_no_beat_and_no_interval(profile, fault):
    made = record(profile, 50, seed=3)
    events = run(profile, made, fault(made.samples, made.rate_hz, np.random.default_rng(0)))
    assert_tracks(events, made, 15)
    assert_rate(events, "heart_rate", 66, 15)
    assert np.mean([bool(beat.interval_ms) for beat in select(events, "beat", 15)]) > 0.9


@pytest.mark.parametrize("rate_hz", [50, 64])
def test_wild_samples_in_a_slowly_sampled_ecg_are_no_beats(rate_hz):
    made = record("ecg", 50, rate_hz=rate_hz, seed=3)
    samples = made.samples.copy()
    samples[5 * rate_hz :] = spikes(samples[5 * rate_hz :], rate_hz, np.random.default_rng(0))
    assert_tracks(run("ecg", made, samples), made, 5)


@pytest.mark.parametrize(
    ("kind", "rate_hz"),
    [("ecg", 40), ("ecg", 80), ("ecg", 128), ("ecg", 500), ("pulse", 25), ("imu", 50)],
)
def test_a_clean_signal_passes_unchanged(kind, rate_hz):
    samples = simulate(kind, seconds=60, rate_hz=rate_hz, channels=1).samples.ravel()
    removed = (samples - repaired(samples, rate_hz, kind))[5 * rate_hz :]
    assert np.ptp(removed) == 0


def test_an_r_wave_of_one_sample_is_kept():
    samples = 2000 + 700 * (np.arange(1500) % 50 == 20)
    assert np.array_equal(repaired(samples, 50, "ecg"), samples - 2000)


@pytest.mark.parametrize("bits", [8, 12, 16, 24])
@pytest.mark.parametrize("signed", [False, True])
def test_a_wrap_is_undone_exactly(bits, signed):
    half = 2 ** (bits - 1)
    wave = np.rint(0.3 * half * np.sin(np.arange(2000) / 20)).astype(int)
    logged = wave % (2 * half) - signed * half
    assert np.ptp((repaired(logged, 100) - wave)[200:]) == 0


@pytest.mark.parametrize(("rate_hz", "hum_hz"), [(104, 50), (125, 60), (500, 100)])
def test_hum_that_returns_as_fast_as_a_spike_passes_unchanged(rate_hz, hum_hz):
    hum = np.rint(3000 * np.sin(2 * np.pi * hum_hz / rate_hz * np.arange(30 * rate_hz) + 1))
    assert np.ptp((repaired(hum, rate_hz) - hum)[2 * rate_hz :]) == 0


def test_a_sensor_that_is_polled_faster_than_it_measures_keeps_its_stairs():
    stairs = np.repeat(np.rint(5000 * np.sin(np.arange(300) / 2)), 10)
    assert np.ptp((repaired(stairs, 100) - stairs)[300:]) == 0


@pytest.mark.parametrize("first", range(5000, 5032, 5))
def test_a_loss_is_a_gap_from_its_first_sample_once_it_passes_40_ms(first):
    made = record("ecg", 25)
    made.samples[first : first + 10] = np.nan
    events = run("ecg", made)
    assert not select(events, "gap")
    assert all(beat.interval_ms for beat in select(events, "beat", 10))
    made.samples[first + 10] = np.nan
    (gap,) = select(run("ecg", made), "gap")
    assert (gap.t_ms, gap.duration_ms) == (4 * first, 44)


def test_a_signal_that_is_mostly_lost_gives_no_interval():
    made = record("ecg", 30)
    made.samples[np.arange(len(made.samples)) % 10 > 0] = np.nan
    assert not [event for event in run("ecg", made) if event.interval_ms or event.heart_rate]


def test_without_the_option_one_lost_sample_is_still_a_gap():
    made = record("ecg", 10)
    made.samples[1000] = np.nan
    plain = replace(load_profile("ecg"), repair=False)
    assert len(select(process(made.samples, made.rate_hz, plain), "gap")) == 1
