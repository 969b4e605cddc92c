import io

import numpy as np
import pytest

from microbeat import paths
from microbeat.design import design
from microbeat.errors import InputError
from microbeat.events import Event
from microbeat.link.capture import is_capture, read_capture
from microbeat.link.decoder import Decoder
from microbeat.link.recorder import Recorder
from microbeat.profiles import load_profile
from tests.host.link.wire_lines import HEADER, beat, line, run_of

SAMPLE = paths.SPECS / "capture-v1.txt"


def read(data):
    return read_capture(io.BytesIO(data))


def test_the_stored_version_1_capture_opens():
    """Never regenerate the sample: it stands for the files that users have."""
    capture = read_capture(SAMPLE)
    assert (capture.sensor, capture.profile_name, capture.rate_hz) == ("ads1115", "ecg", 100)
    assert capture.samples.shape == (910, 1)
    assert np.nansum(capture.samples, dtype=float) == 1_812_180
    assert np.isnan(capture.samples).sum() == 70
    assert len(capture.events) == 16
    assert Event("gap", 5300, duration_ms=700) in capture.events
    assert Event("status", 8000, heart_rate=70.4, state="ok") in capture.events
    assert capture.notes[0].startswith("the board reported: no ADS1115 answers")


@pytest.mark.parametrize(
    "path",
    sorted(paths.PROFILES.rglob("*.toml")),
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_a_capture_finds_the_shipped_profile_that_gives_its_plan(path):
    profile = load_profile(path)
    plan = design(profile, 100, 2)
    header = f"header version=1 profile={path.stem} rate_hz=100 channels=2 plan={plan.id} sensor=a"
    capture = read(line(0, header) + line(1, "raw frame=0 1,2"))
    assert capture.exact
    assert design(capture.profile, 100, 2).id == plan.id


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_terminals_log_with_time_stamps_is_a_capture_too(encoding):
    lines = SAMPLE.read_text().splitlines()[1:]
    log = "".join(f"12:00:01.250 -> {text}  \r\n" for text in lines).encode(encoding)
    assert is_capture(log[:4096])
    assert read(log).events == read_capture(SAMPLE).events


def test_lost_lines_become_gaps_at_their_true_place():
    raws = [line(n, f"raw frame={2 * n - 2} {n} {-n}") for n in (1, 2, 3)]
    capture = read(line(0, HEADER) + raws[0] + raws[1].replace(b"-2", b"-3") + raws[2])
    assert np.array_equal(capture.samples[:, 0], [1, -1, np.nan, np.nan, 3, -3], equal_nan=True)
    assert not capture.exact
    assert capture.notes[0].startswith("1 lines were lost on the link")


def test_a_capture_that_joins_late_counts_from_its_own_start():
    capture = read(line(70, "raw frame=15000 5") + line(71, HEADER) + beat(72))
    assert (capture.start_ms, capture.events[0].t_ms, capture.exact) == (60_000, 12_000, False)
    assert "monitor --restart" in capture.notes[0]


def test_of_several_runs_the_longest_is_read():
    capture = read(run_of(2) + run_of(5) + run_of(1))
    assert len(capture.events) == 5
    assert capture.notes[0].startswith("the board started 3 times in this log; run 2")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"# microbeat capture version=2\n", "capture version 2 needs a newer microbeat"),
        (beat(1), "no header line"),
        (run_of(0) + line(1, "raw frame=99999999999 1"), "the limit is 500,000,000 values"),
    ],
)
def test_what_cannot_be_read_is_named(data, cause):
    with pytest.raises(InputError, match=cause):
        read(data)


def test_the_recorder_keeps_each_run_apart_and_replaces_nothing(tmp_path):
    (tmp_path / "night-2.txt").write_text("mine")
    recorder = Recorder(tmp_path / "night.txt")
    recorder.write(Decoder().feed(run_of(2) + beat(3)[:9] + run_of(1)))
    assert [path.name for path in recorder.paths] == ["night.txt", "night-3.txt"]
    assert [len(read_capture(path).events) for path in recorder.paths] == [2, 1]
    recorder.close()
    with pytest.raises(InputError, match="exists already"):
        Recorder(tmp_path / "night-2.txt")
