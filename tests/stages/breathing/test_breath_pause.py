"""A pause is told while it lasts, and only while someone is there. All signals are synthetic."""

import numpy as np
import pytest

from microbeat import Stream
from tests.faults.signals import at, record, run, select

PROFILES = ["breath", "piezo", "piezo-seat", "imu"]


@pytest.mark.parametrize("breath_rate", [8, 15, 26])
@pytest.mark.parametrize("profile", PROFILES)
def test_a_pause_goes_out_after_ten_seconds_and_its_apnoea_follows(profile, breath_rate):
    made = record(profile, 150, apnoeas=[(60, 30), (120, 7)], breath_rate=breath_rate, seed=1)
    start_s, _ = made.apnoeas_s[0]
    events = run(profile, made)
    pause, apnoea = (e for e in events if e.kind in ("pause", "apnoea"))
    assert (pause.kind, apnoea.kind) == ("pause", "apnoea")
    assert pause.t_ms / 1000 == pytest.approx(start_s, abs=2.5)
    sent_s = select(events[: events.index(pause)], "status")[-1].t_ms / 1000
    assert 8 <= sent_s - start_s <= 13


def test_a_stream_gives_the_pause_before_breathing_resumes():
    made = record("breath", 100, apnoeas=[(60, 40)], seed=2)
    stream = Stream(made.rate_hz, "breath")
    assert select(stream.feed(made.samples[: at(made, 78)]), "pause")


@pytest.mark.parametrize("profile", [*PROFILES, "speckle", "pulse"])
def test_a_recording_that_ends_in_a_pause_reports_it(profile):
    made = record(profile, 85, apnoeas=[(60, 100)], seed=3)
    start_s, _ = made.apnoeas_s[0]
    events = run(profile, made)
    (pause,), (apnoea,) = select(events, "pause"), select(events, "apnoea")
    assert pause.t_ms == apnoea.t_ms == pytest.approx(1000 * start_s, abs=2500)
    assert (apnoea.t_ms + apnoea.duration_ms) / 1000 == pytest.approx(85, abs=0.6)


@pytest.mark.parametrize("profile", PROFILES[1:])
def test_an_empty_bed_has_no_pause(profile):
    events = run(profile, record(profile, 170, absences=[(50, 50), (140, 30)], seed=4))
    assert select(events, "breath", 110, 140)
    assert not select(events, "pause") + select(events, "apnoea")


@pytest.mark.parametrize("filling", ["lost", "flat"])
def test_a_sensor_that_comes_off_has_no_pause(filling):
    made = record("breath", 100, seed=5)
    made.samples[at(made, 60) :] = np.nan if filling == "lost" else made.samples[at(made, 60)]
    events = run("breath", made)
    assert not select(events, "pause") + select(events, "apnoea")
