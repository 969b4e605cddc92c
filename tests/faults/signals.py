"""Synthetic input for each shipped profile, and ways to judge the events that it gives."""

from dataclasses import replace

import numpy as np

from microbeat import process
from microbeat.profiles import load_profile, profile_names
from microbeat.reference.camera import frame_sums
from microbeat.simulate import simulate

# The simulator's kind and a usual sample rate. A new profile fails these tests until it is here.
SENSORS = {
    "ecg": ("ecg", 250),
    "pulse": ("pulse", 100),
    "piezo": ("piezo", 250),
    "piezo-seat": ("piezo", 250),
    "imu": ("imu", 104),
    "speckle": ("speckle", 53),
    "breath": ("breath", 50),
}
PROFILES = list(profile_names())
WITH_HEART = [name for name in PROFILES if name != "breath"]
WITH_BREATH = [name for name in PROFILES if name != "ecg"]
WITH_APNOEA = [name for name in WITH_BREATH if name != "pulse"]
WITH_TEMPLATE = [name for name in PROFILES if name in ("piezo", "piezo-seat", "imu")]

RECOVERY_S = 10
# Beats this close to the end may be cut short.
TAIL_S = 1.5


def record(profile, seconds, **options):
    """A simulation whose samples are float columns, ready to be spoiled."""
    kind, rate_hz = SENSORS[profile]
    made = simulate(kind, seconds=seconds, **{"rate_hz": rate_hz, **options})
    columns = frame_sums(made.samples, made.rate_hz) if kind == "speckle" else made.samples
    return replace(made, samples=columns.astype(float))


def run(profile, made, samples=None):
    return process(made.samples if samples is None else samples, made.rate_hz, profile)


def for_generator(profile):
    """The profile without its test for machines, as a signal generator needs it."""
    loaded = load_profile(profile)
    off = {"beat_size": {"machines": False}}
    stages = tuple({**stage, **off.get(stage["kind"], {})} for stage in loaded.stages)
    return replace(loaded, name=f"{profile}, for a generator", stages=stages)


def at(made, seconds):
    return round(seconds * made.rate_hz)


def select(events, kind, start_s=0.0, end_s=np.inf):
    return [e for e in events if e.kind == kind and start_s <= e.t_ms / 1000 < end_s]


def times_s(events, kind="beat", start_s=0.0, end_s=np.inf):
    return np.array([e.t_ms / 1000 for e in select(events, kind, start_s, end_s)])


def rates(events, field="heart_rate", start_s=0.0, end_s=np.inf):
    """One rate for each status, NaN where it is unknown."""
    return np.array([getattr(e, field) for e in select(events, "status", start_s, end_s)], float)


def offsets_s(found_s, true_s):
    """How far each found time lies from the nearest true one."""
    return found_s - true_s[np.abs(found_s[:, None] - true_s).argmin(axis=1)]


def interval_errors(events, kind, true_s, start_s=0.0):
    """The relative error of each interval given, against the true one that holds its middle."""
    given = [e for e in select(events, kind, start_s) if e.interval_ms]
    lengths_s = np.array([e.interval_ms for e in given]) / 1000
    which = np.searchsorted(true_s, [(e.t_ms - e.interval_ms / 2) / 1000 for e in given]) - 1
    inside = (which >= 0) & (which < len(true_s) - 1)
    return np.abs(lengths_s[inside] / np.diff(true_s)[which[inside]] - 1)


def assert_tracks(events, made, start_s, end_s=None):
    """Each true beat in the span is found once, all at one delay, and nothing else is."""
    end_s = (len(made.samples) / made.rate_hz if end_s is None else end_s) - TAIL_S
    found = times_s(events, "beat", start_s - 0.5, end_s + 0.5)
    assert len(found), f"no beat between {start_s} and {end_s} s"
    # A template may sit on any wave of the beat.
    found = found - np.median(offsets_s(found, made.beats_s))
    true = made.beats_s[(made.beats_s > start_s) & (made.beats_s < end_s)]
    missed = true[np.abs(offsets_s(true, found)) > 0.075]
    assert not len(missed), f"missed the beats at {missed.round(2)} s"
    found = found[(found > true[0] - 0.075) & (found < true[-1] + 0.075)]
    assert len(found) == len(true), f"{len(found)} beats found for {len(true)}"


def assert_rate(events, field, true_rate, start_s=0.0, end_s=np.inf, known=0.9):
    """The rate is known for a share of the span, and is within 15 % whenever it is known."""
    given = rates(events, field, start_s, end_s)
    wrong = given[np.abs(given / true_rate - 1) > 0.15]
    assert not len(wrong), f"{field} {wrong} for a true {true_rate}"
    assert np.isfinite(given).mean() >= known, f"{field} is unknown too often: {given}"


def assert_recovers(profile, events, made, fault_ends_s):
    """Beats are right within 10 s. A profile without beats gives its rate within 30 s."""
    if profile in WITH_HEART:
        assert_tracks(events, made, fault_ends_s + RECOVERY_S)
        assert_rate(events, "heart_rate", 66, known=0)
        assert_rate(events, "heart_rate", 66, fault_ends_s + 1.5 * RECOVERY_S)
    else:
        assert_rate(events, "breath_rate", 15, fault_ends_s + 3 * RECOVERY_S)
