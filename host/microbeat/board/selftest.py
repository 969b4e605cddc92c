"""Checks the files that were just installed, on the board: parity first, and then the sensor."""

import ast
from typing import Any, NamedTuple

import numpy as np

from microbeat import reference
from microbeat.board.fetching import FETCH, Sources
from microbeat.board.repl import run, soft_reset
from microbeat.board.synthetic import one_breath
from microbeat.errors import TargetError
from microbeat.plan import EVENT_WORDS, Plan, Signal
from microbeat.profiles import Profile
from microbeat.samples import MISSING

_BREATHS = 4
_SKIPPED = 3
_PIECE_FRAMES = 32

_IMPORT = """
import gc, time
gc.collect()
from array import array
for name in list(sys.modules):  # boot.py may have imported what has just been replaced.
    if name.split(".")[0] == "ubeat":
        del sys.modules[name]
from ubeat import backend, {module} as app
"""

# It prints as it goes, so that it holds no events, and a slow board is seen to be alive.
_PARITY = """
def test():
    from ubeat.pipeline import Pipeline
    pieces = []
    for size in {sizes}:
        data = bytearray()
        _fetch(str(len(pieces)), size, data.extend)
        gc.collect()  # Else the pieces would scatter over the heap.
        pieces.append(array("h", data))
    events = array("i")
    pipeline = Pipeline(*app.plan(), events.extend)
    print()
    taken_us = 0
    for breath in range({breaths}):
        for piece in pieces:
            words = array("i", piece)
            began = time.ticks_us()
            pipeline.feed(words, len(words) // pipeline.channels)
            taken_us += time.ticks_diff(time.ticks_us(), began)
            print(*events)
            events[:] = array("i")
        if breath == 0:
            pipeline.skip({skipped})
    sums = [sum((i + 1) * pipeline.bus[at + i] for i in range(n)) for at, n in {spans}]
    print((sums, taken_us, sorted(set(backend.chosen.values()), key=backend.NAMES.index)))
test()
gc.collect()
"""

_SENSOR = """
fault = None
outputs = app.open_outputs()
try:
    sensor = app.open_sensor(alone=True)
    if sensor.channels != app.CHANNELS:
        counts = sensor.channels, app.CHANNELS
        raise ValueError("the sensor has %d channels, the plan %d" % counts)
    sensor.start()
    try:
        for wait_ms in range(20, 200, 10):
            time.sleep_ms(wait_ms)
            print()
            if sensor.read(array("i", bytes(128 * app.CHANNELS))):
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
    backends: list[str]
    cpu_pct: float


def import_program(transport: Any, module: str) -> None:
    """Make `ubeat.<module>` the program that the checks are run on, in a fresh heap."""
    soft_reset(transport)
    run(transport, FETCH)
    run(transport, _IMPORT.format(module=module))


def check_parity(transport: Any, profile: Profile, plan: Plan) -> Parity:
    """Raise TargetError unless the program gives the reference's events and last signals."""
    breath = one_breath(profile, plan)
    pieces = np.array_split(breath.astype("<i2"), -(-len(breath) // _PIECE_FRAMES))
    steps = [step for step in plan.steps if isinstance(step.output, Signal)]
    spans = [(step.output.at, step.output.words) for step in steps]
    sizes = [piece.nbytes for piece in pieces]
    code = _PARITY.format(sizes=sizes, breaths=_BREATHS, skipped=_SKIPPED, spans=spans)
    sources = Sources({str(number): piece.tobytes() for number, piece in enumerate(pieces)})
    *lines, last = run(transport, code, sources=sources).splitlines()
    events = [int(word) for line in lines for word in line.split()]
    sums, taken_us, backends = ast.literal_eval(last)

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
    return Parity(seconds, len(events) // EVENT_WORDS, backends, taken_us / seconds / 10_000)


def check_sensor(transport: Any) -> str | None:
    """What is wrong with the sensor, if anything."""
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
