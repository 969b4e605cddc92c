import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from microbeat import routines
from microbeat.cli import main
from microbeat.errors import InputError, MicrobeatError
from microbeat.simulate import simulate

MADE = simulate("ecg", seconds=30, rate_hz=360)
ECG = MADE.samples.ravel()


@pytest.mark.parametrize(
    ("rate_hz", "low_hz", "high_hz"), [(360, 5, 15), (1000, 0.5, 40), (250, 0.1, 0.5), (50, 8, 9)]
)
def test_the_band_has_gain_one_and_an_offset_does_not_ring(rate_hz, low_hz, high_hz):
    times_s = np.arange(round(40 / low_hz * rate_hz)) / rate_hz
    tones_hz = [np.sqrt(low_hz * high_hz), low_hz / 8, min(8 * high_hz, 0.49 * rate_hz), 0]
    tones = 8e6 + 1000 * np.sin(2 * np.pi * np.outer(times_s, tones_hz))
    filtered = routines.bandpass(tones, rate_hz, low_hz, high_hz)
    within, below, above, _ = np.abs(filtered[len(tones) // 2 :]).max(axis=0)
    assert within == pytest.approx(1000, rel=0.02)
    assert max(below, above) < 60
    assert not filtered[:, 3].any()


@pytest.mark.parametrize("terms", [5, 60, 1024])
def test_the_match_is_pearsons_correlation_at_any_scale(terms):
    counts, template = ECG[:3000], ECG[400 : 400 + terms] / -7.3
    windows = sliding_window_view(counts.astype(float), terms)
    exact = [np.corrcoef(window, template)[0, 1] for window in windows[::7]]
    scores = routines.match_template(1000 * counts + 5_000_000, template)
    assert len(scores) == len(windows)
    assert np.abs(scores[::7] / 1000 - exact).max() < 0.02


def test_pan_tompkins_gives_the_samples_of_the_r_waves():
    beats = routines.pan_tompkins(ECG, 360)
    assert len(beats) >= len(MADE.beats_s) - 1
    assert np.abs(beats[:, None] - 360 * MADE.beats_s).min(axis=1).max() <= 2


@pytest.mark.parametrize("target", ["native", "micropython"])
def test_each_takes_a_target(target):
    calls = [
        (routines.bandpass, np.c_[ECG, -ECG], 360, 0.5, 40),
        (routines.match_template, ECG, ECG[:40]),
        (routines.pan_tompkins, ECG, 360),
    ]
    for routine, *arguments in calls:
        assert np.array_equal(routine(*arguments, target=target), routine(*arguments))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: routines.bandpass(ECG, 360, 15, 5), "impossible"),
        (lambda: routines.bandpass(ECG, 360, 5, 179), "at most 162 Hz"),
        (lambda: routines.bandpass(ECG, 2000, 0.01, 1), "lower the rate"),
        (lambda: routines.bandpass(ECG / 4096, 360, 5, 15), "whole counts"),
        (lambda: routines.bandpass([1, np.nan], 360, 5, 15), "NaN"),
        (lambda: routines.match_template(ECG, [3, 3, 3]), "flat"),
        (lambda: routines.match_template(ECG, ECG[:1025]), "2 to 1,024"),
        (lambda: routines.match_template(ECG[:9], ECG[:10]), "the signal only 9"),
        (lambda: routines.match_template(np.c_[ECG, ECG], ECG[:10]), "one channel"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_rate_too_low_for_an_ecg_is_named():
    with pytest.raises(MicrobeatError, match="too low"):
        routines.pan_tompkins(ECG, 5)


def test_the_command_cuts_a_template_from_a_recording(tmp_path, capsys):
    np.savetxt(tmp_path / "ecg.csv", ECG, fmt="%d")
    words = f"routine match {tmp_path}/ecg.csv --rate 360 --band 1-30 --span".split()
    assert main([*words, "10-10.5"]) == 0
    names = {"BandPass": tuple, "TemplateMatch": list}
    exec(capsys.readouterr().out.partition("\n")[2], names)
    assert names["match"] == routines.bandpass(ECG, 360, 1, 30)[3600:3780].tolist()
    assert len(names["band"]) == 10
    assert main([*words, "29.9-30.2"]) == 2
    assert "ends at 30 s" in capsys.readouterr().err
