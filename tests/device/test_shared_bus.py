"""Streams that lie on each other give the same events, in less memory."""

from types import SimpleNamespace

import numpy as np
import pytest

from microbeat import paths
from microbeat.declarations import declaration
from microbeat.design import design
from microbeat.parity import storage
from microbeat.parity.compare import compare
from microbeat.parity.vector import Vector
from microbeat.plan import INPUT_AT
from microbeat.profiles import load_profile, profile_names
from microbeat.targets import Target
from microbeat.targets.native import NativeRun

VECTORS = {path.stem: storage.load(path) for path in sorted(paths.VECTORS.glob("*.json"))}
NAMES = [name for name, vector in VECTORS.items() if isinstance(vector, Vector)]


def shared(unix, plan):
    unix.load(["ubeat.pipeline"], [])
    code = f"print(*share_bus({plan.stage_names()}, {plan.words()}))"
    words = unix.exec(f"from ubeat.plan_check import share_bus\n{code}").text
    return list(map(int, words.split()))


def records_of(run, counts, hop, before_hop):
    chunks = []
    for start in range(0, len(counts), hop):
        before_hop(run._bus)
        chunks += run.feed(counts[start : start + hop])
    return np.concatenate([chunk.records for chunk in [*chunks, *run.finish()]])


@pytest.mark.parametrize("name", NAMES)
def test_only_a_kept_stream_needs_what_it_held_before(name):
    vector = VECTORS[name]
    rng = np.random.default_rng(0)

    def litter(bus):
        for stream in vector.streams:
            if stream.at > INPUT_AT and not declaration(stream.stage).keeps_sink:
                words = stream.hops.shape[1]
                bus[stream.at : stream.at + words] = rng.integers(-9, 9, words)

    records = records_of(NativeRun(vector), vector.counts, vector.hop, litter)
    assert np.array_equal(records, vector.records)


@pytest.mark.parametrize("name", NAMES)
def test_a_shared_bus_gives_the_vectors_events(unix, name):
    vector = VECTORS[name]
    words = shared(unix, vector)
    program = SimpleNamespace(words=lambda: words, stage_names=vector.stage_names)
    records = records_of(NativeRun(program), vector.counts, vector.hop, len)
    assert np.array_equal(records, vector.records)


def test_a_board_that_sends_only_events_shares_its_bus(unix):
    assert compare(VECTORS["pulse"], Target(unix), trace=False) is None
    size = int(unix.exec("print(len(runner._pipeline.bus))").text)
    assert size == shared(unix, VECTORS["pulse"])[3]


@pytest.mark.parametrize("name", profile_names())
def test_sharing_saves_over_a_quarter_of_the_bus(unix, name):
    profile = load_profile(name)
    plan = design(profile, profile.default_rate_hz, profile.max_channels)
    assert shared(unix, plan)[3] < 0.75 * plan.bus_words
