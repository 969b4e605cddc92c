"""Input without a heart in it gets no heart rate."""

import numpy as np
import pytest
from scipy.signal import lfilter

from microbeat import process
from microbeat.profiles import load_profile
from tests.faults.signals import PROFILES, SENSORS, WITH_HEART, rates, record, run, select


def hum(hz):
    def make(random, shape, rate_hz):
        # The mains wander by some hundredths of a hertz.
        times_s = np.arange(shape[0])[:, None] / rate_hz
        turns = hz * times_s + 0.3 * np.sin(times_s / 10) + random.uniform(size=shape[1])
        return 1000 * np.sin(2 * np.pi * turns) + random.normal(0, 3, shape)

    return make


NOISES = {
    "white": lambda random, shape, _: random.normal(0, 300, shape),
    "last bit": lambda random, shape, _: random.normal(0, 0.5, shape),
    "drifting": lambda random, shape, _: np.cumsum(random.normal(0, 30, shape), axis=0),
    "rumbling": lambda random, shape, rate_hz: lfilter(
        [1], [1, -np.exp(-12 / rate_hz)], random.normal(0, 100, shape), axis=0
    ),
    "50 Hz hum": hum(50),
    "60 Hz hum": hum(60),
}


@pytest.mark.parametrize("noise", NOISES)
@pytest.mark.parametrize("profile", WITH_HEART)
def test_ten_minutes_of_noise_give_a_rate_under_two_percent_of_the_time(profile, noise):
    rate_hz = SENSORS[profile][1]
    shape = (600 * rate_hz, load_profile(profile).default_channels)
    samples = np.rint(20_000 + NOISES[noise](np.random.default_rng(15), shape, rate_hz))
    given = rates(process(samples, rate_hz, profile))
    assert len(given) >= 599
    assert np.isfinite(given).mean() < 0.02


@pytest.mark.parametrize("level", [0, 2048, -(2**23)])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_constant_gives_nothing_but_no_signal(profile, level):
    rate_hz = SENSORS[profile][1]
    samples = np.full((600 * rate_hz, load_profile(profile).default_channels), level)
    events = process(samples, rate_hz, profile)
    assert {(e.kind, e.heart_rate, e.breath_rate) for e in events} == {("status", None, None)}
    assert {e.state for e in select(events, "status", 10)} == {"no_signal"}


@pytest.mark.parametrize("breath_rate", [12, 30])
@pytest.mark.parametrize("profile", [name for name in WITH_HEART if name != "speckle"])
def test_breathing_alone_gives_no_heart_rate(profile, breath_rate):
    made = record(profile, 180, breath_rate=breath_rate, amplitude=2, baseline_modulation=2000)
    noisy = made.samples + np.rint(np.random.default_rng(16).normal(0, 30, made.samples.shape))
    assert np.isfinite(rates(run(profile, made, noisy))).mean() < 0.02
