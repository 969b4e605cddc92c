"""A program written against the host's functions and classes of 0.1.0.

Detectors may improve, so it expects of them only the rates of clean synthetic signals.
"""

import dataclasses

import numpy as np
import pytest
import wfdb

import microbeat
from microbeat import errors, evaluation, export
from microbeat.analysis import Phase
from microbeat.design import design
from microbeat.parity import ParityError, assert_parity
from microbeat.report import make_report
from microbeat.simulate import simulate
from tests.released.stored import FIELDS, NAMES

STATES = ("learning", "ok", "motion", "noisy", "clipping", "no_signal")


@pytest.fixture(scope="module")
def ecg():
    return simulate("ecg", seconds=60, rate_hz=100, heart_rate=72)


@pytest.fixture(scope="module")
def events(ecg):
    return microbeat.process(ecg.samples, ecg.rate_hz, "ecg")


@pytest.fixture
def recording(ecg, tmp_path):
    np.savetxt(tmp_path / "chair.csv", ecg.samples, "%d", header="ECG", comments="")
    return microbeat.read(tmp_path / "chair.csv", rate_hz=100, columns="ecg", profile="ecg")


@pytest.mark.parametrize("name", NAMES)
def test_each_profile_keeps_its_name_and_finds_its_rates(name):
    rate_hz = {"imu": 104, "speckle": 53}.get(name, 100)
    kind = name.removesuffix("-seat")
    made = simulate(kind, seconds=90, rate_hz=rate_hz, heart_rate=72, breath_rate=12)
    done = []
    events = microbeat.process(
        samples=made.samples, rate_hz=rate_hz, profile=name, target="host", progress=done.append
    )
    statuses = [event for event in events if event.kind == "status"]
    assert done[-1] == 1
    assert {status.state for status in statuses} <= set(STATES)
    assert [status.t_ms for status in statuses[:3]] == [1000, 2000, 3000]
    assert statuses[-5].state == "ok"
    if name != "breath":
        assert statuses[-5].heart_rate == pytest.approx(72, rel=0.1)
    if name != "ecg":
        assert statuses[-5].breath_rate == pytest.approx(12, rel=0.15)


@pytest.mark.parametrize(
    ("name", "least_rate_hz", "most_channels"),
    [
        *[("ecg", 40, 3), ("pulse", 20, 3), ("piezo", 25, 4), ("piezo-seat", 25, 4)],
        *[("imu", 40, 6), ("speckle", 20, 2), ("breath", 3, 4)],
    ],
)
def test_each_profile_takes_the_rates_and_channels_that_it_took(name, least_rate_hz, most_channels):
    for rate_hz in (least_rate_hz, 2000):
        plan = design(profile=name, rate_hz=rate_hz, channels=most_channels)
        assert (plan.rate_hz, plan.channels) == (rate_hz, most_channels)
        assert all(type(word) is int for word in plan.words())


def test_an_event_is_frozen_and_has_its_fields_in_their_order(events):
    assert isinstance(events, list)
    assert tuple(field.name for field in dataclasses.fields(microbeat.Event))[:14] == FIELDS
    beat = [event for event in events if event.kind == "beat"][20]
    assert beat.to_dict().keys() >= {"kind", "t_ms", "interval_ms", "quality", "channel"}
    assert beat.interval_ms == pytest.approx(833, rel=0.1)
    assert 0 < beat.quality <= 100
    assert (beat.channel, beat.heart_rate, beat.duration_ms) == (0, None, None)
    with pytest.raises(dataclasses.FrozenInstanceError):
        beat.t_ms = 0


def test_floats_with_a_hole_give_a_gap_and_a_held_breath_an_apnoea():
    made = simulate("breath", seconds=120, rate_hz=25, apnoeas=[(50, 20)])
    volts = made.samples[:, 0] / 7000
    volts[2500:2550] = np.nan
    events = microbeat.process(volts, 25, "breath")
    (gap,) = (event for event in events if event.kind == "gap")
    (apnoea,) = (event for event in events if event.kind == "apnoea")
    assert (gap.t_ms, gap.duration_ms) == pytest.approx((100_000, 2000), abs=40)
    assert (apnoea.t_ms / 1000, apnoea.duration_ms / 1000) == pytest.approx(
        made.apnoeas_s[0], abs=4
    )


