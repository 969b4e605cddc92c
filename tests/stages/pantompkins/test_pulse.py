"""The beats of the `pulse` profile, on synthetic waves."""

import numpy as np
import pytest

from microbeat import process
from microbeat.errors import ProfileError
from microbeat.simulate import simulate
from tests.faults.signals import (
    assert_rate,
    assert_tracks,
    interval_errors,
    offsets_s,
    rates,
    select,
    times_s,
)
from tests.stages.waveforms import RATE_HZ, clock, events, hiss, with_option

TIMES_S = clock(30)
ONSETS_S = np.arange(0.4, 29, 0.9)


def ramps(rise_s, heights=2000.0, onsets_s=ONSETS_S, decay_s=0.15):
    """Pulses that rise as half a cosine, so they are steepest halfway, and then decay."""
    since_s = TIMES_S[:, None] - onsets_s
    rising = (1 - np.cos(np.pi * np.clip(since_s / rise_s, 0, 1))) / 2
    past = np.maximum(since_s - rise_s, 0) / decay_s
    return (heights * rising * (1 + past) * np.exp(-past)).sum(axis=1)


def record(seconds=40, rate_hz=RATE_HZ, **options):
    return simulate("pulse", seconds=seconds, rate_hz=rate_hz, **options)


def run(samples):
    return process(samples, RATE_HZ, "pulse")


def field_s(found, name):
    return np.array([getattr(beat, name) for beat in select(found, "beat", 8)]) / 1000


@pytest.mark.parametrize("sign", [1, -1], ids=["upright", "inverted"])
@pytest.mark.parametrize("derivative", [False, True], ids=["wave", "derivative"])
@pytest.mark.parametrize("rise_s", [0.12, 0.18])
def test_onset_steepest_rise_and_crest_are_the_pulses_own(rise_s, derivative, sign):
    wave = ramps(rise_s)
    found = events(sign * (20 * np.gradient(wave) if derivative else wave), "pulse")
    onsets_s = ONSETS_S[ONSETS_S > 8]
    assert field_s(found, "onset_ms") == pytest.approx(onsets_s, abs=0.02)
    assert field_s(found, "t_ms") == pytest.approx(onsets_s + rise_s / 2, abs=0.012)
    assert field_s(found, "crest_ms") == pytest.approx(onsets_s + rise_s, abs=0.025)
    transit_s = field_s(found, "slope_transit_ms")
    assert transit_s == pytest.approx(field_s(found, "crest_ms") - field_s(found, "onset_ms"))
    assert transit_s == pytest.approx(rise_s, abs=0.025)


def test_amplitude_and_slope_follow_each_pulse():
    heights = 2000 * (1 + 0.3 * np.sin(ONSETS_S))
    found = events(ramps(0.14, heights), "pulse")
    for name in ("amplitude", "slope"):
        ratios = field_s(found, name) / heights[ONSETS_S > 8]
        assert np.ptp(ratios) < 0.06 * ratios.mean()


def test_the_sensor_option_overrules_the_guess(tmp_path):
    slope = 20 * np.gradient(ramps(0.14))
    told = {
        sensor: times_s(events(slope, with_option(tmp_path, "pulse", f'sensor = "{sensor}"')))[-9:]
        for sensor in ("wave", "derivative")
    }
    assert told["derivative"] == pytest.approx(ONSETS_S[-9:] + 0.07, abs=0.012)
    # Taken for a wave, the derivative is timed on its own rise.
    assert (told["derivative"] - told["wave"] > 0.03).all()


def test_a_sensor_put_back_the_other_way_round_is_noticed():
    made = record(70, seed=1)
    samples = made.samples - np.median(made.samples)
    samples[30 * RATE_HZ :] *= -1
    found_s = times_s(run(samples), "beat", 50, 68)
    assert len(found_s) >= 19
    assert np.abs(offsets_s(found_s, made.beats_s)).max() < 0.025


def test_a_faint_pulse_that_keeps_time_is_a_beat():
    heights = np.where(np.arange(len(ONSETS_S)) == 20, 300, 2000)
    found = events(ramps(0.14, heights), "pulse")
    assert field_s(found, "t_ms") == pytest.approx(ONSETS_S[ONSETS_S > 8] + 0.07, abs=0.03)


