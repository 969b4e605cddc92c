"""Wirings that no shipped profile resembles, and that a random one seldom meets."""

import numpy as np
import pytest

from microbeat import reference
from microbeat.design import design
from microbeat.errors import ProfileError
from microbeat.profiles import parse_profile
from tests.device.proof.instrumented import Audit, records_in
from tests.parity.random_profiles import as_toml


def plan_of(rate_hz, channels, *stages, **head):
    text = as_toml({"version": 1, "min_channels": channels, **head}, stages)
    return design(parse_profile(text, "odd"), rate_hz, channels)


def standard(name, channel, lowest, highest):
    rates = {"lowest_per_minute": lowest, "highest_per_minute": highest}
    return [
        {"kind": "select", "input": "input", "channel": channel},
        {"kind": "to_bytes", "name": f"{name}_bytes"},
        {"kind": "standard_interval", "name": name, "memory_s": 4, **rates},
    ]


def test_without_any_standard_interval_the_marks_still_fit_their_table():
    pulses = {"input": "own_bytes", "standard": "own", "refractory_s": 0.05, "delay_at_hz": 6}
    plan = plan_of(
        50,
        2,
        *standard("own", 0, 200, 400),
        *standard("flat", 1, 8, 30),
        {"kind": "adaptive_pulse", **pulses},
        {"kind": "nearest_candidate", "name": "beats", "standard": "flat"},
        {"kind": "report", "beats": "beats"},
        hop_s=0.6,
    )
    tone = 1000 * np.sin(2 * np.pi * 6.25 * np.arange(0, 15, 0.02))
    counts = np.column_stack([tone, 0 * tone]).astype(np.int32)
    bus = reference.run(plan, counts, check_bounds=True)
    candidates, beats = (step.output for step in plan.steps[-3:-1])
    most_a_hop = [np.bincount(bus.tables[table.at].hop).max() for table in (candidates, beats)]
    assert most_a_hop[0] > most_a_hop[1] == beats.capacity
    assert records_in(plan, Audit(plan).run(counts)).tolist() == bus.records.tolist()


def test_a_delay_can_be_taken_at_a_filters_null():
    def delay_us(centre_hz):
        plan = plan_of(
            100,
            1,
            {"kind": "resample", "rate_hz": 100},
            {"kind": "bandpass", "high_hz": 10},
            {"kind": "normalise"},
            {"kind": "template", "centre_hz": centre_hz},
            {"kind": "report", "beats": "template"},
        )
        return plan.steps[-2].params.delay_us

    assert delay_us(50) == pytest.approx(delay_us(49.9), abs=2)


def test_a_j_wave_is_not_sought_in_a_channel_that_its_signal_lacks():
    with pytest.raises(ProfileError, match="its `template` has more channels than `signal`"):
        plan_of(
            100,
            1,
            {"kind": "resample", "rate_hz": 100},
            {"kind": "rectify"},
            {"kind": "normalise"},
            {"kind": "template", "centre_hz": 12},
            {"kind": "jwave", "signal": "resample", "centre_hz": 12},
            {"kind": "report", "beats": "jwave"},
        )
