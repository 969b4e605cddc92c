"""Runs the later steps of a plan on a signal that the earlier ones would hardly ever produce.

Filtered signals almost never tie with each other or with a threshold, so no input at the front
tells `>` from `>=` in a detector. Signals of a few levels do.
"""

from importlib import import_module

import numpy as np

from microbeat import reference
from microbeat.design import design
from microbeat.parity.compare import compare_buses
from microbeat.parity.vector import from_bus
from microbeat.plan import Signal

_REPLAY = """
from ubeat.pipeline import Pipeline
def replay(hops, steps, bus, cut):
    for _ in range(hops):
        receive(memoryview(bus)[:cut])
        for step, state, extra in steps:
            step(state, bus, extra)
        send(bus)
"""


def places(plan):
    """The steps whose output can be replaced."""
    return [i for i, step in enumerate(plan.steps) if isinstance(step.output, Signal)]


def coarsen(words, bits, tiny):
    """Keep the top `bits` of the usual peak, in place or as tiny values. No magnitude grows."""
    shift = max(0, int(np.percentile(np.abs(words), 98)).bit_length() - bits)
    levels = np.sign(words) * (np.abs(words) >> shift)
    return levels if tiny else levels << shift


def expect_injected(profile, rate_hz, counts, place, bits, tiny):
    plan = design(profile, rate_hz, counts.shape[1])
    bus = reference.run(plan, counts)
    at = plan.steps[place].output.at
    bus.signals[at] = coarsen(bus.signals[at], bits, tiny)
    for step in plan.steps[place + 1 :]:
        output = import_module(f"microbeat.reference.{step.stage}").run(step.params, bus)
        (bus.signals if isinstance(step.output, Signal) else bus.tables)[step.output.at] = output
    return from_bus(profile, bus), min(step.output.at for step in plan.steps[place + 1 :])


def compare_injected(vector, cut, place, target):
    """The host supplies the bus below `cut`, and the device runs the steps after `place`."""
    runtime = target.runtime
    target.load(["ubeat.pipeline"], vector.stages)
    runtime.exec(f"{_REPLAY}\npipeline = Pipeline({vector.stages}, {vector.words()}, None)")
    buses = vector.buses()
    most = max(1, runtime.chunk_bytes // buses[0].nbytes)
    for first in range(0, len(buses), most):
        part = buses[first : first + most]
        reply = runtime.exec(
            f"replay({len(part)}, pipeline.steps[{place + 1}:], pipeline.bus, {cut})",
            part[:, :cut].astype("<i4").tobytes(),
        )
        got = np.frombuffer(reply.data, "<i4").reshape(part.shape)
        if mismatch := compare_buses(vector, got, first):
            return mismatch
    return None
