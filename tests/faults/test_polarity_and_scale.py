"""How a sensor is wired and amplified must not matter."""

import numpy as np
import pytest

from tests.faults.signals import (
    PROFILES,
    WITH_HEART,
    assert_recovers,
    record,
    run,
    times_s,
)

CHANGES = {
    "inverted": lambda counts: -counts,
    "amplified": lambda counts: counts * 100,
    "offset": lambda counts: counts + 8_000_000,
    "in volts": lambda counts: counts * 3.3 / 65536,
    "columns reversed": lambda counts: counts[:, ::-1],
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("profile", PROFILES)
def test_the_same_intervals_come_from_changed_input(profile, change):
    kind, start_s = ("beat", 10) if profile in WITH_HEART else ("breath", 30)
    made = record(profile, 70, seed=1)
    plain = times_s(run(profile, made), kind)
    changed = times_s(run(profile, made, CHANGES[change](made.samples)), kind)
    # Cut between events, so that a small shift cannot move one across the edge.
    middles = (plain[1:] + plain[:-1]) / 2
    first, last = middles[middles > start_s][[0, -2]]
    plain, changed = (t[(t > first) & (t < last)] for t in (plain, changed))
    assert len(plain) >= 6
    assert len(changed) == len(plain)
    one_sample_s = 1 / made.rate_hz if kind == "beat" else 0.1
    assert np.abs(np.diff(changed) - np.diff(plain)).max() <= one_sample_s


@pytest.mark.parametrize("profile", [name for name in PROFILES if name != "speckle"])
def test_a_signal_of_forty_counts_is_enough(profile):
    made = record(profile, 60, amplitude=40, seed=2)
    assert_recovers(profile, run(profile, made), made, 0)
