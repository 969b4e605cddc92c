"""Errors are planted in a perfect answer, and each figure must show exactly its own."""

import numpy as np
import pytest

from microbeat import Event
from microbeat.evaluation import Reference, paired_intervals, score

DURATION_S = 130
BEATS_S = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.1, 140))
SCORED = np.count_nonzero((BEATS_S > 10) & (BEATS_S < DURATION_S - 1))


def marks(times_s, kind="beat", stretch=1.0):
    intervals_ms = [None, *(1000 * stretch * np.diff(times_s))]
    return [Event(kind, 1000 * t, i) for t, i in zip(times_s, intervals_ms, strict=True)]


def beats(events, delay_s=0.0, **reference):
    return score(events, Reference(BEATS_S, **reference), DURATION_S, delay_s).figures()["beats"]


def test_a_perfect_answer():
    figures = beats(marks(BEATS_S))
    assert figures["reference"] == figures["matched"] == SCORED
    assert figures["f1_pct"] == figures["interval_coverage_pct"] == 100
    assert figures["interval_error_pct"] == pytest.approx(0, abs=1e-9)


def test_missed_and_extra_beats():
    found_s = np.sort([*np.delete(BEATS_S, [40, 60]), BEATS_S[80] + 0.1])
    figures = beats(marks(found_s))
    assert figures["sensitivity_pct"] == pytest.approx(100 * (SCORED - 2) / SCORED)
    assert figures["positive_predictivity_pct"] == pytest.approx(100 * (SCORED - 2) / (SCORED - 1))
    assert figures["interval_wrong_pct"] == pytest.approx(100 * 3 / (SCORED - 1))


@pytest.mark.parametrize(("late_s", "f1_pct"), [(0.149, 100), (0.151, 0)])
def test_the_tolerance(late_s, f1_pct):
    assert beats(marks(BEATS_S + late_s))["f1_pct"] == pytest.approx(f1_pct, abs=1)


@pytest.mark.parametrize("delay_s", [-0.2, 0.237, 0.95])
def test_a_constant_delay_is_fitted(delay_s):
    figures = beats(marks(BEATS_S + delay_s), None)
    assert (figures["f1_pct"], figures["delay_ms"]) == pytest.approx((100, 1000 * delay_s))


def test_slipping_to_another_wave_loses():
    assert beats(marks(BEATS_S + 0.35 * (BEATS_S > 90)), None)["f1_pct"] < 75


def test_interval_error_and_coverage():
    events = marks(BEATS_S, stretch=1.02)
    events[50:70] = [Event("beat", event.t_ms) for event in events[50:70]]
    figures = beats(events)
    assert figures["interval_error_pct"] == pytest.approx(2)
    assert figures["interval_coverage_pct"] == pytest.approx(100 - 100 * 20 / (SCORED - 1))
    _, true_s, reported_s = paired_intervals(events, Reference(BEATS_S), DURATION_S, 0).T
    np.testing.assert_allclose(reported_s, 1.02 * true_s)
    assert len(true_s) == SCORED - 21


def test_unsure_spans_are_left_out():
    found_s = BEATS_S[(BEATS_S < 50) | (BEATS_S > 70)]
    assert beats(marks(found_s), unsure_beats_s=np.array([[50, 62], [60, 70]]))["f1_pct"] == 100


def test_saying_nothing_has_no_error_but_no_coverage():
    figures = beats([], None)
    assert (figures["interval_error_pct"], figures["positive_predictivity_pct"]) == (None, None)
    assert figures["f1_pct"] == figures["interval_coverage_pct"] == 0


@pytest.mark.parametrize("truth", [{"breaths_s": np.arange(0.0, 130, 4)}, {"breath_rate": 15.0}])
def test_rate_error_needs_fifteen_seconds_of_a_window(truth):
    statuses = [Event("status", 1000 * second, breath_rate=16.5) for second in range(1, 74)]
    figures = score(statuses, Reference(**truth), DURATION_S).figures()["breaths"]
    assert figures["rate_error"] == pytest.approx(1.5)
    assert figures["rate_coverage_pct"] == pytest.approx(100 * 2 / 3)


def test_breaths_are_matched_after_their_own_delay():
    breaths_s = 4 * BEATS_S[:35]
    result = score(marks(breaths_s + 1.4, "breath"), Reference(breaths_s=breaths_s), DURATION_S)
    figures = result.figures()["breaths"]
    assert (figures["f1_pct"], figures["delay_ms"]) == pytest.approx((100, 1400))


def test_apnoeas_count_by_overlap():
    events = [
        Event("apnoea", t_ms, duration_ms=12_000) for t_ms in (15_000, 60_000, 80_000, 99_000)
    ]
    reference = Reference(apnoeas_s=np.array([[20.0, 35], [40, 55]]))
    assert score(events, reference, 130).figures() == {"apnoeas": {"found_pct": 50, "true_pct": 25}}


def test_pooling_weighs_beats_and_not_recordings():
    whole = score(marks(BEATS_S), Reference(BEATS_S), DURATION_S, 0)
    short = score([], Reference(np.arange(10.5, 20)), 21, 0)
    pooled = (whole + short).figures()["beats"]
    assert pooled["sensitivity_pct"] == pytest.approx(100 * SCORED / (SCORED + 10))
