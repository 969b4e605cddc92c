"""Viper on the Unix port is fast enough for all of the corpus; 32-bit bytecode takes a share."""

import pytest

from microbeat.design import design
from microbeat.profiles import load_profile
from microbeat.targets import open_target
from tests.parity import corpus


def check_all(checks, target):
    with open_target(target) as opened:
        for check in checks:
            assert (mismatch := check.run(opened)) is None, f"{check.label}: {mismatch}"


@pytest.mark.parametrize("name", corpus.PROFILES)
def test_whole_pipelines(unix, wasm, name):
    checks = list(corpus.pipelines(name))
    check_all(checks, "micropython")
    check_all(checks[corpus.BYTECODE_SHARE], "bytecode")


@pytest.mark.parametrize("name", corpus.PROFILES)
def test_each_stage_on_signals_full_of_ties(unix, name):
    check_all(corpus.injections(name), "micropython")


def test_videos(unix, wasm):
    checks = list(corpus.videos())
    check_all(checks, "micropython")
    check_all(checks[corpus.BYTECODE_SHARE], "bytecode")


def test_the_profiles_use_every_device_stage():
    used = set()
    for profile in map(load_profile, corpus.PROFILES.values()):
        for rate_hz in (profile.min_rate_hz, profile.default_rate_hz):
            used.update(design(profile, rate_hz, profile.max_channels).stage_names())
    assert used == corpus.STAGES
