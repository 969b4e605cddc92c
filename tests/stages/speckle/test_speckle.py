"""The camera and the `speckle` profile, on synthetic frames."""

import numpy as np
import pytest

from microbeat import process, targets
from microbeat.errors import InputError
from microbeat.reference.camera import frame_sums, thinned
from microbeat.simulate import simulate
from tests.faults.signals import assert_rate, select
from tools.measure_speckle import HOLDS, RATE_HZ, rate_errors


def film(seconds, **options):
    return simulate("speckle", seconds=seconds, rate_hz=RATE_HZ, **options)


@pytest.mark.parametrize("person", range(2))
def test_the_papers_protocol_gives_less_than_its_errors(person):
    for errors in rate_errors(person).values():
        assert errors.heart_bpm < 1.63
        assert errors.breath_hz < 0.03
        assert errors.known_pct > 90


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_holds_are_apnoeas_and_the_heart_goes_on(seed):
    made = film(170, apnoeas=HOLDS, seed=seed)
    events = process(made.samples, RATE_HZ, "speckle")
    starts_s = [e.t_ms / 1000 for e in select(events, "apnoea")]
    assert starts_s == pytest.approx([start_s for start_s, _ in made.apnoeas_s], abs=4)
    assert_rate(events, "heart_rate", 66, start_s=10, known=1)


@pytest.mark.parametrize("depth", [2, 5, 20])
@pytest.mark.parametrize("seed", range(6))
def test_breathing_is_not_doubled_wherever_the_first_frame_falls(seed, depth):
    made = film(70, baseline_modulation=depth, seed=seed)
    assert_rate(process(made.samples, RATE_HZ, "speckle"), "breath_rate", 15, known=0.5)


def test_fast_deep_breathing_is_not_taken_for_the_heart():
    made = film(60, heart_rate=80, breath_rate=30, baseline_modulation=30)
    assert_rate(process(made.samples, RATE_HZ, "speckle"), "heart_rate", 80, known=0.7)


def test_the_sums_are_the_papers_until_the_first_renewal():
    frames = film(4).samples
    wide = frames.astype(int)
    sums = frame_sums(frames, RATE_HZ)
    assert np.array_equal(sums[1:, 0], np.abs(np.diff(wide, axis=0)).sum(axis=(1, 2)))
    assert np.array_equal(sums[:, 1], np.abs(wide - wide[0]).sum(axis=(1, 2)))


def test_large_frames_are_thinned_and_still_work():
    frames = film(14).samples.repeat(6, axis=1).repeat(8, axis=2)
    assert thinned(frames).shape == (len(frames), 96 * 128)
    assert_rate(process(frames, RATE_HZ, "speckle"), "heart_rate", 66, start_s=10)


def test_frames_that_are_not_bytes_are_refused():
    with pytest.raises(InputError, match="uint8"):
        frame_sums(np.zeros((10, 4, 4)))


def drifting():
    """Full-contrast frames that keep moving away, which drives the level to its limit."""
    scenes = np.random.default_rng(0).integers(0, 2, (24, 128, 128), np.uint8) * 255
    return np.stack([scenes[n // 64] if n % 64 < 63 else scenes[0] for n in range(1536)])


def eventful():
    options = {"movements": [(50, 3)], "apnoeas": [(90, 25)], "absences": [(150, 30)]}
    return simulate("speckle", seconds=300, rate_hz=12, frame_size=9, **options).samples


@pytest.mark.parametrize(("make", "rate_hz"), [(eventful, 12), (eventful, 3.5), (drifting, 1)])
def test_the_device_camera_equals_the_reference(unix, make, rate_hz):
    frames = make()
    got = targets.frame_sums(frames, rate_hz, "micropython")
    assert np.array_equal(got, frame_sums(frames, rate_hz))
    assert np.abs(got).max() < 2**24
