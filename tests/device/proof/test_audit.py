"""The designer's bounds, held against what the device source really computes."""

import shutil

import numpy as np
import pytest

from microbeat import paths, reference
from microbeat.design import design
from microbeat.plan import Signal
from microbeat.profiles import load_profile, profile_names
from tests.device.proof.instrumented import Audit, BrokenRuleError, excesses, records_in
from tests.device.proof.ordeal import at_the_bound, ordeal
from tests.stages.filters.plans import Band, filter_plan


@pytest.mark.parametrize("setting", ["usual", "slowest and widest"])
@pytest.mark.parametrize("name", profile_names())
def test_no_value_passes_its_bound_and_no_index_leaves_its_array(name, setting):
    profile = load_profile(name)
    if setting == "usual":
        plan = design(profile, profile.default_rate_hz, profile.default_channels)
    else:
        plan = design(profile, profile.min_rate_hz, profile.max_channels)
    counts = ordeal(profile, plan.rate_hz, plan.channels)
    audit = Audit(plan)
    records = records_in(plan, audit.run(counts))

    assert not excesses(plan, audit), "\n".join(excesses(plan, audit))
    assert records.tolist() == reference.run(plan, counts, check_bounds=True).records.tolist()
    assert {1, 2} & set(records[:, 0]), "neither a beat nor a breath: the detectors stayed idle"


@pytest.mark.parametrize("name", profile_names())
def test_each_step_is_safe_with_any_signal_that_keeps_to_its_bound(name):
    """That is all which the proof assumes, and far more than the filters can produce."""
    profile = load_profile(name)
    plan = design(profile, 2.32 * profile.min_rate_hz, profile.default_channels)
    random = np.random.default_rng(0)
    counts = random.integers(-1000, 1000, (round(60 * plan.rate_hz), plan.channels))
    hops = len(counts) // plan.hop + 1
    forged = {
        step.name: at_the_bound(step.output, hops, random)
        for step in plan.steps
        if isinstance(step.output, Signal)
    }
    audit = Audit(plan)
    audit.run(counts, forged)
    assert not excesses(plan, audit), "\n".join(excesses(plan, audit))


@pytest.fixture
def audit_with(tmp_path, monkeypatch):
    """Audits a filter plan after putting a statement first in `decimate`."""
    shutil.copytree(paths.DEVICE_PACKAGE, tmp_path / "ubeat")
    monkeypatch.setattr(paths, "DEVICE_PACKAGE", tmp_path / "ubeat")

    def run(statement):
        (tmp_path / "ubeat/stages/filters/decimate.py").write_text(
            f"def step(s, m, extra):\n {statement}"
        )
        plan, _ = filter_plan(Band(100, 5, 15, 2))
        audit = Audit(plan)
        audit.run(np.full((plan.hop, 1), 2**20))
        return excesses(plan, audit)

    return run


def test_the_audit_sees_a_wide_value_that_is_never_stored(audit_with):
    (excess,) = audit_with("x = (m[5] * 1024) >> 20")
    assert "decimate.py:2" in excess


@pytest.mark.parametrize(
    ("statement", "complaint"),
    [
        ("x = s[m[1] - 1]", "negative index"),
        ("x = s[m[5]]", "out of range"),
        ("x = 1 >> m[5]", "shift"),
        ("x = 1 // (0 - m[5])", "divisor"),
        ("m[5] += 1", "outside its output"),
        ("m[0] ^= 1", "a flag"),
    ],
)
def test_the_audit_sees_a_broken_rule(audit_with, statement, complaint):
    with pytest.raises((BrokenRuleError, IndexError), match=complaint):
        audit_with(statement)
