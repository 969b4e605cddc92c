"""`microbeat bench` measures what it says. No test here holds a time against a budget."""

import json
import shutil

import numpy as np
import pytest

from microbeat import paths, reference
from microbeat.bench import Workload, measure
from microbeat.cli import main
from microbeat.profiles import load_profile, profile_names

FIGURES = {"cpu_pct", "heap_bytes", "allocated_bytes", "worst_block_ms"}
SHORT = ("--seconds", "4")


def bench(capsys, *words):
    assert main(["bench", *words]) == 0
    return capsys.readouterr().out


def test_json_has_the_fixed_shape_for_every_profile(capsys, unix):
    figures = json.loads(bench(capsys, "--target", "micropython", "--json", *SHORT))
    assert list(figures) == profile_names()
    for cost in figures.values():
        assert set(cost) == FIGURES
        assert cost["allocated_bytes"] == 0
        assert min(cost["cpu_pct"], cost["heap_bytes"], cost["worst_block_ms"]) > 0


def test_the_host_has_the_same_shape(capsys):
    figures = json.loads(bench(capsys, "--target", "host", "--profile", "ecg", "--json", *SHORT))
    assert set(figures["ecg"]) == FIGURES


def test_a_recording_is_measured_at_its_own_rate_and_width(capsys, unix, tmp_path):
    path = tmp_path / "belts.csv"
    waves = np.sin(np.arange(400)[:, None] / [20, 21])
    np.savetxt(path, waves, delimiter=",", header="a,b", comments="")
    words = (str(path), "--profile", "breath", "--rate", "40", "--target", "micropython")
    text = bench(capsys, *words)
    assert text.startswith(f"10 s of {path}")
    assert "2 x 40 Hz" in text
    assert "1 x 40 Hz" in bench(capsys, *words, "--columns", "b", *SHORT)


def test_recorded_frames_go_through_the_camera(unix):
    frames = np.random.default_rng(0).integers(0, 256, (120, 6, 8), np.uint8)
    workload = Workload.recorded(load_profile("speckle"), frames, 53)
    assert workload.pixels == 48
    assert measure(workload, "micropython").allocated_bytes == 0


def test_the_ulab_back_end_is_shown_to_allocate(wasm):
    cost = measure(Workload.of(load_profile("piezo-seat"), 50, 1, seconds=3), "ulab")
    assert cost.backend == "ulab"
    assert cost.allocated_bytes > 0


def test_the_table_by_step_names_every_step(capsys, unix):
    text = bench(capsys, "--target", "micropython", "--profile", "breath", "--steps", *SHORT)
    names = [line.split()[0] for line in text.splitlines() if line]
    steps = Workload.of(load_profile("breath")).plan.steps
    assert names[-len(steps) - 1 : -1] == [step.name for step in steps]


def test_the_figures_follow_a_known_load(pico, tmp_path, monkeypatch):
    """`decimate` gives way to a stage that spins for 125,000 cycles and keeps 20,000 bytes."""
    workload = Workload.of(load_profile("breath"), seconds=2)
    usual = measure(workload, "pico")
    shutil.copytree(paths.DEVICE_PACKAGE, tmp_path / "ubeat")
    monkeypatch.setattr(paths, "DEVICE_PACKAGE", tmp_path / "ubeat")
    (tmp_path / "ubeat/thumb/decimate.py").write_text(
        "kept = bytearray(20_000)\n"
        "@micropython.asm_thumb\n"
        "def step(r0, r1, r2):\n"
        " mov(r0, 125); mov(r1, 250); mul(r0, r1)\n"
        " label(SPIN); nop(); sub(r0, 1); bne(SPIN)\n"
    )
    loaded = measure(workload, "pico", by_step=True)

    (step,) = (step for step in loaded.steps if step.stage == "decimate")
    one_ms_a_hop_pct = 0.1 * workload.hops / workload.seconds
    assert step.worst_hop_ms == pytest.approx(1, abs=0.03)
    assert step.cpu_pct == pytest.approx(one_ms_a_hop_pct, rel=0.02)
    assert step.code_bytes == pytest.approx(20_000, abs=1000)
    assert loaded.cpu_pct - usual.cpu_pct == pytest.approx(one_ms_a_hop_pct, rel=0.1)
    assert loaded.worst_block_ms - usual.worst_block_ms == pytest.approx(1, abs=0.15)
    assert loaded.heap_bytes - usual.heap_bytes == pytest.approx(20_000, abs=1000)


@pytest.mark.parametrize("name", [name for name in profile_names() if name != "speckle"])
def test_the_workload_gives_the_detectors_work(name):
    workload = Workload.of(load_profile(name))
    kinds = reference.run(workload.plan, workload.samples).records[:, 0].tolist()
    report = next(step.params for step in workload.plan.steps if step.stage == "report")
    assert kinds.count(1) > 40 or not report.beats
    assert kinds.count(2) > 3 or not report.breaths


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--profile", "nothing"], "unknown profile"),
        (["--profile", "ecg", "--target", "moon"], "unknown target"),
        (["--profile", "ecg", "--seconds", "nan"], "must last"),
        (["--profile", "ecg", "--rate", "3"], "too low"),
        (["--profile", "ecg", "--profile", "ecg"], "same name"),
        (["--target", "host", "--steps"], "device code"),
        (["--columns", "a"], "none is given"),
        (["a.csv", "--profile", "ecg", "--profile", "imu"], "one --profile"),
        (["a.csv", "--profile", "ecg", "--channels", "1"], "in place of --channels"),
    ],
)
def test_a_mistake_gets_one_line(capsys, words, complaint):
    assert main(["bench", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
