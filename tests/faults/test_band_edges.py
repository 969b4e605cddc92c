"""A filter's edges lie where its profile says, whatever the sample rate."""

import numpy as np
import pytest

from microbeat import reference
from microbeat.design import design
from microbeat.profiles import load_profile
from tests.faults.signals import PROFILES


def gain(plan, step, hz):
    """What a filter's step does to a sine that went through the steps before it."""
    times_s = np.arange(round((20 + 10 / hz) * plan.rate_hz)) / plan.rate_hz
    wave = np.rint(1e5 * np.sin(2 * np.pi * hz * times_s)).astype(np.int32)
    bus = reference.run(plan, np.repeat(wave[:, None], plan.channels, axis=1))
    sizes = []
    for at in (step.params.source, step.output.at):
        signal = bus.signals[at][:, 0]
        settled = np.arange(len(signal) // 2, len(signal) - 2 * step.output.frames)
        phase = 2 * np.pi * hz * settled / step.output.rate_hz
        basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones(len(phase))])
        sizes.append(np.hypot(*np.linalg.lstsq(basis, signal[settled])[0][:2]))
    return sizes[1] / sizes[0]


def first_filter(profile):
    return next((s for s in load_profile(profile).stages if s["kind"] == "bandpass"), None)


@pytest.mark.parametrize("rate_hz", [104, 172.16, 200, 360, 1000])
@pytest.mark.parametrize("profile", [name for name in PROFILES if first_filter(name)])
def test_a_sine_at_each_edge_comes_out_at_half_power(profile, rate_hz):
    plan = design(profile, rate_hz, load_profile(profile).min_channels)
    stage = first_filter(profile)
    name = stage.get("name", "bandpass")
    step = next(s for s in plan.steps if s.stage == "bandpass" and s.name.split(".")[0] == name)
    edges_hz = [stage[edge] for edge in ("low_hz", "high_hz") if edge in stage]
    inside_hz = np.geomspace(edges_hz[0], stage.get("high_hz", 4 * edges_hz[0]), 5)[1:-1]
    passed = max(gain(plan, step, hz) for hz in inside_hz)
    for hz in edges_hz:
        assert 20 * np.log10(gain(plan, step, hz) / passed) == pytest.approx(-3, abs=1)
