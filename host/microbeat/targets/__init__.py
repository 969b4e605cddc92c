"""Runs a plan on a target: the reference, a MicroPython runtime or a board."""

from microbeat.targets.camera import frame_sums
from microbeat.targets.choice import NAMES, Target, open_target
from microbeat.targets.program import Program
from microbeat.targets.streaming import Run, run, start, stream

__all__ = [
    "NAMES",
    "Program",
    "Run",
    "Target",
    "frame_sums",
    "open_target",
    "run",
    "start",
    "stream",
]
