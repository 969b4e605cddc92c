"""A recording in many blocks, or left on disk, gives what it gives in one piece."""

import json
import tracemalloc

import numpy as np
import pytest

from microbeat import Stream, paths, process, series
from microbeat.cli import main
from microbeat.readers import limits, read, read_for_profile
from microbeat.readers.counts import count_blocks
from microbeat.samples import to_counts
from microbeat.simulate import simulate

RANDOM = np.random.default_rng(0)
ROWS = np.arange(6000)
WAVE = np.sin(ROWS / 9) + RANDOM.normal(0, 0.01, len(ROWS))
CLOCKS_MS = {
    "even": ROWS * 10.0,
    "jitter": ROWS * 10 + RANDOM.uniform(0, 6, len(ROWS)).round(2),
    "gaps, one at a seam": ROWS * 10.0 + 5000 * (ROWS >= 1000) + 900 * (ROWS >= 3456),
    "wandering": (ROWS * 10 + 90 * np.sin(ROWS / 500)).round(2),
    "overflow": (ROWS * 10.0 + 30_000) % 65_536,
    "stutter": (ROWS + ROWS // 70) * 10.0,
    "a stamp a packet": np.where(ROWS % 25, np.nan, ROWS * 10.0),
    "newest first": ROWS[::-1] * 10.0,
}


def write(path, stamps_ms, values):
    np.savetxt(path, np.c_[stamps_ms, values], "%.12g", ",", header="time_ms,ecg", comments="")
    return path


@pytest.mark.parametrize("clock", CLOCKS_MS)
def test_blocks_leave_no_seam(tmp_path, monkeypatch, clock):
    path = write(tmp_path / "a.csv", CLOCKS_MS[clock], WAVE)
    whole = read(path)
    monkeypatch.setattr(series, "BLOCK_ROWS", 1100)
    monkeypatch.setattr(series, "_BYTES_IN_MEMORY", 1000)
    pieces = read(path)
    assert (pieces.rate_hz, pieces.notes) == (whole.rate_hz, whole.notes)
    np.testing.assert_allclose(pieces.samples, whole.samples, atol=1e-9)


@pytest.mark.parametrize("length", [5999, 6000])
def test_counts_are_those_of_the_whole(monkeypatch, length):
    monkeypatch.setattr(series, "BLOCK_ROWS", 700)
    monkeypatch.setattr("microbeat.readers.counts._PROBED_VALUES", 50)
    wild = np.where(ROWS == 77, 1e9, WAVE)
    samples = np.c_[WAVE + ROWS, wild, WAVE.round(1), np.rint(90 * WAVE), ROWS * 0 + 0.5][:length]
    samples[100:1900, 0] = np.nan
    blocks = count_blocks(series.held(samples), 999)
    np.testing.assert_array_equal(np.concatenate(list(blocks)), to_counts(samples))


def test_run_streams_the_same_events(tmp_path, monkeypatch, capsys):
    volts = simulate("ecg", seconds=40, rate_hz=250).samples.ravel() / 777
    path = write(tmp_path / "a.csv", np.arange(len(volts)) * 4, volts)
    wanted = [event.to_dict() for event in process(read(path).samples, 250, "ecg", "native")]
    monkeypatch.setattr(limits, "STREAMED_VALUES", 1000)
    monkeypatch.setattr("microbeat.readers.recording._BLOCK_S", 7)
    assert read_for_profile(path, "ecg", None, None, streamed=True).on_disk
    assert main(["run", str(path), "-p", "ecg", "--format", "jsonl"]) == 0
    assert list(map(json.loads, capsys.readouterr().out.splitlines())) == wanted


def test_a_gap_of_hours_is_one_gap_and_takes_no_memory(tmp_path):
    counts = simulate("ecg", seconds=40, rate_hz=250).samples.ravel()
    rows = np.arange(len(counts))
    path = write(tmp_path / "a.csv", 4 * rows + 30 * 3_600_000 * (rows >= 5000), counts)
    tracemalloc.start()
    recording = read_for_profile(path, "ecg", None, None, streamed=True)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 30e6
    gaps = [event for event in recording.events("native") if event.kind == "gap"]
    assert [(gap.t_ms, gap.duration_ms) for gap in gaps] == [pytest.approx((20_000, 108e6), abs=50)]


@pytest.mark.parametrize("seconds_after", [0, 8])
def test_process_and_a_stream_give_a_long_gap_once(seconds_after):
    belt = np.rint(500 * np.sin(np.arange(25 * 20) / 16))
    samples = np.r_[belt, np.full(25 * 2000, np.nan), belt[: 25 * seconds_after]]
    events = process(samples, 25, "breath", "native")
    gaps = [(event.t_ms, event.duration_ms) for event in events if event.kind == "gap"]
    assert gaps == [pytest.approx((20_000, 2_000_000), abs=50)]
    stream = Stream(25, "breath")
    fed = [event for block in np.array_split(samples, 70) for event in stream.feed(block)]
    assert fed + stream.finish() == events


def test_a_long_capture_is_replayed_from_disk_even_for_target_host(monkeypatch, capsys):
    capture = str(paths.SPECS / "capture-v1.txt")
    assert main(["run", capture, "--format", "jsonl"]) == 0
    whole = capsys.readouterr()
    monkeypatch.setattr(limits, "STREAMED_VALUES", 100)
    monkeypatch.setattr("microbeat.link.capture._BATCH_NUMBERS", 50)
    monkeypatch.setattr("microbeat.cli.run._BATCH_EVENTS", 3)
    assert main(["run", capture, "--format", "jsonl", "--target", "host"]) == 0
    streamed = capsys.readouterr()
    assert streamed.out == whole.out
    assert "so target native computes it" in streamed.err
    assert streamed.err.splitlines()[-1] == whole.err.splitlines()[-1]
