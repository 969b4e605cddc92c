"""Every profile as a Pico gets it, under Unicorn, against the reference's every stream."""

import numpy as np
import pytest

from microbeat import reference
from microbeat.design import design
from microbeat.plan import INPUT_AT, TABLE_HEADER_WORDS, Signal
from microbeat.profiles import load_profile, profile_names
from tests.device.proof.instrumented import Audit, padded_hops
from tests.device.proof.ordeal import ordeal
from tests.device.thumb.cortex_m0 import BUFFERS, CODE, call, cortex_m0, machine_code

PADDED = 1


class Board:
    def __init__(self, plan):
        self._plan = plan
        self._cpu = cortex_m0()
        self._cpu.mem_map(BUFFERS, 1 << 20)
        self._free = {CODE: CODE, BUFFERS: BUFFERS}
        self._placed = {}
        # Only start-up runs in CPython. `machine_code` refuses a stage that is partly viper.
        pipeline = Audit(plan).pipeline
        self._bus = self._address(pipeline.bus)
        self._calls = [
            (self._place(CODE, machine_code(step.stage)[-1]), *map(self._address, arguments))
            for step, (_, *arguments) in zip(plan.steps, pipeline.steps, strict=True)
        ]

    def _place(self, region, content):
        address = self._free[region]
        self._cpu.mem_write(address, content)
        self._free[region] += -(-len(content) // 4) * 4
        return address

    def _address(self, part):
        """What ubeat.thumb.addresses makes of a `setup`'s result."""
        if part is None or callable(part):
            return 0
        if isinstance(part, tuple):
            return self._place(BUFFERS, bytes(np.array([*map(self._address, part)], "<u4")))
        if id(part) not in self._placed:  # A `setup` may return the step's own state.
            self._placed[id(part)] = self._place(BUFFERS, bytes(part))
        return self._placed[id(part)]

    def bus_after(self, hop, padding):
        self._cpu.mem_write(self._bus + 4 * INPUT_AT, hop.astype("<i4").tobytes())
        self._cpu.mem_write(self._bus + 4 * PADDED, padding.to_bytes(4, "little"))
        for code, state, extra in self._calls:
            assert call(self._cpu, code, (state, self._bus, extra)) == 0
        return np.frombuffer(self._cpu.mem_read(self._bus, 4 * self._plan.bus_words), "<i4")


@pytest.mark.parametrize("name", profile_names())
def test_a_profile_in_machine_code_equals_the_reference(name):
    profile = load_profile(name)
    plan = design(profile, profile.default_rate_hz, profile.max_channels)
    counts = ordeal(profile, plan.rate_hz, plan.channels, seed=1)
    board = Board(plan)
    buses = np.array([board.bus_after(*hop) for hop in padded_hops(plan, counts)])

    wanted = reference.run(plan, counts)
    for step in plan.steps:
        out = step.output
        words = buses[:, out.at : out.at + out.words]
        if isinstance(out, Signal):
            assert np.array_equal(words.ravel(), wanted.signals[out.at].ravel()), step.name
            continue
        table = wanted.tables[out.at]
        rows = words[:, TABLE_HEADER_WORDS:].reshape(len(words), out.capacity, out.width)
        assert np.array_equal(rows[np.arange(out.capacity) < words[:, :1]], table.rows), step.name
        assert np.array_equal(words[:, 1:3].T, [table.state, table.rate]), step.name
