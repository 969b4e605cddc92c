"""`microbeat run -` on a real pipe."""

import io
import json
import os
import sys
import threading

import pytest

from microbeat import process
from microbeat.cli import main, piped
from microbeat.simulate import simulate

SAMPLES = simulate("ecg", seconds=20, rate_hz=250).samples.ravel()
LINES = [f"{value}\r\n" for value in SAMPLES]
EXPECTED = [event.to_dict() for event in process(SAMPLES, 250, "ecg", "native")]


class Watched(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def flush(self):
        if self.tell():
            self.written.set()


@pytest.fixture
def run(monkeypatch):
    """Pipes in `first`, and `rest` only once there is output."""

    def run(options, first, rest=None):
        out, (reading, writing) = Watched(), os.pipe()
        monkeypatch.setattr(piped, "_PATIENCE_S", 3600 if rest is None else 0.01)
        monkeypatch.setattr(sys, "stdout", out)

        def write():
            with open(writing, "w", newline="") as pipe:
                print(first, end="", file=pipe, flush=True)
                if rest is not None and out.written.wait(60):
                    pipe.write(rest)

        threading.Thread(target=write).start()
        with open(reading) as pipe:
            monkeypatch.setattr(sys, "stdin", pipe)
            assert main(["run", "-", "--profile", "ecg", *options.split()]) == 0
        return out.getvalue().splitlines()

    return run


def test_events_come_while_the_pipe_is_open_and_equal_those_of_process(run):
    text = "".join(LINES).rstrip()
    lines = run("--rate 250 --format jsonl", text[:9001], text[9001:])
    assert list(map(json.loads, lines)) == EXPECTED


@pytest.mark.parametrize(
    ("options", "once"), [("", "recording    20 s"), ("--format csv", "kind,")]
)
def test_the_other_formats_come_live_too(run, options, once):
    lines = run(f"--rate 250 {options}", "".join(LINES[:2000]), "".join(LINES[2000:]))
    assert sum(line.startswith(once) for line in lines) == 1
    assert sum("status" in line for line in lines) == 20


def test_a_piped_file_is_read_as_a_file(run):
    table = "time_ms,ecg\n" + "".join(f"{4 * n},{line}" for n, line in enumerate(LINES))
    assert list(map(json.loads, run("--format jsonl", table))) == EXPECTED
