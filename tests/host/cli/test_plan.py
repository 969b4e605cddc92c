import json

import pytest

from microbeat.cli import main
from microbeat.design import design
from microbeat.profiles import profile_names


def plan(capsys, *words):
    assert main(["plan", *words]) == 0
    return capsys.readouterr().out


def test_without_arguments_it_lists_the_profiles(capsys):
    assert [line.split()[0] for line in plan(capsys).splitlines()[1:]] == profile_names()
    assert list(json.loads(plan(capsys, "--json"))) == profile_names()


def test_the_text_has_hop_bands_and_each_steps_largest_bound(capsys):
    text = plan(capsys, "--profile", "piezo", "--rate", "172.16", "--channels", "3")
    designed = design("piezo", 172.16, 3)
    assert designed.id in text
    assert f"{designed.hop} samples" in text
    for step in designed.steps:
        chain, proof = (line for line in text.splitlines() if line.startswith(f"{step.name} "))
        assert step.summary in chain
        assert f"{max(step.bounds.values()):,}" in proof


@pytest.mark.parametrize("name", profile_names())
def test_json_has_the_words_and_a_headroom_that_is_true(capsys, name):
    shown = json.loads(plan(capsys, "--profile", name, "--json"))
    assert shown["words"] == design(name, shown["rate_hz"], shown["channels"]).words()
    for step in shown["steps"]:
        assert step["headroom_bits"] >= 0
        assert (
            0.99 * 2**30 < (max(step["bounds"].values()) + 1) * 2 ** step["headroom_bits"] <= 2**30
        )


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--rate", "100"], "need a --profile"),
        (["--profile", "nothing"], "unknown profile"),
        (["--profile", "ecg", "--rate", "0"], "impossible"),
        (["--profile", "ecg", "--channels", "0"], "not 0"),
    ],
)
def test_a_mistake_gets_one_line(capsys, words, complaint):
    assert main(["plan", *words]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
