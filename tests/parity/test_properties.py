"""Hypothesis against real MicroPython. One interpreter serves all of a target's examples."""

import numpy as np
import pytest
from hypothesis import Phase, given, reject, settings
from hypothesis import strategies as st

from microbeat.errors import ProfileError
from microbeat.parity.cases import FAULTS, Case
from microbeat.parity.compare import compare, compare_camera
from microbeat.parity.vector import expect, expect_camera
from microbeat.profiles import MAX_RATE_HZ, load_profile, parse_profile, profile_names
from microbeat.samples import COUNT_LIMIT, MISSING
from tests.device.correlation import expected_sums, jobs
from tests.parity.corpus import may_lock

SEEDS = st.integers(0, 2**32 - 1)
BLOCKS = st.lists(st.integers(1, 9) | st.integers(1, 5000), min_size=1, max_size=6)

FILTER = """
version = 1
max_channels = 4
hop_s = {hop_s}
stage = [
    {{kind = "resample", rate_hz = {rate_hz}}},
    {{kind = "bandpass", low_hz = {low_hz}, high_hz = {high_hz}, order = {order}}},
    {{kind = "pantompkins", name = "beats", wave = "pulse"}},
    {{kind = "report", beats = "beats"}},
]
"""


def scaled(target, viper, bytecode, slow):
    """The emulator and serial links are slow, and so is bytecode."""
    return slow if target.runtime.small_heap else viper if target.runtime.arch else bytecode


def run_property(target, examples, *strategies):
    """Shrinking on a slow target would take hours."""
    phases = [Phase.generate] if target.runtime.small_heap else list(Phase)
    configure = settings(max_examples=scaled(target, *examples), phases=phases)
    return lambda check: configure(given(*strategies)(check))()


def cases(profile, longest_s):
    rates = st.floats(profile.min_rate_hz, 300) | st.floats(profile.min_rate_hz, MAX_RATE_HZ)
    faults = st.tuples(st.sampled_from(FAULTS), st.floats(0, 1), st.floats(0, longest_s / 4))
    return st.builds(
        Case,
        rate_hz=rates | st.sampled_from([172.16, 250, 1000, MAX_RATE_HZ]),
        channels=st.integers(profile.min_channels, profile.max_channels),
        seconds=st.just(longest_s) | st.floats(0, longest_s),
        seed=SEEDS,
        swing_bits=st.sampled_from([12, 25]) | st.integers(1, 25),
        faults=st.lists(faults, max_size=5).map(tuple),
    )


def assert_equal(vector, target, blocks):
    mismatch = compare(vector, target, blocks=blocks, heap_lock=may_lock(target))
    assert mismatch is None, str(mismatch)


@pytest.mark.parametrize("name", profile_names())
def test_a_profile_at_any_rate_in_any_blocks(target, name):
    profile = load_profile(name)
    longest_s = scaled(target, 45, 15, 1.5)

    @run_property(target, (20, 3, 2), cases(profile, longest_s), BLOCKS)
    def check(case, blocks):
        vector = expect(profile, case.rate_hz, case.counts(profile))
        assert_equal(vector, target, blocks)
        if scaled(target, True, False, False):  # A trace cuts the blocks that span several hops.
            assert compare(vector, target, blocks=blocks, trace=False) is None


def test_the_front_end_with_any_filter_and_any_words(target):
    edges = [0, 1, -1, COUNT_LIMIT - 1, -COUNT_LIMIT, COUNT_LIMIT, -COUNT_LIMIT - 1, MISSING]
    words = st.sampled_from(edges) | st.integers(-COUNT_LIMIT, COUNT_LIMIT)
    runs = st.lists(st.tuples(words, st.integers(1, 40)), min_size=4, max_size=40)
    texts = st.builds(
        FILTER.format,
        hop_s=st.sampled_from([0.25, 0.1, 0.5]),
        rate_hz=st.integers(50, 120),
        low_hz=st.sampled_from([2, 0, 1, 5]),
        high_hz=st.floats(7, 15),
        order=st.integers(1, 4),
    )

    @run_property(target, (60, 15, 3), texts, st.floats(35, 2000), st.integers(1, 3), runs, BLOCKS)
    def check(text, rate_hz, channels, runs, blocks):
        flat = np.repeat(*np.array(runs).T).astype(np.int32)
        counts = flat[: len(flat) // channels * channels].reshape(channels, -1).T
        try:
            vector = expect(parse_profile(text, "filter"), rate_hz, counts)
        except ProfileError:
            reject()
        assert_equal(vector, target, blocks)


def test_the_correlate_kernel(target):
    target.load([], ["correlate"])
    runtime = target.runtime
    runtime.exec("import array, ubeat.backend\nkernel = ubeat.backend.load('correlate').correlate")

    @run_property(target, (100, 40, 15), jobs(1500))
    def check(case):
        job, data = case
        size = job.sink + job.count + 1
        reply = runtime.exec(
            f"data, out = bytearray({len(data)}), array.array('i', bytes({4 * size}))\n"
            f"receive(data)\nkernel(array.array('i', {tuple(job)}), data, out)\nsend(out)",
            data.tobytes(),
        )
        wanted = [0] * job.sink + expected_sums(job, data) + [0]
        assert np.frombuffer(reply.data, "<i4").tolist() == wanted


def test_the_camera(target):
    sides = st.integers(1, 11)
    greys = st.sampled_from([range(256), [0, 255], [7, 8]])
    counts = st.integers(1, scaled(target, 400, 200, 40))

    @run_property(target, (40, 10, 3), counts, sides, sides, greys, st.floats(1, 30), SEEDS)
    def check(count, rows, columns, greys, rate_hz, seed):
        frames = np.random.default_rng(seed).choice(greys, (count, rows, columns)).astype(np.uint8)
        mismatch = compare_camera(expect_camera(frames, rate_hz), target, heap_lock=True)
        assert mismatch is None, str(mismatch)
