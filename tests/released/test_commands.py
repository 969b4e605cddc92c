"""The commands and flags of 0.1.0. Those that are slow or need a board are only parsed."""

import csv
import json
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from microbeat.cli import main
from microbeat.simulate import simulate
from tests.released.stored import FIELDS, NAMES, from_jsonl

_FILE = "a.csv --profile imu --rate 172.16 --columns 2-7"
_REFERENCES = ("--ecg II --resp Belt", "--beats {}_beats.txt --breaths qrs --times-in samples")
_TARGETS = ("micropython", "bytecode", "ulab", "pico", "/dev/ttyACM0")
_SENSORS = ("adc", "ads1115", "lsm6dsl", "lsm6ds3", "lsm6dsox", "mpu6050")
_BOARDS = ("pico", "pico-w", "pico2", "pico2-w", "esp32", "esp32-s3", "esp32-c3", "pyboard")
PARSED = [
    "demo",
    "demo --profile ecg --target pico",
    "demo -p ecg",
    *(f"run {_FILE} --target {target}" for target in ("host", *_TARGETS)),
    "run - -p ecg --format summary --output out.txt",
    *(f"evaluate b.csv {_FILE} {flags}" for flags in _REFERENCES),
    "evaluate a.hea -p ecg --times-in ms --delay 200 --jobs 2 --json --output out.json",
    "evaluate a.hea -p ecg -j 2 -o out.txt",
    *(f"report {_FILE} {flags} --output a.html" for flags in _REFERENCES),
    "report capture.txt --phase rest=0-3:00 --phase slow=3:00-5:00@8",
    *(f"flash --sensor {sensor} --profile imu" for sensor in (*_SENSORS, "demo", "belt.py")),
    "flash -s ads1115 -p piezo --port COM3 --rate 100 --channels 2 --pins 4,5 --address 0x49",
    "flash -s adc -p ecg --output usb,uart,ble --raw --uart 0,0,1 --baud 230400 --watchdog 4",
    *(f"flash -s adc -p ecg --output plotter --out a --board {b}" for b in (*_BOARDS, "other")),
    "monitor",
    "monitor --port COM3 --baud 9600 --restart --record night.txt --seconds 5",
    *(f"monitor -o night.txt --format {name}" for name in ("live", "text", "jsonl")),
    "emulate",
    *(f"emulate --sensor {sensor}" for sensor in _SENSORS),
    f"emulate {_FILE} -s adc --port 5000 --uart-port 5001 --clock-error 2",
    *(f"verify --target {target}" for target in ("host", *_TARGETS)),
    f"verify {_FILE} --cases 2 --seed 3 --save here",
    "verify --vector mismatch-1.json",
    *(f"bench --target {target} --json" for target in ("host", *_TARGETS)),
    f"bench {_FILE} -p ecg --seconds 10 --steps",
    "bench --channels 2",
]


@pytest.mark.parametrize("line", PARSED)
def test_the_flags_are_taken(line, monkeypatch):
    words = line.split()
    monkeypatch.setattr(import_module(f"microbeat.cli.{words[0]}"), "execute", lambda args: 7)
    assert main(words) == 7


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs a command beside a synthetic ECG and its beats, and returns what it printed."""
    monkeypatch.chdir(tmp_path)
    made = simulate("ecg", seconds=60, rate_hz=100)
    np.savetxt("ecg.csv", made.samples, "%d", header="ECG", comments="")
    np.savetxt("ecg_beats.txt", made.beats_s)

    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr().out

    return run


def test_run(command):
    line = "run ecg.csv --profile ecg --rate 100 --columns ecg"
    assert "heart rate" in command(line)
    events = from_jsonl(command(f"{line} --format jsonl"))
    assert sum(event["kind"] == "beat" for event in events) == pytest.approx(65, abs=4)
    command(f"{line} -o events.jsonl")
    assert from_jsonl(Path("events.jsonl").read_text()) == events
    header, *rows = csv.reader(command(f"{line} --format csv").splitlines())
    assert (tuple(header[: len(FIELDS)]), len(rows)) == (FIELDS, len(events))
    command("run missing.csv --profile ecg", status=2)


def test_evaluate(command):
    line = "evaluate ecg.csv --profile ecg --rate 100 --beats {}_beats.txt --jobs 1 --json"
    scores = json.loads(command(line))
    assert (scores["version"], scores["target"]) == (1, "host")
    assert scores["files"][0]["file"] == "ecg.csv"
    assert scores["all"]["beats"]["f1_pct"] > 98
    assert scores["all"]["beats"].keys() >= {
        *("reference", "found", "matched", "sensitivity_pct", "positive_predictivity_pct"),
        *("interval_error_pct", "interval_coverage_pct", "interval_wrong_pct"),
        *("rate_error", "rate_coverage_pct"),
    }
    assert scores["files"][0]["beats"]["delay_ms"] == 0


def test_report(command):
    outputs = "--json a.json --kubios rr.txt --wfdb a.qrs --table a.csv"
    command(f"report ecg.csv --profile ecg --rate 100 --phase rest=0-1:00 {outputs}")
    assert all(Path(name).stat().st_size for name in ("ecg.html", *outputs.split()[1::2]))
    assert json.loads(Path("a.json").read_text())["version"] == 1


def test_plan(command):
    assert set(command("plan").split()) >= set(NAMES)
    assert "headroom" in command("plan --profile ecg")
    plan = json.loads(command("plan --profile piezo --rate 100 --channels 3 --json"))
    assert (plan["version"], plan["rate_hz"], plan["channels"]) == (1, 100, 3)
    assert plan["words"][5] == len(plan["steps"])
    assert all(step["stage"] and step["bounds"] for step in plan["steps"])


def test_verify(unix, command):
    assert "DIFFERS" not in command("verify ecg.csv --profile ecg --rate 100 --cases 1")


def test_bench(unix, command):
    costs = json.loads(command("bench --target micropython --profile ecg --seconds 5 --json"))
    assert costs["ecg"].keys() >= {"cpu_pct", "heap_bytes", "allocated_bytes", "worst_block_ms"}


def test_flash_to_a_folder(command):
    command("flash --sensor adc --profile ecg --out board --board other --pins 26")
    assert "def open_outputs()" in Path("board/lib/ubeat/app.py").read_text()
    assert "app.run()" in Path("board/main.py").read_text()
