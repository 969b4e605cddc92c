from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, events_from_times
from microbeat.analysis.hrv import HRV_INDICES
from microbeat.analysis.series import Series
from microbeat.analysis.spectra import coherence, welch
from tests.host.analysis.planted import beats_with_intervals, tones, withheld

SWING = tones((0.1, 40), (0.25, 20))
BEATS = beats_with_intervals(SWING, 600)


def test_planted_tones_give_their_indices():
    steps = [2 * size * np.sin(np.pi * hz * 0.8) for hz, size in ((0.1, 40), (0.25, 20))]
    assert analysis.sdnn_ms(BEATS) == pytest.approx(np.sqrt(800 + 200), rel=0.01)
    assert analysis.cvnn_pct(BEATS) == pytest.approx(np.sqrt(1000) / 8, rel=0.01)
    assert analysis.rmssd_ms(BEATS) == pytest.approx(np.hypot(*steps) / np.sqrt(2), rel=0.01)
    assert analysis.lf_ms2(BEATS) == pytest.approx(800, rel=0.03)
    assert analysis.hf_ms2(BEATS) == pytest.approx(200, rel=0.05)
    assert analysis.lf_hf(BEATS) == pytest.approx(4, rel=0.06)
    assert analysis.mean_heart_rate(BEATS) == pytest.approx(75, rel=0.005)


def test_indices_agree_with_neurokit():
    import neurokit2 as neurokit  # slow to load

    noisy = beats_with_intervals(SWING, 600, noise_ms=10)
    peaks = np.round([e.t_ms for e in noisy]).astype(int)
    beats = events_from_times(peaks / 1000)
    time = neurokit.hrv_time(peaks, 1000).iloc[0]
    assert analysis.sdnn_ms(beats) == pytest.approx(time.HRV_SDNN)
    assert analysis.cvnn_pct(beats) == pytest.approx(100 * time.HRV_CVNN)
    assert analysis.rmssd_ms(beats) == pytest.approx(time.HRV_RMSSD)
    bands = neurokit.hrv_frequency(peaks, 1000, normalize=False, interpolation_rate=4).iloc[0]
    assert analysis.lf_ms2(beats) == pytest.approx(bands.HRV_LF, rel=0.05)
    assert analysis.hf_ms2(beats) == pytest.approx(bands.HRV_HF, rel=0.05)
    assert analysis.lf_hf(beats) == pytest.approx(bands.HRV_LFHF, rel=0.05)


def test_spectra_equal_scipys_where_there_is_no_hole():
    x, noise = np.random.default_rng(0).standard_normal((2, 1200))
    first, second = (Series(np.arange(1200) / 4, v, np.ones(1200, bool), 4) for v in (x, x + noise))
    settings = {"fs": 4, "window": "hamming", "nperseg": 240, "nfft": 2048}
    assert welch(first, 60).density == pytest.approx(
        signal.welch(x, **settings, detrend="linear")[1]
    )
    assert coherence(first, second, 60)[1] == pytest.approx(
        signal.coherence(x, x + noise, **settings)[1]
    )


def test_untrusted_beats_do_not_count():
    wild = [
        replace(e, t_ms=e.t_ms + 300 * (i % 2)) if e.interval_ms is None else e
        for i, e in enumerate(withheld(withheld(BEATS, 200, 240), 400, 403))
    ]
    for index in HRV_INDICES:
        assert index(wild) == pytest.approx(index(BEATS), rel=0.04)


def test_no_difference_is_taken_across_a_hole():
    times = [*np.arange(0, 40, 0.8), *np.arange(60, 110, 0.9)]
    assert analysis.rmssd_ms(events_from_times(times, excluded_s=[(45, 50)])) < 1e-6


def test_a_premature_beat_is_left_out_and_deep_breathing_is_not():
    times = np.array([e.t_ms / 1000 for e in BEATS])
    times[300] -= 0.3
    assert analysis.normal_intervals(events_from_times(times)).ectopic == 2
    assert analysis.rmssd_ms(events_from_times(times)) == pytest.approx(
        analysis.rmssd_ms(BEATS), rel=0.01
    )
    assert analysis.normal_intervals(beats_with_intervals(tones((0.1, 250)))).ectopic == 0


def test_order_and_repeated_events_do_not_matter():
    for index in HRV_INDICES:
        assert index([*BEATS[::-1], BEATS[50]]) == index(BEATS)


@pytest.mark.parametrize(
    ("index", "ratio"), list(zip(HRV_INDICES, [10, 10, 10, 21, 21, 0], strict=True))
)
def test_error_ratio_of_swings_a_tenth_too_large(index, ratio):
    larger = beats_with_intervals(lambda t: 1.1 * SWING(t), 600)
    assert analysis.error_ratio_pct(index, larger, BEATS) == pytest.approx(ratio, abs=1.2)


def test_error_ratio_counts_the_shared_span_only():
    reference = beats_with_intervals(lambda t: SWING(t) * (1 if t < 300 else 3), 600)
    found = analysis.between(reference, 20, 290)
    assert analysis.error_ratio_pct(analysis.sdnn_ms, found, reference) == 0


@pytest.mark.parametrize(
    ("index", "events", "reason"),
    [
        (analysis.sdnn_ms, BEATS[:20], "19 trusted intervals, 30 needed"),
        (analysis.sdnn_ms, withheld(BEATS, 0, 400), "beats have a trusted interval"),
        (analysis.hf_ms2, BEATS[:60], "60 s needed"),
        (analysis.lf_ms2, BEATS[:120], "120 s needed"),
        (analysis.lf_hf, events_from_times(range(200)), "no HF power"),
        (analysis.hf_ms2, [e for i, e in enumerate(BEATS) if i % 3], "less than 85 %"),
        (analysis.rmssd_ms, BEATS[::2], "0 pairs"),
    ],
)
def test_too_little_or_too_poor_data_gives_the_reason(index, events, reason):
    with pytest.raises(NotEnoughDataError, match=f"^not enough data: .*{reason}"):
        index(events)


def test_what_is_left_of_a_wandering_rhythm_gives_no_index():
    lengths_s = np.resize([0.76, 0.87, 0.75, 0.5, 0.9], 400)
    lengths_s *= np.random.default_rng(1).normal(1, 0.025, 400)
    beats = events_from_times(np.cumsum(lengths_s))
    beats = [replace(e, premature=(e.interval_ms or 1000) < 600) for e in beats]
    with pytest.raises(NotEnoughDataError, match="the rest are uneven too"):
        analysis.rmssd_ms(beats)
