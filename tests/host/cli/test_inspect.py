"""`inspect`, and `run` without a profile, on synthetic signals with known faults."""

import json
import shlex
from functools import cache

import numpy as np
import pytest

from microbeat.cli import main
from microbeat.simulate import simulate

RATE_HZ = 250
TIME_S = np.arange(40 * RATE_HZ)[:, None] / RATE_HZ
NOISE = np.random.default_rng(0).normal(0, 30, TIME_S.shape).round()


@cache
def made(kind):
    return simulate(kind, seconds=40, rate_hz=RATE_HZ, heart_rate=72).samples.astype(float)


@pytest.fixture
def call(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def on(samples, words, header=""):
        np.savetxt("a.csv", samples, "%.0f", ",", header=header, comments="")
        return main(shlex.split(words)), *capsys.readouterr()

    return on


def inspected(call, samples, rate_hz=RATE_HZ, header=""):
    status, out, _ = call(samples, f"inspect a.csv --rate {rate_hz} --json", header)
    assert status == 0
    return json.loads(out)


@pytest.mark.parametrize("kind", ["ecg", "pulse", "piezo", "imu", "breath"])
def test_the_shape_tells_the_profile_and_a_clean_signal_has_no_findings(call, kind):
    columns = [str(number + 1) for number in range(made(kind).shape[1])]
    assert inspected(call, made(kind)) == {"profile": kind, "columns": columns, "findings": []}


def test_names_count_only_if_they_lead_to_a_rate(call):
    both = np.c_[NOISE, made("pulse")]
    assert inspected(call, both, header="knob,ppg")["columns"] == ["ppg"]
    report = inspected(call, both, header="ecg,A0")
    assert (report["profile"], report["columns"]) == ("pulse", ["A0"])


def tone(hz, size):
    return size * np.sin(2 * np.pi * hz * TIME_S)


def sometimes(every):
    return (np.arange(len(TIME_S)) % every == every // 2)[:, None]


FAULTS = {
    "hum": (lambda x: x + tone(50.1, np.ptp(x)), "50 Hz"),
    "machine": (lambda x: x + tone(8.3, np.ptp(x)), "8.3 Hz"),
    "clipping": (lambda x: np.minimum(x, np.percentile(x, 93)), "gain"),
    "wrapped": (lambda x: (x - np.median(x)) % 65_536, "16-bit"),
    "glitches": (lambda x: x + 40 * np.ptp(x) * sometimes(500), "20 wild samples"),
    "steps": (lambda x: x + 9 * np.ptp(x) * sometimes(2000).cumsum(axis=0), "5 times"),
    "gaps": (lambda x: np.where((TIME_S >= 20) & (TIME_S < 22), np.nan, x), "500 samples"),
    "weak": (lambda x: 4 * x / np.ptp(x), "too few counts"),
}


@pytest.mark.parametrize("kind", FAULTS)
def test_each_fault_is_named_and_no_other(call, kind):
    spoil, words = FAULTS[kind]
    (finding,) = inspected(call, spoil(made("pulse")))["findings"]
    assert finding["kind"] == kind
    assert words in finding["text"]


def test_a_wrong_rate_is_told_by_the_heart_or_by_the_hum(call):
    (finding,) = inspected(call, made("ecg"), 2 * RATE_HZ)["findings"]
    assert finding["kind"] == "rate"
    assert "--rate 500 may be too high" in finding["text"]
    findings = inspected(call, made("ecg") + tone(50, 300), 200)["findings"]
    assert any(f["kind"] == "rate" and "--rate 250" in f["text"] for f in findings)


@pytest.mark.parametrize("given_hz", [200, 270])
def test_a_faint_hum_shows_a_plausible_rate_to_be_wrong(call, given_hz):
    hummed = made("ecg") + tone(50, np.std(made("ecg")) / 15)
    (finding,) = inspected(call, hummed, given_hz)["findings"]
    assert (finding["kind"], "--rate 250" in finding["text"]) == ("rate", True)


def test_it_says_whether_anything_confirms_a_given_rate(call):
    hummed = made("ecg") + tone(60, np.std(made("ecg")) / 15)
    assert "a hum at 60 Hz agrees" in call(hummed, "inspect a.csv --rate 250 -p ecg")[1]
    assert "cannot confirm it" in call(made("pulse"), "inspect a.csv --rate 250 -p pulse")[1]


@pytest.mark.parametrize("kind", ["ecg", "pulse", "piezo"])
def test_a_clean_short_file_is_not_weak(call, kind):
    findings = inspected(call, made(kind)[: 9 * RATE_HZ])["findings"]
    assert {finding["kind"] for finding in findings} <= {"short"}


def test_a_flicker_is_no_heart(call):
    report = inspected(call, tone(1.3, 2000) + NOISE)
    assert (report["profile"], [f["kind"] for f in report["findings"]]) == (None, ["machine"])


def test_the_command_that_it_suggests_finds_the_heart(call):
    samples = np.c_[NOISE, NOISE[::-1], made("ecg"), -NOISE]
    *_, last = call(samples, "inspect a.csv --rate 250")[1].splitlines()
    assert last == "next         microbeat run a.csv --profile ecg --rate 250 --columns 3"
    assert "heart rate   7" in call(samples, last.partition("microbeat ")[2])[1]


def test_run_takes_a_clear_choice_and_says_so(call):
    status, out, err = call(made("pulse"), "run a.csv --rate 250")
    assert status == 0
    assert "note: profile: pulse, since each beat is one smooth wave" in err
    assert out == call(made("pulse"), "run a.csv --rate 250 --profile pulse")[1]


def test_in_noise_nothing_is_chosen_and_run_points_to_inspect(call):
    report = inspected(call, NOISE)
    assert (report["profile"], [f["kind"] for f in report["findings"]]) == (None, ["weak"])
    status, out, err = call(NOISE, "run a.csv --rate 250")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert "give --profile" in err
    assert "`microbeat inspect a.csv --rate 250`" in call(NOISE, "run a.csv --rate 250 -p ecg")[2]
    assert "inspect" not in call(made("ecg"), "run a.csv --rate 250 -p ecg")[2]
