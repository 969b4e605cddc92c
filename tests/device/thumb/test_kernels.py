"""The assembler kernels against the reference, under Unicorn, so no Pico image is needed."""

from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microbeat.declarations import declaration
from microbeat.paths import DEVICE_PACKAGE
from microbeat.reference.filters import bandpass
from tests.device.correlation import Job, expected_sums, jobs
from tests.device.thumb.cortex_m0 import Function, machine_code
from tests.stages.filters.plans import BANDS, bus_of, filter_plan

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 2**32 - 1)
UNTOUCHED = 0x5A5A5A5A


@cache
def kernel(name):
    (code,) = machine_code(name)
    return Function(code)


def test_every_kernel_is_tested_here():
    names = {path.stem for path in (DEVICE_PACKAGE / "thumb").glob("[!_]*.py")}
    names.remove("addresses")  # No kernel: it works on MicroPython's objects, so it needs a Pico.
    assert {f"test_{name}" for name in names} <= set(globals())


@quick
@given(jobs(most_terms=200))
def test_correlate(case):
    job, data = case
    out = np.full(job.sink + job.count + 2, UNTOUCHED, np.int32)
    wanted = out.copy()
    wanted[job.sink : job.sink + job.count] = expected_sums(job, data)
    assert kernel("correlate")(np.array(job, np.int32), data, out) == 0
    assert out.tolist() == wanted.tolist()


@pytest.mark.parametrize("stride", [1, 2, 3])
def test_correlate_at_each_length_of_a_piece_and_of_its_sums(stride):
    random = np.random.default_rng(stride)
    for terms in [*range(1, 24), *range(62 * stride, 66 * stride)]:
        job = Job(0, terms, terms, stride, terms % 37, 0)
        data = random.integers(-128, 128, 2 * terms + max(0, job.count - 1) * stride, np.int8)
        out = np.full(job.count + 1, UNTOUCHED, np.int32)
        kernel("correlate")(np.int32(job), data, out)
        assert out.tolist() == [*expected_sums(job, data), UNTOUCHED], job


@pytest.mark.parametrize(("other", "wanted"), [(-128, 2**24), (127, -128 * 127 * 1024)])
def test_correlate_at_its_bound(other, wanted):
    data = np.repeat(np.int8([-128, other]), [1024, 1028])
    out = np.zeros(5, np.int32)
    kernel("correlate")(np.int32([0, 1024, 1024, 1, 5, 0]), data, out)
    assert out.tolist() == [wanted] * 5


@quick
@given(st.sampled_from(BANDS), st.integers(1, 4), st.sampled_from([1, 2, 7, 40, 0]), seeds)
def test_bandpass(band, channels, hold, seed):
    plan, step = filter_plan(band, channels)
    p, hops = step.params, 3
    random = np.random.default_rng(seed)
    shape = (hops * p.frames, channels)
    if hold:
        bound = declaration("bandpass").constants["FILTER_INPUT_BOUND"]
        signal = bound * random.choice([-1, 1], shape).repeat(hold, 0)[: shape[0]]
    else:
        signal = random.integers(-(2**26), 2**26, shape) >> random.integers(26)
    wanted = bandpass.run(p, bus_of({p.source: signal}))

    state = np.int32(step.param_words() + [0] * step.state_words)
    for before, after in zip(signal.reshape(hops, -1), wanted.reshape(hops, -1), strict=True):
        bus = np.full(plan.bus_words, UNTOUCHED, np.int32)
        bus[p.source : p.source + len(before)] = before
        wanted_bus = bus.copy()
        wanted_bus[p.sink : p.sink + len(after)] = after
        assert kernel("bandpass")(state, bus, None) == 0
        assert bus.tolist() == wanted_bus.tolist()


@quick
@given(st.integers(1, 70) | st.just(1024), st.booleans(), seeds)
def test_frame_sums(pixels, extreme, seed):
    values = [0, 255] if extreme else range(256)
    frames = np.random.default_rng(seed).choice(values, (3, pixels))
    frame, previous, reference = frames.astype(np.uint8)
    sums = np.int32([UNTOUCHED, UNTOUCHED, pixels])
    assert kernel("frame_sums")(frame, previous, reference, sums) == 0
    assert sums.tolist() == [*np.abs(frames[1:] - frames[0]).sum(axis=1), pixels]
    assert np.array_equal([frame, previous, reference], frames[[0, 0, 2]])


@pytest.mark.parametrize(
    ("halves", "complaint"),
    [([0x6881], "stray access"), ([0x4680], "lost a register"), ([0xFB01, 0x0002], "Invalid")],
    ids=["load past the end", "r8 overwritten", "mla, of ARMv7-M"],
)
def test_the_harness_sees_bad_code(halves, complaint):
    return_to_caller = 0x4770
    code = np.array([*halves, return_to_caller], "<u2").tobytes()
    with pytest.raises(Exception, match=complaint):
        Function(code)(np.zeros(2, np.int32))
