"""The camera and the `speckle` profile, on synthetic frames."""

import numpy as np
import pytest

from microbeat import process, targets
from microbeat.errors import InputError
from microbeat.reference.camera import frame_sums, thinned
from microbeat.simulate import simulate
from tests.faults.signals import assert_rate, rates, select

RATE_HZ = 53
# Milagro et al.: 3 minutes at rest, a minute at each of five paces, then holds of 10 s.
PACES_HZ = (0.5, 0.4, 0.3, 0.2, 0.15)
PROTOCOL = [(180, 14)] + [
    (180 + 60 * minute + edge_s, 60 * hz)
    for minute, hz in enumerate(PACES_HZ)
    for edge_s in (0, 60)
]


def film(seconds, **options):
    return simulate("speckle", seconds=seconds, rate_hz=RATE_HZ, **options)


def protocol_errors(seed):
    """Mean heart rate error in bpm, mean breath rate error in Hz, and the share with both."""
    heart_rate = [(0, 55 + 8 * seed), (180, 58 + 8 * seed), (300, 66 + 8 * seed), (480, 60)]
    made = film(480, heart_rate=heart_rate, breath_rate=PROTOCOL, seed=seed)
    events = process(made.samples, RATE_HZ, "speckle")
    when_s = np.array([e.t_ms / 1000 for e in select(events, "status", 30)])
    # The paper's reference is the median of 20 beats too, but centred, which a board cannot match.
    nearest = np.searchsorted(made.beats_s, when_s)
    true_bpm = [60 / np.median(np.diff(made.beats_s[i - 10 : i + 11])) for i in nearest]
    true_hz = np.interp(when_s, made.breaths_s[1:], 1 / np.diff(made.breaths_s))
    heart = np.abs(rates(events, "heart_rate", 30) - true_bpm)
    breath = np.abs(rates(events, "breath_rate", 30) / 60 - true_hz)
    return np.nanmean(heart), np.nanmean(breath), np.isfinite(heart + breath).mean()


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_protocol_gives_less_than_its_errors(seed):
    heart_bpm, breath_hz, known = protocol_errors(seed)
    assert heart_bpm < 1.63
    assert breath_hz < 0.03
    assert known > 0.9


@pytest.mark.parametrize("seed", range(3))
def test_the_papers_holds_are_apnoeas_and_the_heart_goes_on(seed):
    made = film(170, apnoeas=[(40 + 30 * i, 10) for i in range(4)], seed=seed)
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