def test_pulses_of_several_sites_are_measured():
    made = simulate("pulse", seconds=30, rate_hz=100, channels=2)
    events = microbeat.process(made.samples, 100, "pulse")
    assert {event.channel for event in events if event.kind == "pulse"} == {0, 1}
    beat = [event for event in events if event.kind == "beat"][15]
    assert beat.onset_ms < beat.t_ms < beat.crest_ms
    assert beat.slope_transit_ms == pytest.approx(beat.crest_ms - beat.onset_ms)
    assert min(beat.amplitude, beat.slope) > 0


def test_simulate_takes_every_argument():
    made = simulate(
        "piezo",
        seconds=60,
        rate_hz=50,
        channels=3,
        heart_rate=[(0, 60), (60, 90)],
        breath_rate=12,
        noise=0.1,
        movements=[(5, 2)],
        apnoeas=[(20, 12)],
        absences=[(58, 2)],
        postures=[40],
        sinus_arrhythmia=0.05,
        amplitude_modulation=0.2,
        baseline_modulation=1,
        variability=0.01,
        second_wave=0.2,
        derivative=False,
        amplitude=300,
        frame_size=32,
        seed=1,
    )
    assert (made.samples.shape, made.rate_hz, len(made.apnoeas_s)) == ((3000, 3), 50, 1)
    assert len(made.beats_s) == pytest.approx(73, abs=4)
    assert len(made.breaths_s) == pytest.approx(9, abs=2)


def test_the_errors_keep_their_families():
    for error in (errors.InputError, errors.ProfileError):
        assert issubclass(error, microbeat.MicrobeatError)
        assert issubclass(error, ValueError)
    assert issubclass(errors.MissingRuntimeError, errors.TargetError)
    assert issubclass(errors.TargetError, errors.MicrobeatError)
    assert issubclass(ParityError, AssertionError)
    with pytest.raises(errors.ProfileError):
        microbeat.process([0] * 500, 250, "no such profile")
    with pytest.raises(errors.InputError):
        microbeat.process([0] * 500, 0, "ecg")


def test_a_target_equals_the_reference(unix, ecg, events):
    assert microbeat.process(ecg.samples, 100, "ecg", target="micropython") == events
    assert_parity(ecg.samples[:900], 100, "ecg", "micropython", heap_lock=True, blocks=[1, 7])


def test_a_file_is_read_into_a_recording(recording, ecg, events):
    assert np.array_equal(recording.samples, ecg.samples)
    assert (recording.rate_hz, recording.columns) == (100, ("ECG",))
    assert all(isinstance(note, str) for note in recording.notes)
    assert recording.find_events() == events


def test_events_are_scored(recording, ecg, events, tmp_path):
    np.savetxt(tmp_path / "beats.txt", ecg.beats_s)
    sources = evaluation.Sources(beats=str(tmp_path / "beats.txt"), times_in="s")
    delay_s = evaluation.known_delay_s(recording.profile)
    for reference in (
        evaluation.Reference(beats_s=ecg.beats_s),
        evaluation.load_reference(recording, sources),
    ):
        score = evaluation.score(events, reference, 60, delay_s)
        assert isinstance(score, evaluation.Score)
        assert score.figures()["beats"]["f1_pct"] > 98
        assert len(evaluation.paired_intervals(events, reference, 60, delay_s, "beat")) > 50


def test_a_report_is_made(recording, events):
    report = make_report(recording)
    assert report.html.lower().startswith("<!doctype html>")
    assert report.numbers["version"] == 1
    assert 5 < report.numbers["hrv"]["rmssd_ms"] < 100
    assert list(report.events) == events


def test_events_are_exported(events, tmp_path):
    intervals_ms = [event.interval_ms for event in events if event.interval_ms]
    export.write_kubios(events, tmp_path / "rr.txt")
    assert np.loadtxt(tmp_path / "rr.txt") == pytest.approx(intervals_ms, abs=0.5)
    export.write_wfdb(events, tmp_path / "chair.qrs", rate_hz=100)
    assert wfdb.rdann(str(tmp_path / "chair"), "qrs").symbol.count("N") >= len(intervals_ms)
    table = export.to_dataframe(events, file="a.csv", columns=["II"], phases=[Phase("rest", 0, 60)])
    assert sorted(table["kind"]) == sorted(event.kind for event in events)
    export.write_table(table, tmp_path / "events.csv")
    assert len((tmp_path / "events.csv").read_text().splitlines()) == len(events) + 1
