"""What the template profiles add to the behaviour that tests/faults asks of every profile."""

import numpy as np
import pytest
from scipy import signal

from microbeat import process, reference
from microbeat.design import design
from microbeat.samples import to_counts
from microbeat.simulate import simulate


def beats(samples, rate_hz, profile):
    return [e for e in process(samples, rate_hz, profile) if e.kind == "beat" and e.t_ms > 15_000]


def knocks(times_s, seconds, rate_hz):
    since_s = np.arange(seconds * rate_hz)[:, None] / rate_hz - times_s
    return 1000 * (np.cos(2 * np.pi * 13 * since_s) * np.exp(-((since_s / 0.05) ** 2))).sum(axis=1)


def noise(shape, size):
    return np.random.default_rng(0).normal(0, size, shape)


def test_the_one_axis_that_carries_the_heart_is_found_in_any_unit():
    times_s = np.arange(0.5, 60, 0.83)
    axes = noise((60 * 104, 6), 30) * [1, 500, 1, 0.1, 1, 0]
    axes[:, 4] -= knocks(times_s, 60, 104)
    found = beats(np.rint(axes), 104, "imu")
    assert {beat.channel for beat in found} == {4}
    assert len(found) >= np.sum(times_s > 15) - 1
    assert np.allclose([beat.interval_ms for beat in found], 830, atol=4)


def test_intervals_are_finer_than_a_sample():
    times_s = 0.5 + np.cumsum(0.8 + 0.03 * np.sin(np.arange(70)))
    found = beats(np.rint(knocks(times_s, 58, 52) + noise(58 * 52, 10)), 52, "imu")
    found = [beat for beat in found if beat.interval_ms]
    assert len(found) > 45
    ends = [np.abs(times_s - beat.t_ms / 1000).argmin() for beat in found]
    errors_ms = [b.interval_ms for b in found] - 1000 * np.diff(times_s, prepend=0)[ends]
    assert np.abs(errors_ms).max() < 0.2 * 1000 / 52


def test_a_premature_beat_survives():
    times_s = np.arange(0.5, 60, 0.9)
    times_s[40] -= 0.3
    found = beats(np.rint(knocks(times_s, 60, 104) + noise(60 * 104, 20)), 104, "imu")
    assert min(abs(beat.t_ms / 1000 - times_s[40]) for beat in found) < 0.06


def test_the_j_wave_grows_with_the_signal():
    wave = knocks(np.arange(0.5, 40, 0.9), 40, 104) + noise(40 * 104, 10)
    small, large = (beats(np.rint(wave * gain), 104, "imu") for gain in (1, 3))
    for field in ("amplitude", "slope"):
        sizes = [np.median([getattr(beat, field) for beat in found]) for found in (small, large)]
        assert sizes[1] / sizes[0] == pytest.approx(3, rel=0.05)


@pytest.fixture(scope="module")
def ringing():
    """Knocks at 62 a minute through a mattress that rings at about three times that."""
    made = simulate(
        "piezo", seconds=120, rate_hz=125, channels=1, heart_rate=62, baseline_modulation=0
    )
    heart = made.samples[:, 0] - made.samples[0, 0]
    return np.rint(signal.lfilter(*signal.iirpeak(3.3, 4, fs=125), heart))


def test_a_ringing_mattress_does_not_multiply_the_rate(ringing):
    rates = [e.heart_rate for e in process(ringing, 125, "piezo") if e.kind == "status"]
    known = np.array([rate for rate in rates if rate])
    assert len(known) > 100
    assert np.abs(known / 62 - 1).max() < 0.1


def test_whitening_flattens_the_ring_and_the_period_is_the_beats(ringing):
    plan = design("piezo", 125, 1)
    bus = reference.run(plan, to_counts(ringing), check_bounds=True)
    out = {step.name: bus.signals.get(step.output.at) for step in plan.steps}

    def ringing_share(wave):
        """How much a signal resembles itself, inverted, half a ring later."""
        return -np.corrcoef(wave[:-8, 0], wave[8:, 0])[0, 1]

    assert ringing_share(out["whiten"]) < 0.6 * ringing_share(out["normalise"])
    assert np.median(out["period"][:, 0]) / 62.5 == pytest.approx(60 / 62, rel=0.04)
