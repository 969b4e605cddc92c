"""The declarations: how they number words, what they prove, and what they refuse."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from microbeat import reference
from microbeat.declarations import declaration, declared_names, model
from microbeat.declarations.expressions import Range, bound_of, value_of
from microbeat.declarations.names import device_sources, modules_in, own_name
from microbeat.design import design
from microbeat.profiles import shipped_versions
from microbeat.simulate import simulate

_LEAF = st.sampled_from(["a", "b", "3"])
_EXPRESSIONS = st.recursive(
    _LEAF,
    lambda part: st.one_of(
        st.builds("({} {} {})".format, part, st.sampled_from("+-*&|^"), part),
        st.builds("({} {} n)".format, part, st.sampled_from(["//", "%", "<<", ">>"])),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), part, part),
        st.builds("{}({})".format, st.sampled_from(["abs", "-"]), part),
    ),
    max_leaves=5,
)
_RANGES = st.lists(st.integers(-9, 9), min_size=2, max_size=2).map(
    lambda ends: Range(*sorted(ends))
)


@given(_EXPRESSIONS, _RANGES, _RANGES)
def test_no_values_in_their_ranges_pass_the_bound(expression, a, b):
    ranges = {"a": a, "b": b, "n": Range(1, 3)}
    each = itertools.product(*(range(least, most + 1) for least, most in ranges.values()))
    values = (value_of(expression, dict(zip(ranges, some, strict=True))) for some in each)
    assert max(map(abs, values)) <= bound_of(expression, ranges)


def test_a_bound_covers_the_parts_and_is_tight_where_it_can_be():
    assert bound_of("(a * 1000 - b) >> 10", {"a": Range(-4, 3), "b": Range(0, 7)}) == 4007


def loaded(tmp_path, text):
    (tmp_path / "stage.toml").write_text(text)
    return model._load(tmp_path / "stage.toml")


def test_words_are_numbered_in_order_and_from_their_group_once_a_length_varies(tmp_path):
    text = """
        parameters = { channels = "", taps = { count = 3 } }
        [state]
        phase = { bits = 4 }
        lane.each = "channels"
        lane.level = { bits = 12 }
        lane.ring = { words = 2, bits = 12 }
        late.each = 2
        late.early = { bits = 1 }
        late.later = { bits = 1 }
    """
    wanted = {"CHANNELS": 0, "TAPS": 1, "PHASE": 4, "FIRST_LANE": 5, "LEVEL": 5, "RING": 6}
    wanted |= {"LANE_WORDS": 3, "EARLY": 0, "LATER": 1, "LATE_WORDS": 2}
    constants = loaded(tmp_path, text).constants
    assert {k: v for k, v in constants.items() if k not in declaration("bus").constants} == wanted


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("tuning.share = { value = 3 }", "share needs why"),
        ("state.level = { words = 3 }", "level needs bits or most"),
        ("inputs.input = { carries = 'signal', chanels = [1, 2], about = '' }", "key chanels"),
        ("constants.mark_words = 4", "MARK_WORDS twice"),
    ],
)
def test_a_slip_in_a_declaration_is_named(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        loaded(tmp_path, text)


def test_every_step_on_the_device_is_declared_and_lies_in_one_family_throughout():
    for name, source in device_sources().items():
        if source.parents[1].name == "stages" and "\ndef step(" in source.read_text("utf-8"):
            name, family = own_name(name), source.parent.name
            assert name in declared_names()
            assert declaration(name).path.parent.name == family
            for package in ("design", "reference"):
                assert modules_in(package)[name] == f"microbeat.{package}.{family}.{name}"


@pytest.mark.parametrize(("stage", "word"), [("thresholds", "rhythm_us"), ("qrs", "level")])
def test_the_reference_sees_a_width_that_is_too_narrow(stage, word):
    plan = design(shipped_versions("ecg")[-1], 250, 1)
    counts = np.rint(simulate("ecg", seconds=10, rate_hz=250).samples).astype(np.int32)
    reference.run(plan, counts, check_bounds=True)

    def narrowed(step):
        state = tuple(span._replace(most=5) if span.name == word else span for span in step.state)
        ranges = {name: (0, 5) if name == word else ends for name, ends in step.ranges.items()}
        return replace(step, state=state, ranges=ranges) if step.stage == stage else step

    with pytest.raises(OverflowError, match=f"{word} of .* is not in"):
        reference.run(
            replace(plan, steps=tuple(map(narrowed, plan.steps))), counts, check_bounds=True
        )
