import numpy as np
import pytest

from microbeat.errors import InputError
from microbeat.simulate import KINDS, MACHINES, simulate


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_fixes_the_samples(kind):
    same, again, other = (simulate(kind, seconds=5, rate_hz=53, seed=s) for s in (1, 1, 2))
    assert np.array_equal(same.samples, again.samples)
    assert not np.array_equal(same.samples, other.samples)
    assert len(same.samples) == 265
    assert same.samples.dtype == (np.uint8 if kind == "speckle" else np.int32)


def test_every_sensor_watches_the_same_body():
    made = [simulate(kind, seconds=20, rate_hz=50, seed=3) for kind in KINDS]
    assert all(np.array_equal(one.beats_s, made[0].beats_s) for one in made)
    assert all(np.array_equal(one.breaths_s, made[0].breaths_s) for one in made)


@pytest.mark.parametrize(("kind", "order"), [("ecg", 0), ("piezo", 0), ("imu", 0), ("pulse", 1)])
def test_true_beats_lie_on_the_main_wave(kind, order):
    made = simulate(kind, seconds=20, rate_hz=1000, noise=0, baseline_modulation=0, amplitude=1e6)
    wave = np.diff(made.samples[:, 0], order)
    beats = np.rint(1000 * made.beats_s[1:-1]).astype(int)
    peaks = [np.argmax(wave[beat - 300 : beat + 300]) - 300 for beat in beats]
    assert np.abs(peaks).max() <= 6


def test_true_breaths_lie_on_the_crests_and_none_in_a_hold():
    made = simulate("breath", seconds=90, rate_hz=50, noise=0, apnoeas=[(30, 20)])
    crests = np.rint(50 * made.breaths_s[1:-1]).astype(int)
    belt = made.samples[:, 0]
    assert all(abs(np.argmax(belt[c - 50 : c + 50]) - 50) < 12 for c in crests)
    ((start_s, length_s),) = made.apnoeas_s
    assert 30 <= start_s < 35
    assert length_s == 20
    assert not np.any((made.breaths_s > start_s) & (made.breaths_s < start_s + 20))
    assert np.ptp(belt[round(50 * start_s) : round(50 * (start_s + 20))]) < 0.2 * np.ptp(belt)


def test_rates_follow_their_course():
    made = simulate(
        "ecg", seconds=200, rate_hz=50, heart_rate=[(60, 50), (140, 150)], breath_rate=20
    )
    assert np.sum(made.beats_s < 60) == pytest.approx(50, abs=2)
    assert np.sum(made.beats_s > 140) == pytest.approx(150, abs=3)
    assert len(made.breaths_s) == pytest.approx(200 / 3, abs=2)


def test_sinus_arrhythmia_quickens_the_heart_on_inspiration():
    made = simulate("ecg", seconds=200, rate_hz=50, sinus_arrhythmia=0.1, breath_rate=10)
    intervals = np.diff(made.beats_s)
    at_crests = np.interp(made.breaths_s, made.beats_s[1:] - intervals / 2, intervals)
    assert at_crests.mean() == pytest.approx(0.9 * 60 / 66, rel=0.03)


@pytest.mark.parametrize(
    ("rhythm", "short", "long", "beats"),
    [
        ("paced", 0, 0, 180),
        ("early_beats", 1 / 9, 1 / 9, 180),
        ("bigeminy", 1 / 2, 1 / 2, 180),
        ("dropped_beats", 0, 1 / 8, 160),
        ("fibrillation", 0.28, 0.23, 180),
    ],
)
def test_a_rhythm_has_its_share_of_short_and_long_intervals(rhythm, short, long, beats):
    made = simulate("ecg", seconds=180, rate_hz=50, heart_rate=60, rhythm=rhythm)
    intervals = np.diff(made.beats_s)
    assert np.mean(intervals < 0.8) == pytest.approx(short, rel=0.25)
    assert np.mean(intervals > 1.2) == pytest.approx(long, rel=0.25)
    assert len(made.beats_s) == pytest.approx(beats, abs=3)
    assert (np.ptp(intervals) < 1e-6) == (rhythm == "paced")


@pytest.mark.parametrize("machine", MACHINES)
def test_a_machine_adds_its_wave_and_goes_on_in_an_empty_bed(machine):
    options = {"seconds": 20, "rate_hz": 100, "absences": [(10, 10)], "amplitude": 1000}
    plain = simulate("piezo", **options)
    beside = simulate("piezo", machine=machine, machine_size=2, **options)
    assert np.array_equal(plain.beats_s, beside.beats_s)
    heights = np.abs(beside.samples - plain.samples).reshape(2, 1000, 2).max(axis=1)
    assert np.all((heights > 900) & (heights < 2200))


def test_speckle_has_full_contrast_and_is_scrambled_by_movement():
    frames = simulate("speckle", seconds=20, rate_hz=20, movements=[(8, 3)]).samples.astype(float)
    assert 0.75 < frames[0].std() / frames[0].mean() < 1.1
    likeness = np.corrcoef(frames[[0, 100, 399]].reshape(3, -1))[0]
    assert likeness[1] > 0.8
    assert abs(likeness[2]) < 0.3


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"kind": "radar"}, "the kinds are"),
        ({"channels": 7}, "1 to 4 channels"),
        ({"seconds": 0}, "2 samples"),
        ({"rate_hz": float("nan")}, "2 samples"),
        ({"heart_rate": 0}, "heart_rate must lie"),
        ({"heart_rate": [60, 70, 80]}, "heart_rate must be"),
        ({"breath_rate": [(9, 12), (3, 15)]}, "time order"),
        ({"rhythm": "waltz"}, "the rhythms are"),
        ({"machine": "drill"}, "the machines are"),
        ({"kind": "speckle", "machine": "fan"}, "cannot be added"),
        ({"apnoeas": [30]}, "apnoeas must be"),
    ],
)
def test_bad_arguments_name_their_cause(options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(**{"kind": "piezo", "seconds": 5, "rate_hz": 100, **options})
