from dataclasses import replace

import numpy as np
import pytest

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, attempt, events_from_times
from microbeat.errors import InputError
from tests.host.analysis.planted import beats_with_intervals, ipfm_beats, tones, withheld


@pytest.mark.parametrize("hz", [0.1, 0.2, 0.33])
def test_wave_has_the_planted_rate(hz):
    found = analysis.breathing_wave(ipfm_beats(tones((hz, 0.05), (0.01, 0.1))))
    assert found.breath_rate == pytest.approx(60 * hz, rel=0.02)


def test_wave_has_the_planted_shape_without_delay_or_drift():
    wave = analysis.breathing_wave(ipfm_beats(tones((0.2, 0.04), (0.01, 0.1)))).wave
    planted = 75 * tones((0.2, 0.04))(wave.times_s)
    assert np.abs(wave.values - planted)[200:-200].max() < 0.3


def test_holes_lengthen_no_breath():
    beats = withheld(withheld(ipfm_beats(tones((0.25, 0.05))), 100, 130), 200, 206)
    found = analysis.breathing_wave(beats)
    assert found.breath_rate == pytest.approx(15, rel=0.01)
    assert not ((found.breaths_s > 100) & (found.breaths_s < 129)).any()


def test_sites_stand_side_by_side():
    def site(column, beats):
        return [replace(e, kind="pulse", channel=column) for e in beats]

    slow, fast = (ipfm_beats(tones((hz, 0.05))) for hz in (0.2, 0.3))
    found = analysis.breathing_by_site(site(0, slow) + site(2, fast) + site(1, slow[:9]))
    assert [round(found[column].breath_rate) for column in (0, 2)] == [12, 18]
    assert found[1].reason == "8 trusted intervals, 30 needed"


@pytest.mark.parametrize(
    "method",
    [analysis.breathing_wave, analysis.breathing_peak_hz, analysis.spectral_breath_rate_of_beats],
)
def test_beats_without_breathing_give_no_rate(method):
    with pytest.raises(NotEnoughDataError, match="hardly varies"):
        method(events_from_times(np.round(np.arange(300) * 0.83333, 4)))
    noises = (beats_with_intervals(tones(), noise_ms=30, seed=seed) for seed in range(20))
    assert sum(isinstance(attempt(method, noise), NotEnoughDataError) for noise in noises) >= 18


def test_spectral_rate_follows_steps_on_the_channel_that_breathes():
    rate_hz = 172.16
    t = np.arange(0, 450, 1 / rate_hz)
    planted_hz = np.array([0.5, 0.4, 0.3, 0.2, 0.15])
    random = np.random.default_rng(0)
    belt = np.sin(2 * np.pi * np.cumsum(planted_hz[(t // 90).astype(int)]) / rate_hz)
    belt += 1e6 + 0.02 * t + 2 * np.sin(2 * np.pi * 1.1 * t) + random.normal(0, 1, len(t))
    found = analysis.spectral_breath_rate(np.c_[random.normal(0, 99, len(t)), belt], rate_hz)
    middles = np.interp(45 + 90 * np.arange(5), found.times_s, found.breath_rate)
    assert middles == pytest.approx(60 * planted_hz, abs=0.3)


@pytest.mark.parametrize("instead", [np.nan, 0.0])
def test_spectral_rate_is_unknown_where_the_signal_is_lost_or_flat(instead):
    t = np.arange(0, 400, 0.04)
    found = analysis.spectral_breath_rate(np.where(abs(t - 200) < 50, instead, np.sin(t * 2)), 25)
    assert np.isnan(found.breath_rate[abs(found.times_s - 200) < 50]).all()
    assert found.breath_rate[found.times_s < 100] == pytest.approx(60 / np.pi, abs=0.2)


def test_spectral_rate_from_beats_alone():
    found = analysis.spectral_breath_rate_of_beats(ipfm_beats(tones((0.3, 0.03))))
    assert found.breath_rate == pytest.approx(18, abs=0.2)


NOISE = np.random.default_rng(0).standard_normal((6000, 3))


@pytest.mark.parametrize(
    "samples", [NOISE, NOISE.cumsum(axis=0), NOISE[:300], np.ones(6000), np.full(6000, np.nan), []]
)
def test_no_spectral_rate_without_breathing(samples):
    with pytest.raises(NotEnoughDataError):
        analysis.spectral_breath_rate(samples, 10)


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="band_hz"):
        analysis.breathing_wave([], band_hz=(0.4, 0.1))
    with pytest.raises(InputError, match="cannot hold breathing"):
        analysis.spectral_breath_rate(NOISE, 0)
