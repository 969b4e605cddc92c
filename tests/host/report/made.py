"""Synthetic recordings for the report's tests."""

from dataclasses import replace

import numpy as np

from microbeat.analysis import events_from_times
from microbeat.events import Event
from microbeat.profiles import load_profile
from microbeat.readers import Recording
from microbeat.simulate import simulate

ODD_NAMES = (
    "</script><img src=x onerror=window.ran=1>",
    '<a href="x">=1+1</a> & <b>%{x}</b>',
)


def simulated(kind, columns=("a", "b", "c", "d", "e", "f"), **options):
    made = simulate(kind, **{"seconds": 180, "rate_hz": 100} | options)
    names = tuple(columns[: made.samples.shape[1]])
    return made, Recording(made.samples, made.rate_hz, names, (), load_profile(kind))


def capture(events):
    """As a board's capture without raw samples reads."""
    return Recording(np.empty((0, 1)), 100, (), (), captured=tuple(events))


def night(hours=8, rate_hz=160, channels=2):
    """A spike each beat, with its events. The sleeper moves and pauses once in 20 minutes."""
    seconds = round(3600 * hours)
    steady = np.arange(1, seconds - 1, 0.9)
    beats_s = steady + 0.02 * np.sin(2 * np.pi * 0.25 * steady) + 20 * np.sin(steady / 900) ** 2
    beats_s = beats_s[beats_s < seconds - 1]
    moves = [(start, start + 20) for start in range(600, seconds, 1200)]
    samples = np.resize(
        100 * np.sin(2 * np.pi * np.arange(4 * rate_hz) / 4 / rate_hz), seconds * rate_hz
    )
    samples = samples.astype(np.int16)
    samples[(beats_s * rate_hz).round().astype(int)] += 1000
    events = [
        replace(e, amplitude=1000 + k % 7)
        for k, e in enumerate(events_from_times(beats_s, excluded_s=moves))
    ]
    events += events_from_times(range(1, seconds, 4), "breath")
    events += [Event("apnoea", 1000.0 * (start + 300), duration_ms=15_000) for start, _ in moves]
    events += [
        Event("status", 1000.0 * t, state="motion")
        if 600 <= t % 1200 <= 620
        else Event("status", 1000.0 * t, heart_rate=66.7, breath_rate=15.0, state="ok")
        for t in range(1, seconds)
    ]
    return Recording(
        np.tile(samples[:, None], channels), rate_hz, ("left", "right")[:channels], ()
    ), events
