"""Synthetic ECGs and pulses built wave by wave, so that a test can place each one."""

import re

import numpy as np

from microbeat import process
from microbeat.paths import PROFILES

RATE_HZ = 250
NARROW_S, WIDE_S = 0.01, 0.03


def clock(seconds, rate_hz=RATE_HZ):
    return np.arange(round(seconds * rate_hz)) / rate_hz


def bumps(times_s, at_s, width_s=NARROW_S, height=1000.0):
    """Gaussians; `height` may be one for each."""
    return (height * np.exp(-0.5 * ((times_s[:, None] - at_s) / width_s) ** 2)).sum(axis=1)


def hiss(size, length, seed=0):
    return np.random.default_rng(seed).normal(0, size, length)


def events(wave, profile, rate_hz=RATE_HZ):
    """The events of a wave with a little noise on it."""
    return process(np.rint(wave + hiss(2, np.shape(wave))), rate_hz, profile)


def matched(found_s, true_s, within_s=0.05):
    """For each true time, whether something was found there."""
    return np.abs(np.subtract.outer(true_s, found_s)).min(axis=-1) < within_s


def with_option(folder, profile, line):
    """A copy of a shipped profile whose detector has one more option."""
    kind = 'kind = "pantompkins"\n'
    path = folder / f"{profile}.toml"
    text = (PROFILES / path.name).read_text(encoding="utf-8")
    text = re.sub(rf"^{line.split()[0]} = .*\n", "", text, flags=re.MULTILINE)
    path.write_text(text.replace(kind, f"{kind}{line}\n"), encoding="utf-8")
    return path
