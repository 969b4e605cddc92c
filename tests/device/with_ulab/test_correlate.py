"""The ulab kernel on real ulab, and its exactness in the 32-bit floats that boards have."""

import sys
from runpy import run_path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings

from microbeat import runtimes
from microbeat.errors import MissingRuntimeError
from microbeat.paths import DEVICE_PACKAGE
from tests.device.correlation import Job, expected_sums, jobs

quick = settings(max_examples=100, deadline=None, derandomize=True, database=None)
UNTOUCHED = 0x15A5A5A5


def extreme(terms, first, second):
    """All products but one are alike. That one is 1, which a rounded sum would lose."""
    data = np.repeat(np.int8([first, second]), terms)
    data[[terms - 1, -1]] = 1
    return Job(0, terms, terms, 1, 1, 0), data


EXTREMES = [
    extreme(terms, first, second)
    for terms in (1024, 1025, 1026, 3000)
    for first, second in ((-128, -128), (-128, 127), (127, 127))
]


@pytest.fixture(scope="module")
def on_ulab():
    runtime = runtimes.get("wasm")
    try:
        runtime.load(stages=["correlate"], backend="ulab")
    except MissingRuntimeError as error:
        pytest.skip(str(error))

    def correlate(job, data):
        reply = runtime.exec(
            f"""
from array import array
from ubeat import backend
data, out = bytearray({len(data)}), array("i", [{UNTOUCHED}] * {job.sink + job.count + 1})
receive(data)
backend.load("correlate").correlate(array("i", {tuple(job)}), data, out)
send(out)
print(backend.chosen["correlate"])
""",
            data.tobytes(),
        )
        assert reply.text.strip() == "ulab"
        return np.frombuffer(reply.data, "<i4").tolist()

    return correlate


def wanted(job, data):
    return [UNTOUCHED] * job.sink + expected_sums(job, data) + [UNTOUCHED]


@quick
@given(jobs(most_terms=1024))
def test_real_ulab_equals_the_specification(on_ulab, case):
    assert on_ulab(*case) == wanted(*case)


def test_real_ulab_keeps_signs_and_extremes(on_ulab):
    for case in EXTREMES:
        assert on_ulab(*case) == wanted(*case)


def dot_in_float32(a, b):
    """Rounds after every term, as a board's ulab does. The WebAssembly port has 64-bit floats."""
    return np.cumsum(a.astype(np.float32) * b.astype(np.float32), dtype=np.float32)[-1]


@pytest.fixture(scope="module")
def kernel():
    """The kernel's source in CPython, with `dot_in_float32` for ulab's."""
    narrow = SimpleNamespace(frombuffer=np.frombuffer, int8=np.int8, dot=dot_in_float32)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "ulab", SimpleNamespace(numpy=narrow))
        patch.setitem(sys.modules, "micropython", SimpleNamespace(const=lambda value: value))
        return run_path(str(DEVICE_PACKAGE / "with_ulab" / "correlate.py"))["correlate"]


def in_float32(kernel, job, data):
    out = [UNTOUCHED] * (job.sink + job.count + 1)
    kernel(job, data.tobytes(), out)
    return out


@quick
@given(jobs(most_terms=1024))
def test_float32_is_exact(kernel, case):
    assert in_float32(kernel, *case) == wanted(*case)


def test_float32_is_exact_at_the_extremes(kernel):
    for case in EXTREMES:
        assert in_float32(kernel, *case) == wanted(*case)


def in_30_bits(value):
    """The last two bits are dropped, and then guessed from those before them."""
    bits = np.float32(value).view(np.uint32) & ~np.uint32(3)
    return (bits | bits >> 2 & 3).view(np.float32)


def test_floats_of_30_bits_get_shorter_pieces(monkeypatch):
    def dot(a, b):
        return in_30_bits(dot_in_float32(a, b))

    narrow = SimpleNamespace(frombuffer=np.frombuffer, int8=np.int8, dot=dot)
    monkeypatch.setitem(sys.modules, "ulab", SimpleNamespace(numpy=narrow))
    monkeypatch.setitem(sys.modules, "micropython", SimpleNamespace(const=lambda value: value))
    path = str(DEVICE_PACKAGE / "with_ulab" / "correlate.py")
    kernel = run_path(path, {"float": in_30_bits})["correlate"]
    for case in EXTREMES:
        assert in_float32(kernel, *case) == wanted(*case)


def test_one_piece_could_be_no_longer(kernel, monkeypatch):
    assert kernel.__globals__["_EXACT_TERMS"] * 128 * 128 == 2**24
    monkeypatch.setitem(kernel.__globals__, "_EXACT_TERMS", 1025)
    case = extreme(1025, -128, -128)
    assert in_float32(kernel, *case) != wanted(*case)
