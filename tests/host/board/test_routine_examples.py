"""Each routine installs alone with `mip`, and its example runs on that."""

import re

import pytest

from microbeat.cli import main
from tools.make_package import ROOT


@pytest.fixture
def example(board, mpremote, capsys):
    def run(name):
        source = (ROOT / f"examples/routines/{name}.py").read_text("utf-8")
        if command := re.match(r"# microbeat (.*) > (.*)", source):
            assert main(command[1].split()) == 0
            (board.root / command[2]).write_text(capsys.readouterr().out)
        mpremote(f"mip install {ROOT}/device/{name}.json")
        assert not list(board.root.rglob("loop.py"))
        return list(map(int, re.findall(r"\d+", board.boot().exec(source).text)))

    return run


def test_bandpass(example):
    _, below, _, within, _, above = example("bandpass")
    assert within == pytest.approx(1000, abs=20)
    assert max(below, above) < 50


def test_match(example):
    assert example("match") == [27, 77]


def test_pantompkins(example):
    beats = example("pantompkins")
    assert len(beats) >= 7
    assert all(abs(beat % 200 - 100) <= 2 for beat in beats)
