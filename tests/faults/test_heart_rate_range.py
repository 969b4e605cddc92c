"""Hearts from 35 to 200 a minute are never halved or doubled."""

import numpy as np
import pytest

from tests.faults.signals import WITH_HEART, assert_rate, rates, record, run, select


@pytest.mark.parametrize("heart_rate", [35, 42, 55, 80, 100, 120, 145, 170, 200])
@pytest.mark.parametrize("profile", WITH_HEART)
def test_a_steady_heart_gets_its_own_rate(profile, heart_rate):
    made = record(profile, 50, heart_rate=heart_rate, sinus_arrhythmia=0.02, seed=heart_rate)
    events = run(profile, made)
    assert_rate(events, "heart_rate", heart_rate, known=0)
    assert_rate(events, "heart_rate", heart_rate, start_s=20)


@pytest.mark.parametrize("ends", [(35, 200), (200, 35)], ids=["rising", "falling"])
@pytest.mark.parametrize("profile", WITH_HEART)
def test_a_sweep_over_the_whole_range_is_followed(profile, ends):
    course = [(15, ends[0]), (255, ends[1])]
    made = record(profile, 270, heart_rate=course, sinus_arrhythmia=0.02, seed=14)
    events = run(profile, made)
    when_s = np.array([e.t_ms / 1000 for e in select(events, "status")])
    # A rate is an average over the last few seconds.
    ratio = rates(events) / np.interp(when_s - 5, *zip(*course, strict=True))
    assert np.isfinite(ratio).mean() > 0.8
    assert 0.75 < np.nanmin(ratio) <= np.nanmax(ratio) < 1.3


@pytest.mark.parametrize("seed", [107, 108])
@pytest.mark.parametrize("profile", WITH_HEART)
def test_a_breath_to_every_two_beats_does_not_halve_the_rate(profile, seed):
    made = record(profile, 90, breath_rate=30, seed=seed)
    assert_rate(run(profile, made), "heart_rate", 66, known=0.6)
