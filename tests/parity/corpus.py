"""The suite's seeded inputs. tools/mutate.py runs the same ones against planted faults."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from microbeat import paths
from microbeat.design import design
from microbeat.parity.cases import FAULTS, Case, random_case
from microbeat.parity.compare import compare, compare_camera
from microbeat.parity.vector import expect, expect_camera
from microbeat.profiles import load_profile, profile_names
from microbeat.reference.camera import frame_sums
from microbeat.simulate import simulate
from tests.parity.injection import compare_injected, expect_injected, places

# The shipped profiles, and some that use the stages and options which those leave out.
PROFILES = {name: name for name in profile_names()} | {
    path.stem: path for path in sorted(Path(__file__).with_name("profiles").glob("*.toml"))
}
STAGES = {
    path.stem
    for path in paths.DEVICE_PACKAGE.glob("stages/*.py")
    if "\ndef step(" in path.read_text(encoding="utf-8")
}
CASES = 12
CASE_S = 100
BYTECODE_SHARE = slice(1, None, 14)
"""Bytecode is too slow for all of a list of checks."""
_SATURATED_S = 1200


class Check(NamedTuple):
    label: str
    modules: frozenset[str]
    run: Callable
    """Takes a target, and returns a Mismatch or None."""


def clean_counts(profile, seconds):
    camera = profile.signal == "speckle"
    samples = simulate(
        profile.signal,
        seconds=seconds,
        rate_hz=profile.default_rate_hz,
        channels=None if camera else profile.default_channels,
    ).samples
    return frame_sums(samples, profile.default_rate_hz) if camera else samples


def may_lock(target):
    """Only the ulab back end allocates, and a board without viper may pick it by itself."""
    return target.backend == "bytecode" or (target.backend != "ulab" and bool(target.runtime.arch))


def _whole(label, profile, case, blocks):
    vector = expect(profile, case.rate_hz, case.counts(profile))

    def run(target):
        return compare(vector, target, blocks=blocks, heap_lock=may_lock(target))

    return Check(f"{label}: {case}", frozenset([*vector.stages, "run_hops", "pipeline"]), run)


def pipelines(name):
    """Random cases; each fault by itself; and silences long enough for every age to saturate."""
    profile = load_profile(PROFILES[name])
    random = np.random.default_rng(list(name.encode()))
    for _ in range(CASES):
        case = random_case(profile, CASE_S, random)
        yield _whole(name, profile, case, random.integers(1, 3000, 5).tolist())
    for fault in FAULTS:
        spans = tuple((fault, start, 2 ** random.uniform(-4, 3)) for start in (0.3, 0.5, 0.7, 0.99))
        case = replace(random_case(profile, CASE_S, random), rate_hz=profile.default_rate_hz)
        yield _whole(name, profile, replace(case, faults=spans), None)
    for fault in ("flat", "gap"):
        spans = ((fault, 0.05, 0.9 * _SATURATED_S),)
        case = Case(profile.min_rate_hz, profile.min_channels, _SATURATED_S, 1, 12, spans)
        yield _whole(name, profile, case, None)


def injections(name):
    profile = load_profile(PROFILES[name])
    random = np.random.default_rng([1, *name.encode()])
    for bits, tiny in ((2, True), (3, False), (5, True)):
        case = random_case(profile, CASE_S, random)
        case = replace(case, rate_hz=profile.default_rate_hz, channels=profile.default_channels)
        counts = case.counts(profile)
        for place in places(design(profile, case.rate_hz, case.channels)):
            vector, cut = expect_injected(profile, case.rate_hz, counts, place, bits, tiny)
            label = f"{name}: {bits} bits after step {place} ({vector.stages[place]}), {case}"
            run = partial(compare_injected, vector, cut, place)
            yield Check(label, frozenset(vector.stages[place + 1 :]), run)


def videos():
    random = np.random.default_rng(0)
    for seed in range(CASES):
        rate_hz = [3, 8, 20, 53, 260][seed % 5]
        frames = simulate(
            "speckle",
            seconds=150 if rate_hz < 60 else 45,
            rate_hz=rate_hz,
            frame_size=int(random.integers(1, 8)),
            movements=[(random.uniform(20, 40), 4)],
            postures=[random.uniform(20, 100)],
            noise=2 ** random.uniform(-10, -4),
            seed=seed,
        ).samples
        # Few greys make ties; black and white make the largest sums.
        frames = [frames, frames >> 5, np.uint8(255) * (frames > np.median(frames))][seed % 3]
        vector = expect_camera(frames, rate_hz)
        run = partial(compare_camera, vector, heap_lock=True)
        yield Check(f"video {seed}", frozenset(["camera", "frame_sums"]), run)
