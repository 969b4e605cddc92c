"""Does the board compute what you tuned? Put your own profile and recording here."""

from pathlib import Path

import pytest

from microbeat.parity import assert_parity
from microbeat.simulate import simulate

PROFILE = Path(__file__).with_name("belt.toml")


@pytest.mark.parametrize("target", ["micropython", "bytecode", "pico"])
def test_the_board_equals_the_reference(target):
    recording = simulate("breath", seconds=30, rate_hz=25)  # or microbeat.read("night.csv")
    assert_parity(recording.samples, recording.rate_hz, PROFILE, target, heap_lock=True)
