"""Runs a plan on a target: the reference, a MicroPython runtime or a board."""

from microbeat.targets.camera import frame_sums
from microbeat.targets.choice import NAMES, Target, open_target
from microbeat.targets.streaming import Program, run, stream

__all__ = ["NAMES", "Program", "Target", "frame_sums", "open_target", "run", "stream"]
