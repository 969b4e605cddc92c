"""Runs one step of a plan by itself, on the reference and on a target, from the same inputs."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from microbeat.declarations.names import host_module
from microbeat.parity.compare import compare_buses
from microbeat.parity.vector import Vector, header_stream, stream_of
from microbeat.plan import INPUT_AT, Signal, Step
from microbeat.reference.bus import Bus

_REPLAY = """
from micropython import heap_lock, heap_unlock
from ubeat.pipeline import load_steps, zeros
def replay(hops, inputs, outputs, locked):
    (step, state, extra), = steps
    inputs, outputs = ([memoryview(bus)[a:b] for a, b in spans] for spans in (inputs, outputs))
    for _ in range(hops):
        for words in inputs:
            receive(words)
        if locked:
            heap_lock()
        step(state, bus, extra)
        if locked:
            heap_unlock()
        for words in outputs:
            send(words)
"""
# Viper checks no index. This fills the bus wherever the step has no business.
_GUARD = 0x15A5A5A5


class Moment(NamedTuple):
    """A step, the bus just before it, and the steps whose output it reads."""

    step: Step
    bus: Bus
    sources: list[Step]


class _Watched(dict):
    def __init__(self, streams, read):
        super().__init__(streams)
        self._read = read

    def __getitem__(self, at):
        self._read.add(at)
        return super().__getitem__(at)

    def get(self, at, default=None):
        self._read.update(self.keys() & {at})
        return super().get(at, default)


def copied(bus):
    return replace(bus, header=bus.header.copy(), signals={**bus.signals}, tables={**bus.tables})


def _run(step, bus):
    output = host_module("reference", step.stage).run(step.params, bus)
    (bus.signals if isinstance(step.output, Signal) else bus.tables)[step.output.at] = output


def moments(plan, counts):
    """One for each step but the first, which reads the samples themselves."""
    hops = len(counts) // plan.hop + 1
    bus = Bus(plan, counts, hops, np.zeros((hops, INPUT_AT), np.int64))
    read, writers = set(), {}
    bus.signals, bus.tables = _Watched({}, read), _Watched({}, read)
    for step in plan.steps:
        before = copied(bus)
        read.clear()
        _run(step, bus)
        if writers:
            yield Moment(step, before, [writers[at] for at in sorted(read)])
        writers[step.output.at] = step


def expect_alone(profile, moment):
    """The streams that the step reads, and a vector of a plan that holds only this step."""
    step, bus, plan = moment.step, copied(moment.bus), moment.bus.plan
    inputs = [header_stream(step, moment.bus), *(stream_of(s, bus) for s in moment.sources)]
    _run(step, bus)
    outputs = [header_stream(step, bus), stream_of(step, bus)]
    words = replace(plan, steps=(step,), bus_words=plan.bus_words + 8).words()
    return inputs, Vector(profile, plan.rate_hz, [step.stage], words, bus.counts, outputs)


def _spans(streams):
    return [(stream.at, stream.at + stream.hops.shape[1]) for stream in streams]


def compare_alone(inputs, vector, target, heap_lock=False):
    runtime, spans = target.runtime, _spans(vector.streams)
    guarded = np.ones(vector.words()[3], bool)
    for start, end in _spans(inputs) + spans:
        guarded[start:end] = False
    target.load(["ubeat.pipeline"], vector.stages)
    runtime.exec(
        f"{_REPLAY}\nsteps = load_steps({vector.stages}, {vector.words()})\n"
        f"bus = zeros({len(guarded)})\nreceive(bus)",
        (guarded * _GUARD).astype("<i4").tobytes(),
    )
    given = np.hstack([stream.hops for stream in inputs]).astype("<i4")
    written = np.concatenate([np.arange(*span) for span in spans])
    most = max(1, runtime.chunk_bytes // max(given[0].nbytes, 4 * len(written)))
    for first in range(0, len(given), most):
        part = given[first : first + most]
        call = f"replay({len(part)}, {_spans(inputs)}, {spans}, {heap_lock})"
        reply = runtime.exec(call, part.tobytes())
        buses = np.zeros((len(part), written[-1] + 1), np.int32)
        buses[:, written] = np.frombuffer(reply.data, "<i4").reshape(len(part), -1)
        if mismatch := compare_buses(vector, buses, first):
            return mismatch
    bus = np.frombuffer(runtime.exec("send(bus)").data, "<i4")
    stray = np.flatnonzero(guarded & (bus != _GUARD))
    return f"it wrote outside its output, at {stray.tolist()}" if len(stray) else None
