"""`feed` reads an array of words in place, and must not mistake any other block for one."""

import numpy as np
import pytest

from microbeat.design import design
from microbeat.plan import INPUT_AT
from microbeat.runtimes.base import DeviceError

PLAN = design("ecg", 250, 1)
VALUES = [0, 0, 0, 0, *range(3, PLAN.hop - 2)]


@pytest.fixture(params=["unix", "wasm"])
def runtime(request):
    runtime = request.getfixturevalue(request.param)
    runtime.load(["ubeat.pipeline"], PLAN.stage_names())
    runtime.exec(
        "from array import array\nfrom ubeat.pipeline import Pipeline\n"
        f"pipeline = Pipeline({PLAN.stage_names()}, {PLAN.words()}, len)"
    )
    return runtime


def test_every_kind_of_block_gives_the_same_words_and_is_left_as_it_was(runtime):
    kinds = [f"array({typecode!r}, values)" for typecode in "bBhHiIlLqQ"]
    for kind in [*kinds, "bytes(values)", "values", "memoryview(array('i', values))"]:
        reply = runtime.exec(
            f"values = {VALUES}\nblock = {kind}\npipeline.skip(pipeline.hop)\n"
            "pipeline.feed(block, len(block))\npipeline.skip(1)\n"
            "send(pipeline.bus)\nprint(list(block))"
        )
        assert np.frombuffer(reply.data, "<i4")[INPUT_AT:][: len(VALUES)].tolist() == VALUES, kind
        assert reply.text.strip() == str(VALUES), kind


def test_a_block_that_is_too_short_is_not_read_past_its_end(runtime):
    with pytest.raises(DeviceError, match="IndexError"):
        runtime.exec("pipeline.feed(array('i', range(12)), 13)")
