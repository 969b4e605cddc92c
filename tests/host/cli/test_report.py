import json
from binascii import crc_hqx

import numpy as np
import pandas as pd
import pytest
import wfdb

from microbeat.cli import main
from microbeat.design import design
from microbeat.simulate import simulate

MADE = simulate("ecg", seconds=60, rate_hz=250, heart_rate=72)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("=lead.csv", MADE.samples, "%d", header="@ecg", comments="")
    return tmp_path


def report(*words):
    return main(["report", "=lead.csv", "--profile", "ecg", "--rate", "250", *words])


def test_page_json_and_exports_tell_the_same(folder):
    np.savetxt("beats.txt", MADE.beats_s)
    words = "-o a.html --json a.json --kubios rr.txt --wfdb a.beat --table a.csv --beats beats.txt"
    assert report(*words.split(), "--phase", "a=b=0:05-0:55@4") == 0
    numbers = json.loads((folder / "a.json").read_text())
    assert numbers["summary"]["heart_rate"] == pytest.approx(72, abs=1)
    assert numbers["agreement"]["scores"]["beats"]["f1_pct"] == 100
    phase = numbers["phases"]["phases"][0]
    assert [phase[key] for key in ("label", "start_s", "end_s", "paced_s")] == ["a=b", 5, 55, 4]
    assert "<h1>=lead.csv</h1>" in (folder / "a.html").read_text("utf-8")
    assert np.loadtxt("rr.txt").std(ddof=1) == pytest.approx(numbers["hrv"]["sdnn_ms"])
    assert sum(map("NQ".count, wfdb.rdann("a", "beat").symbol)) == numbers["summary"]["beats"]
    beats = pd.read_csv("a.csv").query("kind == 'beat'")
    assert len(beats) == numbers["summary"]["beats"]
    assert set(beats["file"]) | set(beats["column"]) == {"'=lead.csv", "'@ecg"}


def test_page_is_named_for_the_file_by_default(folder):
    assert report() == 0
    assert (folder / "=lead.html").exists()


@pytest.mark.parametrize("raw", [False, True])
def test_capture_needs_no_flags(raw, folder, capsys):
    plan = design("ecg", 250, 1).id
    lines = [f"header version=1 profile=ecg rate_hz=250 channels=1 plan={plan} sensor=adc"]
    for before, at in zip(MADE.beats_s, MADE.beats_s[1:], strict=False):
        lines.append(f"beat t_ms={1000 * at:.1f} interval_ms={1000 * (at - before):.1f} quality=90")
    for frame in range(0, len(MADE.samples) * raw, 20):
        lines.append(f"raw frame={frame} {' '.join(map(str, MADE.samples[frame : frame + 20, 0]))}")
    numbered = [f"{number} {line}" for number, line in enumerate(lines)]
    text = "".join(f"${line} *{crc_hqx(line.encode(), 0xFFFF):04X}\n" for line in numbered)
    (folder / "board.txt").write_text(text)
    assert main(["report", "board.txt", "--json", "-"]) == 0
    assert json.loads(capsys.readouterr().out)["summary"]["heart_rate"] == pytest.approx(72, abs=1)
    assert ('id="chart-average"' in (folder / "board.html").read_text("utf-8")) == raw


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["-o", "=lead.csv"], "would replace an input"),
        (["--table", "=lead.csv"], "would replace an input"),
        (["-o", "a", "--json", "a"], "same name"),
        (["--kubios", "absent/rr.txt"], "no folder"),
        (["--phase", "late=2:00-3:00"], "after the recording's end"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(words, cause, folder, capsys):
    before = (folder / "=lead.csv").read_bytes()
    assert report(*words) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert [path.read_bytes() for path in folder.iterdir()] == [before]


@pytest.mark.parametrize(("text", "cause"), [("rest", "not like rest="), ("a=9-3", "end after")])
def test_malformed_phase(text, cause, capsys):
    with pytest.raises(SystemExit):
        report("--phase", text)
    assert cause in capsys.readouterr().err
