from dataclasses import replace

import numpy as np
import pytest

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError
from microbeat.errors import InputError
from tests.host.analysis.planted import (
    beats_with_intervals,
    ipfm_beats,
    tones,
    with_transit,
    withheld,
)

MODULATION = tones((0.25, 0.06), (0.08, 0.03))
BEATS = with_transit(ipfm_beats(MODULATION), tones((0.25, 5)))


def test_ipfm_recovers_the_modulating_signal_at_4_hz():
    found = analysis.pulse_rate_variability(withheld(BEATS, 150, 153))
    assert np.diff(found.times_s) == pytest.approx(0.25)
    assert not found.measured[abs(found.times_s - 151) < 1].any()
    clear = (abs(found.times_s - 150) > 20) & (abs(found.times_s - 150) < 120)
    assert np.abs(found.values - MODULATION(found.times_s))[clear].max() < 0.004


def test_transit_series_drops_outliers():
    beats = with_transit(BEATS, tones((0.25, 5)), noise_ms=0)
    beats[100] = replace(beats[100], slope_transit_ms=400)
    found = analysis.slope_transit_series(beats)
    assert found.values.max() < 126
    assert np.median(np.abs(found.values - 120 - tones((0.25, 5))(found.times_s))) < 0.05


@pytest.mark.parametrize("hz", [0.1, 0.2, 0.3])
@pytest.mark.parametrize("source", ["pulse_rate", "slope_transit"])
def test_breathing_peak(hz, source):
    beats = with_transit(beats_with_intervals(tones((hz, 40)), noise_ms=15), tones((hz, 4)))
    assert analysis.breathing_peak_hz(beats, source) == pytest.approx(hz, abs=0.003)


def test_breathing_peak_of_one_minute():
    assert analysis.breathing_peak_hz(analysis.between(BEATS, 60, 120)) == pytest.approx(
        0.25, abs=0.003
    )


def test_fixed_window_holds_the_planted_share():
    found = analysis.guided_hf_power(BEATS, "fixed")
    assert (found.low_hz, found.high_hz) == pytest.approx((0.2, 0.3), abs=0.002)
    assert found.power == pytest.approx(0.06**2 / (0.06**2 + 0.03**2), abs=0.01)


def test_half_power_window_is_as_wide_as_a_hamming_windows_main_lobe():
    found = analysis.guided_hf_power(BEATS, "half_power")
    assert found.high_hz - found.low_hz == pytest.approx(1.30 / 60, rel=0.02)
    # A Hamming window has 77 % of a tone's power between its half-power points.
    assert found.power == pytest.approx(0.77 * 0.8, abs=0.02)


def test_coherence_window_holds_what_both_series_share():
    found = analysis.guided_hf_power(BEATS, "coherence")
    assert 0.1 < found.low_hz < 0.24
    assert 0.26 < found.high_hz <= 0.4
    assert found.power == pytest.approx(0.8, abs=0.01)


def test_noise_threshold_is_seeded_and_near_its_theoretical_value():
    first, again, other = (
        analysis.modulation_coherence(BEATS, seed=s).threshold for s in (0, 0, 1)
    )
    assert first == again != other
    independent = 9 / 1.1  # nine windows that overlap by half
    assert first == pytest.approx(1 - 0.05 ** (1 / (independent - 1)), abs=0.02)


@pytest.mark.parametrize(
    ("events", "reason"),
    [
        (with_transit(BEATS, tones()), "coherent over"),
        (ipfm_beats(MODULATION), "carry no slope transit"),
        (analysis.between(BEATS, 0, 80), "2 windows of 60 s for a coherence"),
    ],
)
def test_no_coherence_window(events, reason):
    with pytest.raises(NotEnoughDataError, match=reason):
        analysis.guided_hf_power(events, "coherence")


def test_unknown_choices_are_named():
    with pytest.raises(InputError, match="choose from fixed, half_power, coherence"):
        analysis.guided_hf_power(BEATS, "3db")
    with pytest.raises(InputError, match="choose from pulse_rate"):
        analysis.breathing_peak_hz(BEATS, "stt")
