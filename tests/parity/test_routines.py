"""The device's routines equal the reference under any split into blocks, with the heap locked."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from microbeat.routines.kinds import BandPass, PanTompkins, TemplateMatch
from microbeat.samples import COUNT_LIMIT
from microbeat.simulate import simulate

_DRIVER = """
import micropython
from array import array
from ubeat.routines import *
def make(size, kind):
    if kind.startswith("np."):
        from ulab import numpy as np
        return np.zeros(size, dtype=getattr(np, kind[3:]))
    return array(kind, [0] * size)
def play(routine, sizes, kind, out_kind, locked):
    for size in sizes:
        block, out = make(size + 1, kind), make(size + 8, out_kind)
        receive(block)
        if locked:
            micropython.heap_lock()
        given = routine.feed(block, out, size)
        if locked:
            micropython.heap_unlock()
        send(array("i", [int(out[i]) for i in range(given)]))
    if hasattr(routine, "finish"):
        out = make(8, "i")
        send(out[: routine.finish(out)])
"""
_DTYPES = {"i": "<i4", "h": "<i2", "H": "<u2", "np.int16": "<i2", "np.uint16": "<u2"}
CUTS = st.lists(st.floats(0, 1), max_size=8)
SLOW_ON_A_PICO = pytest.mark.parametrize(
    "target",
    ["micropython", "ulab", pytest.param("pico", marks=pytest.mark.thorough)],
    indirect=True,
)


def check(target, routine, counts, cuts, kind="i", out_kind="i"):
    blocks = np.split(counts, sorted(round(cut * len(counts)) for cut in cuts))
    sizes = [block.size for block in blocks]
    data = b"".join(np.append(block, 0).astype(_DTYPES[kind]).tobytes() for block in blocks)
    locked = not (target.backend == "ulab" and isinstance(routine, TemplateMatch))
    target.load(["ubeat.routines"], list(routine.stages))
    arguments = f"{routine.python()}, {sizes}, {kind!r}, {out_kind!r}, {locked}"
    reply = target.runtime.exec(f"{_DRIVER}\nplay({arguments})", data)
    expected = routine.here(counts, "host").tolist()
    assert np.frombuffer(reply.data, "<i4").tolist() == expected
    assert routine.here(counts, "native").tolist() == expected
    return expected


def examples(target, most):
    return settings(max_examples=2 if target.runtime.small_heap else most)


@st.composite
def signals(draw, least_frames, channels=1):
    """Noise or jumps between extremes, of any size and offset."""
    generator = np.random.default_rng(draw(st.integers(0, 99)))
    shape = (least_frames + draw(st.integers(0, 100)), channels)
    swing = draw(st.sampled_from([2 * COUNT_LIMIT - 1, 1, 5, 255, 256, 70_000]))
    jumps = draw(st.booleans())
    values = (
        swing * generator.integers(0, 2, shape)
        if jumps
        else generator.integers(0, swing + 1, shape)
    )
    return (values + draw(st.integers(-COUNT_LIMIT, COUNT_LIMIT - 1 - swing))).astype(np.int32)


def test_bandpass(target):
    bands = st.sampled_from([(360, 5, 15), (500, 0.5, 40), (250, 0.1, 0.5), (25, 0.1, 11)])

    @examples(target, 15)
    @given(bands, st.integers(1, 3).flatmap(lambda channels: signals(1, channels)), CUTS)
    def holds(band, counts, cuts):
        check(target, BandPass(*band, counts.shape[1]), counts, cuts)

    holds()


def test_template_match(target):
    @examples(target, 20)
    @given(st.integers(2, 70).flatmap(lambda n: st.tuples(st.just(n), signals(n))), CUTS)
    def holds(drawn, cuts):
        terms, counts = drawn
        template = counts[:terms, 0].tolist()
        if min(template) < max(template):
            assert check(target, TemplateMatch(template), counts, cuts)[terms - 1] == 1000

    holds()


@SLOW_ON_A_PICO
def test_the_longest_template_at_full_swing_fits_small_integers(target):
    square = np.resize([-COUNT_LIMIT, COUNT_LIMIT - 1], 1026).astype(np.int32)
    scores = check(target, TemplateMatch(square[:1024].tolist()), square[:, None], [])
    assert scores[-3:] == [1000, -1000, 1000]


def ecg(rate_hz):
    return simulate("ecg", seconds=6, rate_hz=rate_hz).samples.reshape(-1, 1).astype(np.int32)


@SLOW_ON_A_PICO
def test_pan_tompkins(target):
    @examples(target, 5)
    @given(st.sampled_from([172.157, 50, 360]), CUTS)
    def holds(rate_hz, cuts):
        assert len(check(target, PanTompkins(rate_hz), ecg(rate_hz), cuts)) > 3

    holds()


@pytest.mark.parametrize("target", ["bytecode"], indirect=True)
@pytest.mark.parametrize(
    ("kind", "offset"), [("h", -9000), ("H", 40_000), ("np.int16", -9000), ("np.uint16", 40_000)]
)
def test_they_take_short_arrays_and_ulabs_without_allocating(target, kind, offset):
    counts = ecg(100) + offset
    for routine in (BandPass(100, 5, 15), TemplateMatch(counts[:9, 0].tolist()), PanTompkins(100)):
        check(target, routine, counts, [0.1, 0.5], kind, "np.int16" if "np" in kind else "h")
