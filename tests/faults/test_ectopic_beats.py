"""Heart-rate variability is that of normal beats, or there is none and a reason."""

from dataclasses import replace

import numpy as np
import pytest

from microbeat import analysis
from microbeat.analysis import NotEnoughDataError, events_from_times
from microbeat.analysis.hrv import HRV_INDICES
from microbeat.report import make_report
from tests.faults.signals import record, run
from tests.host.analysis.planted import beats_with_intervals, tones, withheld
from tests.host.report.made import capture

BEATS = beats_with_intervals(tones((0.1, 25), (0.25, 20)), 400, noise_ms=5)
TIMES_S = np.array([e.t_ms / 1000 for e in BEATS])


@pytest.mark.parametrize("compensated", [False, True])
@pytest.mark.parametrize("early_s", [0.15, 0.3])
@pytest.mark.parametrize("every", [4, 5, 30])
def test_premature_beats_and_both_their_intervals_are_left_out(every, early_s, compensated):
    shifts_s = np.zeros(len(TIMES_S))
    shifts_s[10:-10:every] = early_s
    beats = events_from_times(TIMES_S - (shifts_s if compensated else np.cumsum(shifts_s)))
    assert analysis.normal_intervals(beats).left_out == 2 * np.count_nonzero(shifts_s)
    assert analysis.rmssd_ms(beats) == pytest.approx(analysis.rmssd_ms(BEATS), rel=0.1)
    assert analysis.mean_heart_rate(beats) == pytest.approx(
        60 * len(beats) / (beats[-1].t_ms / 1000), rel=0.005
    )


def test_minutes_of_bigeminy_are_left_out_and_counted():
    times_s = TIMES_S.copy()
    times_s[100:300:2] -= 0.3
    beats = events_from_times(times_s)
    assert analysis.rmssd_ms(beats) == pytest.approx(analysis.rmssd_ms(BEATS), rel=0.05)
    report = make_report(capture(beats))
    assert report.numbers["hrv"]["left_out_intervals"] == 200
    assert "Left out: 200 at premature" in report.html


def test_a_beat_that_the_detector_calls_premature_is_left_out():
    beats = [replace(e, premature=k == 50) for k, e in enumerate(BEATS)]
    missing_s = np.setdiff1d(TIMES_S[1:], analysis.normal_intervals(beats).ends_s)
    assert missing_s.tolist() == TIMES_S[50:52].tolist()


def test_a_lone_interval_within_a_movement_is_left_out():
    beats = withheld(withheld(BEATS, 100, TIMES_S[130]), TIMES_S[131], 110)
    beats[130] = replace(beats[130], interval_ms=beats[130].interval_ms - 70)
    assert analysis.normal_intervals(beats).left_out == 1


@pytest.mark.parametrize(("hz", "swing_ms"), [(0.1, 250), (0.17, 150), (0.25, 100), (0.33, 60)])
def test_strong_sinus_arrhythmia_is_kept_whole(hz, swing_ms):
    beats = beats_with_intervals(tones((hz, swing_ms)), mean_ms=1000, noise_ms=15)
    assert analysis.normal_intervals(beats).left_out == 0


@pytest.mark.parametrize("rhythm", ["fibrillation", "bigeminy"])
def test_a_rhythm_that_is_irregular_throughout_has_a_rate_but_no_index(rhythm):
    made = record("ecg", 150, rhythm=rhythm, seed=21)
    events = run("ecg", made)
    for index in HRV_INDICES:
        with pytest.raises(NotEnoughDataError, match="rhythm is irregular"):
            index(events)
    true_rate = 60 / np.diff(made.beats_s).mean()
    assert analysis.mean_heart_rate(events) == pytest.approx(true_rate, rel=0.03)
