"""A board refuses a damaged plan before it loads any native code."""

import pytest

from microbeat.design import design
from microbeat.profiles import load_profile, profile_names, shipped_versions

_TRY = """
from ubeat import backend
from ubeat.pipeline import Pipeline
def refusal(stages, words):
    try:
        Pipeline(stages, words, len)
    except ValueError as error:
        return str(error)
"""


def usual_plan(name):
    profile = load_profile(name)
    return design(profile, profile.default_rate_hz, profile.default_channels)


def layout_words(plan):
    """The places of the header, of each step's two counts, and of its streams' addresses."""
    places, at = list(range(6)), 6
    for step in plan.steps:
        streams = [k for k, field in enumerate(step.params._fields) if field in ("source", "sink")]
        places += [at, at + 1, *(at + 2 + k for k in streams)]
        at += 2 + len(step.param_words())
    return places


@pytest.mark.parametrize("name", profile_names())
def test_any_count_or_address_that_is_off_is_refused(unix, name):
    plan = usual_plan(name)
    unix.unload()
    unix.load(["ubeat.pipeline"], plan.stage_names())
    reply = unix.exec(
        f"{_TRY}\nstages, words = {plan.stage_names()}, {plan.words()}\n"
        f"for at in {layout_words(plan)}:\n"
        "    for change in (-1, 1, 100001):\n"
        "        if not refusal(stages, words[:at] + [words[at] + change] + words[at + 1 :]):\n"
        "            print(at, change)\n"
        "print(refusal(stages, words))"
    )
    assert reply.text == "None\n"


@pytest.mark.parametrize(
    ("damage", "place"),
    [
        ("words = words[:-1]", "step report"),
        ("words = words + [0]", "its bus"),
        ("words = []", "its header"),
        ("stages[1], stages[2] = stages[2], stages[1]", "step bandpass"),
        ("stages[2] = 'unheard_of'", "step unheard_of"),
    ],
)
def test_the_refusal_names_the_place_and_comes_before_any_native_code(unix, damage, place):
    plan = design(shipped_versions("ecg")[-1], 250, 1)
    unix.unload()
    unix.load(["ubeat.pipeline"], plan.stage_names())
    reply = unix.exec(
        f"{_TRY}\nstages, words = {plan.stage_names()}, {plan.words()}\n{damage}\n"
        "print(refusal(stages, words), backend.chosen)"
    )
    assert reply.text == f"the plan is damaged or of another version, at {place} {{}}\n"
