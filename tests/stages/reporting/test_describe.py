"""Rhythm, premature beats, reasons and ranges, on synthetic signals."""

import numpy as np
import pytest

from microbeat import process
from microbeat.errors import InputError, ProfileError
from microbeat.profiles import load_profile, parse_profile
from tests.faults.signals import offsets_s, rates, record, run, select


def said(events, field, start_s=25):
    return {getattr(status, field) for status in select(events, "status", start_s)}


@pytest.mark.parametrize("rhythm", [{}, {"rhythm": "paced"}], ids=["sinus", "paced"])
def test_a_regular_heart_is_steady_and_never_early(rhythm):
    events = run("ecg", record("ecg", 90, **rhythm))
    assert said(events, "rhythm") == {"steady"}
    assert said(events, "reason") == {None}
    assert not any(event.premature for event in events)


@pytest.mark.parametrize("rhythm", ["bigeminy", "fibrillation"])
def test_an_irregular_heart_is_called_so_and_has_its_mean_rate(rhythm):
    made = record("ecg", 120, rhythm=rhythm)
    events = run("ecg", made)
    statuses = select(events, "status", 25)
    assert np.mean([status.rhythm == "irregular" for status in statuses]) > 0.9
    true_rate = 60 / np.diff(made.beats_s).mean()
    assert np.nanmean(rates(events, start_s=25)) == pytest.approx(true_rate, rel=0.03)


@pytest.mark.parametrize("rhythm", ["early_beats", "bigeminy"])
def test_the_early_beats_and_no_others_are_premature(rhythm):
    made = record("ecg", 120, rhythm=rhythm)
    intervals_s = np.diff(made.beats_s)
    early_s = made.beats_s[1:][intervals_s < 0.85 * intervals_s.mean()]
    beats = select(run("ecg", made), "beat", 10)
    is_early = np.abs(offsets_s(np.array([beat.t_ms / 1000 for beat in beats]), early_s)) < 0.05
    assert is_early.sum() > 5
    assert [beat.premature for beat in beats] == is_early.tolist()


@pytest.mark.parametrize(("span", "reason"), [((30, 55), "too_fast"), ((80, 200), "too_slow")])
def test_a_heart_rate_outside_its_range_is_withheld(span, reason):
    made = record("ecg", 40)
    events = process(made.samples, made.rate_hz, "ecg", heart_rate=span)
    assert said(events, "heart_rate", 0) == {None}
    assert (said(events, "reason"), said(events, "state")) == ({reason}, {"noisy"})


@pytest.mark.parametrize(("span", "reason"), [((4, 12), "too_fast"), ((18, 60), "too_slow")])
@pytest.mark.parametrize("profile", ["breath", "piezo"])
def test_a_breath_rate_outside_its_range_is_withheld(profile, span, reason):
    made = record(profile, 80)
    events = process(made.samples, made.rate_hz, profile, breath_rate=span)
    assert said(events, "breath_rate", 50) == {None}
    assert said(events, "breath_reason", 50) == {reason}
    # State and reason speak of the heart, if the profile looks for one.
    expected = ({"ok"}, {None}) if profile == "piezo" else ({"noisy"}, {reason})
    assert (said(events, "state", 50), said(events, "reason", 50)) == expected


def test_the_rhythm_does_not_flicker_as_early_beats_come_and_go():
    assert said(run("ecg", record("ecg", 120, rhythm="early_beats")), "rhythm") == {"irregular"}


def test_a_flat_line_is_weak():
    assert said(process(np.zeros(8000), 250, "ecg"), "reason") == {"weak"}


@pytest.mark.parametrize("stated", ["", "heart_rate = [40, 90]", "'heart_rate'=[ # ]\n40,\n90]"])
def test_a_range_goes_into_the_text_of_any_profile(stated):
    text = load_profile("ecg").text.replace("heart_rate = [30, 220]", stated)
    changed = load_profile(parse_profile(text, "mine"), heart_rate=(50, 120.5))
    assert changed.heart_rate == (50, 120.5)
    assert parse_profile(changed.text, "mine") == changed


@pytest.mark.parametrize(
    "span", [(90, 60), (60, 60), (10, 100), (60, 999), 60, "60-90", (np.nan, 90)]
)
def test_an_impossible_range_is_refused(span):
    with pytest.raises(InputError, match="heart_rate must be a low and a higher rate"):
        process(np.zeros(10), 250, "ecg", heart_rate=span)


def test_an_impossible_range_in_a_profile_is_refused():
    with pytest.raises(ProfileError, match="profile mine: breath_rate must be"):
        parse_profile("breath_rate = [9]\n" + load_profile("ecg").text, "mine")
