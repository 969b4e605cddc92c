"""Viper on the Unix port is fast enough for all of the corpus; 32-bit bytecode takes a little."""

import pytest

from microbeat.targets import open_target
from tests.parity import corpus


def check_all(checks, target):
    with open_target(target) as opened:
        for check in checks:
            assert (mismatch := check.run(opened)) is None, f"{check.label}: {mismatch}"


@pytest.mark.parametrize("name", corpus.PROFILES)
def test_whole_pipelines(unix, name):
    check_all(corpus.pipelines(name), "micropython")


@pytest.mark.parametrize("name", [*corpus.SHIPPED, "camera"])
def test_full_scale_input_allocates_nothing_in_32_bit_bytecode(wasm, name):
    check_all([corpus.in_bytecode(name)], "bytecode")


@pytest.mark.parametrize("stage", sorted(corpus.STAGES - {"condition", "repair"}))
def test_a_stage_alone_on_inputs_full_of_ties(unix, stage):
    check_all(corpus.alone(stage), "micropython")


@pytest.mark.parametrize("stage", sorted(corpus.STAGES - {"condition", "repair"}))
def test_a_stage_alone_at_its_bounds_allocates_nothing_in_32_bit_bytecode(wasm, stage):
    check_all(corpus.alone_at_the_bounds(stage), "bytecode")


def test_videos(unix):
    check_all(corpus.videos(), "micropython")


def test_the_profiles_use_every_device_stage():
    assert set().union(*map(corpus.stages_of, corpus.PROFILES)) == corpus.STAGES
