import json

import numpy as np
import pytest
import wfdb

from microbeat.cli import main
from microbeat.simulate import simulate

MADE = simulate("ecg", seconds=40, rate_hz=250, heart_rate=72)
LEAD = MADE.samples[:, 0]
SAMPLES = np.round(MADE.beats_s * 250).astype(int)


@pytest.fixture
def evaluate(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt(
        "a.csv",
        np.column_stack([np.arange(len(LEAD)) * 4 + 90_000, LEAD]),
        "%d",
        ",",
        header="time_ms,ecg",
    )
    np.savez("a.npz", signal=LEAD, rate_hz=250, beats=MADE.beats_s)

    def call(words):
        status = main(["evaluate", "--profile", "ecg", *words.split()])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in words and out else out, err

    return call


def assert_perfect(result):
    status, figures, _ = result
    assert status == 0
    assert figures["all"]["beats"]["f1_pct"] == 100
    assert figures["all"]["beats"]["interval_error_pct"] < 1
    assert figures["all"]["beats"]["rate_error"] < 2


@pytest.mark.parametrize(
    ("header", "times", "flags"),
    [
        ("", MADE.beats_s, ""),
        ("", MADE.beats_s + 90, ""),
        ("time (ms)", MADE.beats_s * 1000, ""),
        ("sample", SAMPLES, ""),
        ("", SAMPLES, "--times-in samples"),
    ],
    ids=["seconds", "the recording's clock", "named ms", "named samples", "flag"],
)
def test_a_list_of_times(evaluate, header, times, flags):
    np.savetxt("a_beats.txt", times, "%.4f", header=header, comments="")
    assert_perfect(evaluate(f"a.csv --beats {{}}_beats.txt --json {flags}"))


def test_a_list_in_an_unclear_unit_names_the_flag(evaluate):
    np.savetxt("a.txt", SAMPLES)
    status, _, err = evaluate("a.csv --beats txt")
    assert (status, err.count("\n")) == (2, 1)
    assert "--times-in" in err


def test_wfdb_annotations_are_found_and_only_beats_count(evaluate):
    units = {"units": ["mV"], "fmt": ["32"], "adc_gain": [200], "baseline": [0]}
    wfdb.wrsamp("r", 250, sig_name=["II"], d_signal=MADE.samples, **units)
    samples = np.insert(SAMPLES, 20, SAMPLES[20] - 100)
    wfdb.wrann("r", "atr", samples, ["~" if i == 20 else "N" for i in range(len(samples))])
    assert_perfect(evaluate("r.hea --json"))
    assert "would replace an input" in evaluate("r.hea -o r.atr")[2]


def test_an_ecg_column_with_a_fitted_delay(evaluate):
    pulse = simulate("pulse", seconds=40, rate_hz=250, channels=1, heart_rate=72)
    index = np.arange(len(LEAD))
    # The ECG is warped so that each R wave comes 300 ms before one of the pulse's beats.
    count = min(len(pulse.beats_s), len(MADE.beats_s))
    warped_s = np.interp(index / 250, pulse.beats_s[:count] - 0.3, MADE.beats_s[:count])
    columns = np.column_stack([np.interp(warped_s, index / 250, LEAD), pulse.samples[:, 0]])
    np.savetxt("both.csv", columns, "%d", ",", header="A1,A2")
    _, figures, err = evaluate("both.csv --profile pulse --rate 250 --ecg A1 --json")
    assert "columns: A2; not A1 (reference)" in err
    assert figures["all"]["beats"]["f1_pct"] > 95
    assert figures["all"]["beats"]["delay_ms"] == pytest.approx(300, abs=100)


def test_breaths(evaluate):
    belt = simulate("breath", seconds=130, rate_hz=25, breath_rate=14)
    np.savetxt("belt.txt", belt.samples, "%d")
    np.savetxt("belt.times", belt.breaths_s)
    figures = evaluate("belt.txt --profile breath --rate 25 --breaths times --json")[1]["all"]
    assert list(figures) == ["breaths"]
    assert figures["breaths"]["f1_pct"] > 95
    assert figures["breaths"]["rate_error"] < 1


def test_files_in_parallel_and_one_bad_file_loses_no_other(evaluate):
    np.savez("b.npz", signal=LEAD, rate_hz=250, beats=MADE.beats_s[::2])
    status, table, err = evaluate("a.npz a.csv b.npz --jobs 2")
    rows = {line.split()[0]: line.split()[1:] for line in table.splitlines()[2:]}
    assert status == 2
    assert "a.csv: it has no labels" in err
    assert list(rows) == ["a.npz", "b.npz", "all"]
    assert rows["a.npz"][1:4] == ["100.00"] * 3
    assert float(rows["b.npz"][2]) == pytest.approx(50, abs=3)
    assert evaluate("a.npz a.csv b.npz --jobs 1")[1] == table


def test_an_excluded_span_leaves_the_rate_alone(evaluate):
    labelled = MADE.beats_s[(MADE.beats_s < 15) | (MADE.beats_s > 25)]
    np.savez("b.npz", signal=LEAD, rate_hz=250, beats=labelled, excluded=[[14.8, 25.2]])
    assert_perfect(evaluate("b.npz --json"))


@pytest.mark.parametrize("beats", [[3.0], SAMPLES], ids=["one", "in samples"])
def test_unusable_stored_labels_are_named_in_the_json_too(evaluate, beats):
    np.savez("b.npz", signal=LEAD, rate_hz=250, beats=beats)
    status, figures, err = evaluate("b.npz --json")
    assert status == 2
    assert "`beats` must be two or more times in seconds" in figures["files"][0]["error"]
    assert figures["files"][0]["error"] in err


def test_the_labels_of_an_unreadable_file_are_not_overwritten(evaluate, tmp_path):
    (tmp_path / "b.csv").touch()
    for name in "ab":
        np.savetxt(f"{name}_beats.txt", MADE.beats_s)
    status, _, err = evaluate("a.csv b.csv -j1 --beats {}_beats.txt -o b_beats.txt")
    assert (status, "would replace an input" in err) == (2, True)
    assert np.allclose(np.loadtxt("b_beats.txt"), MADE.beats_s)


def test_a_column_scored_against_itself_gets_a_warning(evaluate):
    assert "is its own reference" in evaluate("a.csv --columns ecg --ecg ecg")[2]
