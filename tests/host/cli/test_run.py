import csv
import io
import json
from binascii import crc_hqx

import numpy as np
import pytest

import microbeat
from microbeat.cli import COMMANDS, main
from microbeat.design import design
from microbeat.simulate import simulate

MADE = simulate("ecg", seconds=30, rate_hz=250, heart_rate=72)
ROWS = [f"{4 * index},{count}\n" for index, count in enumerate(MADE.samples[:, 0])]


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ecg.csv").write_text("time_ms,ecg\n" + "".join(ROWS))

    def call(words):
        try:
            status = main(["run", *words.split()])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return call


def objects(text):
    return [json.loads(line) for line in text.splitlines()]


def test_the_summary_goes_to_output_and_the_notes_to_error(run):
    status, out, err = run("ecg.csv --profile ecg")
    lines = {line[:12].strip(): line[13:] for line in out.splitlines()}
    assert status == 0
    assert float(lines["heart rate"].split()[0]) == pytest.approx(72, abs=3)
    assert lines["states"].startswith("ok")
    assert "(target native, " in lines["computed by"]
    assert "note: rate: 250 Hz, from the clock in column time_ms" in err


def test_no_rate_comes_with_a_reason(run, tmp_path):
    (tmp_path / "flat.txt").write_text("512\n" * 5000)
    assert "unknown: the signal is flat" in run("flat.txt --profile ecg --rate 250")[1]


def test_a_range_withholds_the_rate_and_the_summary_names_the_flag(run):
    assert "rhythm       steady" in run("ecg.csv --profile ecg --heart-rate 60-90.5")[1]
    out = run("ecg.csv --profile ecg --heart-rate 30-60")[1]
    assert "unknown: it is above the range; see --heart-rate" in out
    status, _, err = run("ecg.csv --profile ecg --heart-rate 90-60")
    assert (status, "'90-60' is not LOW-HIGH" in err) == (2, True)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_with_a_profile_takes_ranges(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usage = capsys.readouterr().out
    assert len({flag in usage for flag in ("--profile P", "--heart-rate", "--breath-rate")}) == 1


def test_a_pause_that_outlasts_the_recording_is_mentioned(run, tmp_path):
    made = simulate("breath", seconds=120, rate_hz=25, apnoeas=[(70, 100)])
    np.savetxt(tmp_path / "belt.txt", made.samples, "%d")
    assert "no breath in the last 4" in run("belt.txt --profile breath --rate 25")[1]
    assert "in the last" not in run("ecg.csv --profile ecg")[1]


def test_jsonl_and_csv_hold_the_events_of_process(run, tmp_path):
    wanted = [event.to_dict() for event in microbeat.process(MADE.samples, 250, "ecg")]
    assert objects(run("ecg.csv --profile ecg --format jsonl")[1]) == wanted
    assert run("ecg.csv --profile ecg -o out.csv")[1] == ""
    rows = list(csv.DictReader(io.StringIO((tmp_path / "out.csv").read_text())))
    filled = [{key: cell for key, cell in row.items() if cell} for row in rows]
    assert filled == [{k: str(v) for k, v in event.items() if v is not None} for event in wanted]


def test_micropython_prints_the_same(run, unix):
    on_host = run("ecg.csv --profile ecg --format jsonl")
    assert run("ecg.csv --profile ecg --format jsonl --target micropython") == on_host


def test_a_dropout_is_a_gap_and_later_beats_keep_their_times(run, tmp_path):
    (tmp_path / "lossy.csv").write_text("".join(ROWS[:3000] + ROWS[3500:]))
    events = objects(run("lossy.csv --profile ecg --format jsonl")[1])
    gaps = [(event["t_ms"], event["duration_ms"]) for event in events if event["kind"] == "gap"]
    assert gaps == [(12_000, 2000)]
    late_s = [e["t_ms"] / 1000 for e in events if e["kind"] == "beat" and e["t_ms"] > 18_000]
    assert len(late_s) > 10
    assert np.abs(np.subtract.outer(late_s, MADE.beats_s)).min(axis=1).max() < 0.02


def write_capture(path, bodies):
    plan = design("ecg", 250, 1).id
    header = f"header version=1 profile=ecg rate_hz=250 channels=1 plan={plan} sensor=adc"
    lines = [f"{number} {body}".encode() for number, body in enumerate([header, *bodies])]
    path.write_bytes(b"".join(b"$%s *%04X\r\n" % (line, crc_hqx(line, 0xFFFF)) for line in lines))


def test_a_capture_replays_without_flags(run, tmp_path):
    blocks = MADE.samples.reshape(-1, 50)
    bodies = [f"raw frame={50 * i} {' '.join(map(str, block))}" for i, block in enumerate(blocks)]
    write_capture(tmp_path / "board.log", bodies)
    assert run("board.log --format jsonl")[:2] == run("ecg.csv --profile ecg --format jsonl")[:2]


def test_a_capture_without_samples_gives_the_boards_events(run, tmp_path):
    write_capture(tmp_path / "board.log", ["status t_ms=1000.0 heart_rate=61.5 state=ok"])
    _, out, err = run("board.log")
    assert "61.5 a minute" in out
    assert "computed by  the board" in out
    assert "--raw" in err
    assert "only the events of profile" in run("board.log --profile breath")[2]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("empty.csv --profile ecg", "empty.csv: it is empty"),
        ("absent.csv --profile ecg", "absent.csv: No such file"),
        ("cube.npy --profile ecg --rate 250", "shape (3, 4, 5)"),
        ("ecg.csv --profile speckle", "channel"),
        ("ecg.csv --profile ecg --rate 0", "rate of 0 Hz is impossible"),
        ("ecg.csv --profile ecg --rate nan", "rate of nan Hz is impossible"),
        ("ecg.csv --profile ecg --rate 100000", "100000 Hz"),
        ("ecg.csv --profile ecg --rate 5", "Hz"),
        ("ecg.csv --profile eeg", "unknown profile 'eeg'"),
        ("ecg.csv --profile ecg -o ./ecg.csv", "would replace an input"),
    ],
)
def test_errors_are_one_line(run, tmp_path, words, cause):
    (tmp_path / "empty.csv").touch()
    np.save(tmp_path / "cube.npy", np.zeros((3, 4, 5)))
    status, out, err = run(words)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert cause in err


def test_the_reference_stands_in_where_llvm_cannot_load_code(run, monkeypatch):
    def fail():
        raise RuntimeError("Unable to find target")

    monkeypatch.setattr("microbeat.targets.native._run_hops", fail)
    status, out, err = run("ecg.csv --profile ecg")
    assert (status, "(target host, profile ecg)" in out) == (0, True)
    assert "target native fails here (Unable to find target)" in err
