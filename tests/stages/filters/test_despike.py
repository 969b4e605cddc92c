"""Pacing spikes are no beats, and cost a paced heart none."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from microbeat import process
from tests.faults.signals import assert_tracks, offsets_s, rates, record, run, times_s
from tests.stages.waveforms import bumps


def pacing(length, rate_hz):
    """6 ms spikes at 70 a minute."""
    return np.arange(length) / rate_hz % (60 / 70) > 60 / 70 - 0.006


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rate_hz", [80, 100, 128, 200, 250, 360, 1000])
def test_spikes_that_the_heart_does_not_follow_are_no_beats(rate_hz, sign):
    made = record("ecg", 40, rate_hz=rate_hz, heart_rate=45)
    spikes = 2 * sign * np.ptp(made.samples) * pacing(len(made.samples), rate_hz)
    assert_tracks(run("ecg", made, made.samples + spikes[:, None]), made, 5)


@pytest.mark.parametrize("rate_hz", [200, 250])
def test_nor_are_spikes_that_a_converter_has_filtered(rate_hz):
    made = record("ecg", 40, rate_hz=rate_hz, heart_rate=45)
    spikes = resample_poly(1.0 * pacing(8 * len(made.samples), 8 * rate_hz), 1, 8)
    samples = np.rint(made.samples + 2 * np.ptp(made.samples) * spikes[:, None])
    events = run("ecg", made, samples)
    assert_tracks(events, made, 5)
    assert process(samples, rate_hz, "ecg", "native") == events


@pytest.mark.parametrize("rate_hz", [80, 100, 128, 200, 250])
def test_a_paced_heart_keeps_its_beats_and_their_times(rate_hz):
    """Each spike runs into a wide complex, which alone would be timed elsewhere."""
    beats_s, at_s = np.arange(1, 40, 0.833), np.arange(40_000) / 1000
    heights = 1 + 0.15 * np.sin(1.5 * beats_s)
    parts = [(0, 0.004, 1000), (0.025, 0.02, 350), (0.1, 0.025, -600), (0.38, 0.07, 300)]
    wave = sum(
        bumps(at_s, beats_s + late_s, width_s, size * heights) for late_s, width_s, size in parts
    )
    found_s = times_s(
        process(np.rint(resample_poly(wave, rate_hz, 1000)), rate_hz, "ecg"), "beat", 5.5
    )
    assert len(found_s) == np.sum(beats_s > 5.5)
    assert np.ptp(offsets_s(found_s, beats_s)) < 0.025


@pytest.mark.parametrize("rate_hz", [40, 50, 60, 64, 80])
@pytest.mark.parametrize("heart_rate", [45, 90])
def test_r_waves_that_are_sampled_once_are_no_spikes(heart_rate, rate_hz):
    made = record("ecg", 60, rate_hz=rate_hz, heart_rate=heart_rate, seed=rate_hz)
    assert_tracks(run("ecg", made), made, 10)


def test_at_64_hz_spikes_seldom_change_the_rate():
    made = record("ecg", 90, rate_hz=64, heart_rate=55)
    spikes = 2 * np.ptp(made.samples) * pacing(len(made.samples), 64)
    given = rates(run("ecg", made, made.samples + spikes[:, None]))
    assert np.mean(np.abs(given / 55 - 1) < 0.1) > 0.85
