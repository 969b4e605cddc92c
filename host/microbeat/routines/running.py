"""Runs a routine on a target. In MicroPython, that is the very line that a user would paste."""

import numpy as np

from microbeat.routines.kinds import Counts, Results, Routine
from microbeat.targets import open_target

_DRIVER = """
from ubeat.pipeline import zeros
from ubeat.routines import BandPass, PanTompkins, TemplateMatch
def feed(count):
    block, out = zeros(count), zeros(count + 32)
    receive(block)
    send(out[: routine.feed(block, out)])
def finish():
    out = zeros(32)
    send(out[: routine.finish(out) if hasattr(routine, "finish") else 0])
"""
# Each value is held three times over, and a long template makes each slow.
_MOST_VALUES = 1024


def run(routine: Routine, counts: Counts, target: str) -> Results:
    if target in ("host", "native"):
        return routine.here(counts, target)
    with open_target(target) as chosen:
        runtime = chosen.runtime
        chosen.load(["ubeat.routines"], list(routine.stages))
        runtime.exec(f"routine = runner = None\n{_DRIVER}\nroutine = {routine.python()}")
        frames = _MOST_VALUES // counts.shape[1]
        blocks = (counts[start : start + frames] for start in range(0, len(counts), frames))
        replies = [runtime.exec(f"feed({b.size})", b.astype("<i4").tobytes()) for b in blocks]
        replies.append(runtime.exec("finish()\ndel routine"))
    return np.frombuffer(b"".join(reply.data for reply in replies), "<i4").astype(np.int64)
