"""The suite's seeded inputs. tools/mutate.py runs the same ones against planted faults."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from microbeat.declarations.names import device_sources
from microbeat.design import design
from microbeat.parity.cases import FAULTS, Case, random_case
from microbeat.parity.compare import compare, compare_camera
from microbeat.parity.vector import expect, expect_camera
from microbeat.profiles import load_profile, profile_names
from microbeat.reference.camera import frame_sums
from microbeat.simulate import simulate
from tests.parity import ties
from tests.parity.alone import compare_alone, expect_alone, moments
from tests.parity.variants import VARIANTS

SHIPPED = profile_names()
PROFILES = {profile.name: profile for profile in [*map(load_profile, SHIPPED), *VARIANTS]}
STAGES = {
    stage
    for stage, path in device_sources().items()
    if path.parents[1].name == "stages" and "\ndef step(" in path.read_text(encoding="utf-8")
}
CASES = 8
CASE_S = 100
_SATURATED_S = 1200
_BASE_CASES = 6
_TINY_VIDEOS = 30
_MOST_ALONE = 80
_TEMPLATE_ALONE = 50  # It is ten times slower than the rest.
_SHORT_S = 12


class Check(NamedTuple):
    label: str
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


def stages_of(name):
    profile = PROFILES[name]
    rates_hz = (profile.min_rate_hz, profile.default_rate_hz)
    plans = [design(profile, rate_hz, profile.max_channels) for rate_hz in rates_hz]
    return {stage for plan in plans for stage in plan.stage_names()}


def whole(profile, case, blocks=None, trace=True):
    vector = expect(profile, case.rate_hz, case.counts(profile))

    def run(target):
        return compare(vector, target, blocks=blocks, trace=trace, heap_lock=may_lock(target))

    return Check(f"{profile.name}: {case}", run)


def _full_scale(name):
    """Every fault in turn, on a signal of full scale that the detectors have locked on."""
    profile = PROFILES[name]
    faults = tuple((fault, 0.5 + i / len(FAULTS) / 2, 0.8) for i, fault in enumerate(FAULTS))
    return whole(
        profile, Case(profile.default_rate_hz, min(2, profile.max_channels), 30, 1, 25, faults)
    )


def pipelines(name):
    """Random cases; each fault by itself; and faults so long that every count saturates."""
    profile = PROFILES[name]
    random = np.random.default_rng(list(name.encode()))
    for number in range(CASES if name in SHIPPED else 2):
        case = random_case(profile, CASE_S, random)
        # A trace cuts the blocks that span several hops, so some cases go without.
        yield whole(profile, case, random.integers(1, 3000, 5).tolist(), trace=number % 4 > 0)
    if name not in SHIPPED:
        return
    for fault in FAULTS:
        spans = tuple((fault, start, 2 ** random.uniform(-4, 3)) for start in (0.3, 0.5, 0.7, 0.99))
        case = replace(random_case(profile, CASE_S, random), rate_hz=profile.default_rate_hz)
        yield whole(profile, replace(case, faults=spans))
    for fault in ("flat", "gap"):
        spans = ((fault, 0.05, 0.9 * _SATURATED_S),)
        case = Case(profile.min_rate_hz, profile.min_channels, _SATURATED_S, 1, 12, spans)
        yield whole(profile, case)
    if profile.min_channels > 1:
        spans = (("swapped channels", 0.3, _SATURATED_S / 2),)
        yield whole(profile, replace(case, rate_hz=profile.default_rate_hz, faults=spans))


@cache
def _moments(seconds, cases):
    """By stage, each of its steps in a few cases of every profile."""
    found = defaultdict(list)
    for name, profile in PROFILES.items():
        random = np.random.default_rng([1, *name.encode()])
        for number in range(cases if name in SHIPPED else cases // 3):
            case = random_case(profile, seconds, random)
            rate_hz = min(case.rate_hz, profile.default_rate_hz)
            case = replace(
                case, rate_hz=rate_hz, channels=case.channels if number else profile.max_channels
            )
            plan = design(profile, case.rate_hz, case.channels)
            for moment in moments(plan, case.counts(profile)):
                found[moment.step.stage].append((profile, moment))
    return found


def _alone(profile, moment, label, **options):
    inputs, vector = expect_alone(profile, moment)
    label = f"step {moment.step.name} of {profile.name} alone, {label}"
    return Check(label, partial(compare_alone, inputs, vector, **options))


def alone(stage, seeds=None):
    """The stage by itself, on inputs that are full of ties. More comparisons get more checks."""
    numbers, comparisons = ties.constants(stage)
    steps = _moments(2 * CASE_S, _BASE_CASES)[stage]
    count = _TEMPLATE_ALONE if stage == "template" else min(4 + 4 * comparisons, _MOST_ALONE)
    for seed in seeds or range(count if steps else 0):
        random = np.random.default_rng([seed, *stage.encode()])
        profile, moment = steps[seed * 101 % len(steps)]  # A prime, to visit every profile soon.
        yield _alone(profile, ties.distorted(moment, numbers, random), f"seed {seed}")


def alone_at_the_bounds(stage):
    """For bytecode: only it checks an index, and only on 32 bits does a wide value allocate."""
    random = np.random.default_rng(list(stage.encode()))
    for profile, moment in _moments(_SHORT_S, 1)[stage][-2:]:
        yield _alone(profile, ties.at_the_bounds(moment, random), "at the bounds", heap_lock=True)


def _video(label, frames, rate_hz):
    vector = expect_camera(frames.astype(np.uint8), rate_hz)
    return Check(label, partial(compare_camera, vector, heap_lock=True))


def in_bytecode(name):
    return videos()[-2] if name == "camera" else _full_scale(name)


@cache
def videos():
    return list(_videos())


def _videos():
    random = np.random.default_rng(0)
    for seed in range(_TINY_VIDEOS):
        # A few pixels that hold, sway and flicker by a few greys: sums tie all the time.
        count, pixels = 6000, int(random.integers(1, 5))
        held = np.arange(count) // random.integers(20, 200)
        scenes = random.integers(0, random.integers(2, 30), (count, pixels))[held]
        sway = np.sin(np.arange(count) / random.uniform(2, 20))[:, None] * random.integers(0, 12)
        flicker = np.arange(count)[:, None] % 2 * random.integers(0, 6, (count, pixels))[held]
        frames = 20 + scenes + sway * random.uniform(-1, 1, pixels) + flicker
        yield _video(f"tiny video {seed}", frames[:, None], [3, 3, 13][seed % 3])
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
        yield _video(f"video {seed}", frames, rate_hz)
