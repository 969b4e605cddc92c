"""Checks the files that were just installed, on the board: parity first, and then the sensor."""

import ast
from typing import Any, NamedTuple

import numpy as np

from microbeat import reference
from microbeat.board.copying import Disk
from microbeat.board.repl import run
from microbeat.board.setup import Choice
from microbeat.board.synthetic import one_breath
from microbeat.errors import TargetError
from microbeat.plan import Plan, Signal
from microbeat.samples import MISSING

_BREATHS = 4
_SKIPPED = 3

_PARITY = """
import gc, sys, time
for name in list(sys.modules):  # boot.py may have imported what has just been replaced.
    if name.split(".")[0] == "ubeat":
        del sys.modules[name]
from array import array
from ubeat import backend, {module} as app
from ubeat.pipeline import Pipeline
events = []
stages, words = app.plan()
pipeline = Pipeline(stages, words, lambda record: events.extend(record))
samples = array("h", data)
del data, words
began = time.ticks_ms()
for breath in range({breaths}):
    pipeline.feed(samples, len(samples) // pipeline.channels)
    if breath == 0:
        pipeline.skip({skipped})
taken_ms = time.ticks_diff(time.ticks_ms(), began)
signals = [sum((i + 1) * pipeline.bus[at + i] for i in range(n)) for at, n in {spans}]
print(repr((events, signals, taken_ms, backend.name())))
del events, pipeline, samples
gc.collect()
"""

_SENSOR = """
fault = None
outputs = app.open_outputs()
sensor = app.open_sensor()
if sensor.channels != app.CHANNELS:
    raise ValueError("the sensor has %d channels, the plan %d" % (sensor.channels, app.CHANNELS))
try:
    sensor.start()
    try:
        for _ in range(15):
            time.sleep_ms(100)
            if sensor.read(array("i", range(32 * app.CHANNELS))):
                break
        else:
            fault = "the sensor gives no samples"
    finally:
        sensor.stop()
except OSError as error:
    fault = str(error)
print(repr(fault))
"""


class Parity(NamedTuple):
    seconds: float
    events: int
    backend: str
    cpu_pct: float


def check_parity(transport: Any, disk: Disk, choice: Choice, module: str) -> Parity:
    """Raise TargetError unless `ubeat.<module>` gives the reference's events and last signals."""
    plan = choice.plan
    breath = one_breath(choice.profile, plan)
    disk.assign("data", breath.astype("<i2").tobytes())
    steps = [step for step in plan.steps if isinstance(step.output, Signal)]
    spans = [(step.output.at, step.output.words) for step in steps]
    code = _PARITY.format(module=module, breaths=_BREATHS, skipped=_SKIPPED, spans=spans)
    events, sums, taken_ms, backend = ast.literal_eval(run(transport, code, timeout_s=900).strip())

    gap = np.full((_SKIPPED, plan.channels), MISSING)
    counts = np.concatenate([breath, gap, *[breath] * (_BREATHS - 1)]).astype(np.int32)
    expected_events, expected_sums = _expected(plan, counts, spans)
    differing = [step.name for step, a, b in zip(steps, sums, expected_sums, strict=True) if a != b]
    if differing or events != expected_events:
        what = f"step {differing[0]}" if differing else "the events"
        raise TargetError(
            f"the self-test failed: {what} on the board and in the reference differ, so the "
            "program was not enabled; `microbeat verify --target PORT` tells more"
        )
    seconds = len(counts) / plan.rate_hz
    return Parity(seconds, len(events) // 10, backend, taken_ms / seconds / 10)


def check_sensor(transport: Any) -> str | None:
    """What is wrong with the sensor, if anything. Call it after `check_parity`."""
    fault: str | None = ast.literal_eval(run(transport, _SENSOR).strip().splitlines()[-1])
    return fault


def _expected(plan: Plan, counts: Any, spans: list[tuple[int, int]]) -> tuple[list[int], list[int]]:
    bus = reference.run(plan, counts)
    last_hop = len(counts) // plan.hop - 1
    table = bus.tables[plan.steps[-1].output.at]
    sums = []
    for at, words in spans:
        values = bus.signals[at].reshape(-1, words)[last_hop]
        sums.append(int(values @ np.arange(1, words + 1)))
    return table.rows[table.hop <= last_hop].ravel().tolist(), sums