@pytest.mark.parametrize("seed", range(100, 104))
@pytest.mark.parametrize("heart_rate", [38, 50])
def test_a_second_wave_nearly_as_tall_as_the_first_is_not_learnt(heart_rate, seed):
    made = record(25, 100, heart_rate=heart_rate, second_wave=0.85, seed=seed)
    found = process(made.samples, made.rate_hz, "pulse")
    assert_tracks(found, made, 8)
    assert_rate(found, "heart_rate", heart_rate, known=0.6)


@pytest.mark.parametrize("lead_s", [0.18, 0.22])
def test_a_small_wave_just_before_each_pulse_does_not_take_its_place(lead_s):
    onsets_s = np.arange(0.05, 29, 0.53)
    wave = ramps(0.1, 2000, onsets_s, 0.04) + ramps(0.1, 400, onsets_s[1:] - lead_s, 0.04)
    true_s = onsets_s[onsets_s > 7.95] + 0.05
    assert field_s(events(wave, "pulse"), "t_ms") == pytest.approx(true_s, abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_no_beats_are_filled_in_once_the_heart_has_slowed(seed):
    made = record(60, 100, heart_rate=[(20, 100), (20.1, 40)], noise=0.05, seed=seed)
    found = process(made.samples, made.rate_hz, "pulse")
    errors = interval_errors(found, "beat", made.beats_s, 25)
    assert np.sum(errors < 0.05) > 0.65 * np.sum(made.beats_s > 25)


@pytest.mark.parametrize("rate_hz", [64, 125, 250, 500])
@pytest.mark.parametrize("hum_hz", [50, 60])
def test_steady_hum_does_not_fold_into_a_pulse(hum_hz, rate_hz):
    hum = 1000 * np.sin(2 * np.pi * hum_hz * clock(120, rate_hz) + 1)
    assert np.isfinite(rates(process(np.rint(hum), rate_hz, "pulse"))).mean() < 0.02


@pytest.mark.parametrize("tone_hz", [43, 50, 60])
def test_a_tone_ten_times_the_pulse_does_not_hide_it(tone_hz):
    made = record(seed=4)
    found = run(made.samples[:, 0] + 10_000 * np.sin(2 * np.pi * tone_hz * clock(40)))
    assert_tracks(found, made, 10)
    assert interval_errors(found, "beat", made.beats_s, 10).max() < 0.02


def test_each_site_keeps_its_own_times_and_the_heart_beats_once():
    made = record(channels=3, seed=5)
    found = run(made.samples * [1, -1, 1])
    assert_tracks(found, made, 10)
    pulses = select(found, "pulse", 10, 38)
    delays_s = [
        np.median(
            offsets_s(times_s([e for e in pulses if e.channel == site], "pulse"), made.beats_s)
        )
        for site in range(3)
    ]
    assert np.diff(delays_s) == pytest.approx([0.04, 0.04], abs=0.002)
    assert len(pulses) == pytest.approx(3 * len(select(found, "beat", 10, 38)), abs=2)
    assert [e.t_ms for e in pulses] == sorted(e.t_ms for e in pulses)


@pytest.mark.parametrize("noise", [0, 8000], ids=["falls off", "rattles"])
def test_another_site_takes_over_and_its_delay_enters_no_interval(noise):
    made = record(60, channels=2, seed=6)
    samples = made.samples.astype(float)
    later = samples[30 * RATE_HZ :, 0]
    later[:] = later[0] + np.rint(hiss(noise, len(later)))
    found = run(samples)
    assert {beat.channel for beat in select(found, "beat", 10, 29)} == {0}
    assert {beat.channel for beat in select(found, "beat", 32)} == {1}
    assert_tracks(found, made, 10)
    assert interval_errors(found, "beat", made.beats_s, 10).max() < 0.01
    assert_rate(found, "heart_rate", 66, 10, known=1)


def test_one_site_sends_no_pulse_events():
    found = run(record(20).samples)
    assert select(found, "beat")
    assert not select(found, "pulse")


def test_a_threshold_is_refused_for_a_path(tmp_path):
    with pytest.raises(ProfileError, match='decide = "thresholds"'):
        events(ramps(0.14), with_option(tmp_path, "pulse", "threshold = 0.5"))
