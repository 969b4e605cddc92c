"""Random profiles, built from the declarations, and the check that each must pass.

Half are grown stage by stage. The others are shipped ones with a few changes, because chance alone
seldom wires the longer chains. Hypothesis supplies the `random`, and so can shrink them.
"""

import copy
import json
import math
from typing import NamedTuple

from microbeat import reference
from microbeat.declarations import declaration, declared_names
from microbeat.declarations.names import own_name
from microbeat.design import add_stage, design, new_builder
from microbeat.design.builder import unfit
from microbeat.errors import ProfileError
from microbeat.parity.cases import FAULTS, Case
from microbeat.profiles import parse_profile, profile_names, shipped_versions
from tests.device.proof.instrumented import Audit, excesses, records_in

KINDS = [name for name in declared_names() if declaration(name).inputs and name != "report"]
_SHIPPED = [profile for name in profile_names() for profile in shipped_versions(name)]
_RATES_HZ = (100, 50, 60, 25, 40, 104, 125, 172.16, 250, 10, 3, 500)
_SIGNALS = ("piezo", "pulse", "ecg", "breath")
_HOPS_S = (0.25, 0.25, 0.25, 0.5, 0.6, 0.1, 0.05, 0.02)
_HEART_RATES = ([20, 330], [20, 21], [329, 330], [40, 120], [90, 240])
_BREATH_RATES = ([2, 120], [2, 3], [119, 120], [6, 30], [25, 90])
_TRIES = 8
# The device code runs in CPython with every operation watched, so a recording must be short.
_MOST_SECONDS = 24
_MOST_SAMPLES = 5000


class Drawn(NamedTuple):
    text: str
    case: Case


def _chance(random, percent):
    """False is the simpler outcome, and the one that Hypothesis shrinks to."""
    return random.randrange(100) >= 100 - percent


def _value(random, entry):
    """Within an option's limits or at one, and seldom beyond."""
    if _chance(random, 1):
        return random.choice(["many", True, -1, 0, 0.5, 10**9, [1]])
    if "flag" in entry or "choice" in entry:
        return random.choice(entry.get("choice", [False, True]))
    least, most = entry.get("number") or entry["whole"]
    if _chance(random, 3):
        step = 1 if "whole" in entry else 0.001
        return random.choice([least - step, most + step])
    if _chance(random, 35):
        return random.choice([least, most])
    share = random.randrange(101) / 100
    if least >= 0:  # Most limits span decades, and the small values are the useful ones.
        low = least or most / 1000
        value = low * (most / low) ** share
    else:
        value = least + share * (most - least)
    return round(value) if "whole" in entry else round(value, 3)


def _stage(random, kind, name, builder):
    declared = declaration(kind)
    stage = {"kind": kind, "name": name}
    for key, entry in declared.inputs.items():
        streams = builder.streams.items()
        fitting = [each for each, at in streams if not unfit(builder.written[at.at], entry)]
        if entry.get("optional") and not (fitting and _chance(random, 60)):
            continue
        names = fitting if fitting and not _chance(random, 4) else list(builder.streams)
        stage[key] = random.choice(names) if _chance(random, 35) else names[-1]
    for key, entry in declared.options.items():
        needed = "default" not in entry and "flag" not in entry and not entry.get("optional")
        if needed or _chance(random, 45):
            stage[key] = _value(random, entry)
    return stage


def _with(builder, stage):
    """The builder after one more stage, or None if it refuses that."""
    after = copy.copy(builder)
    for name, held in vars(builder).items():
        setattr(after, name, copy.copy(held) if isinstance(held, list | dict) else held)
    try:
        add_stage(after, "drawn", stage, last=stage["kind"] == "report")
    except ProfileError:
        return None
    return after


def _grown(random, head, rate_hz, channels):
    stages = []
    if not _chance(random, 30):
        stages.append({"kind": "resample", "rate_hz": random.choice([50, 100, 25, 60, 10])})
    try:
        # Only a first `resample` matters to the hop.
        start = parse_profile(as_toml(head, stages or [{"kind": "report"}]), "drawn")
        builder = new_builder(start, rate_hz, channels)
    except ProfileError:
        return [*stages, {"kind": "report"}]
    builder = (stages and _with(builder, stages[0])) or builder
    wanted = random.randrange(1, 7)
    for number in range(1, 16):
        detectors = [each for each in builder.written.values() if each.carries == "mark"]
        kinds = ["report"] if number == 15 or (number > wanted and detectors) else KINDS
        for _ in range(_TRIES):
            ready = [kind for kind in kinds if _has_inputs(kind, builder)] or kinds
            stage = _stage(random, random.choice(ready), f"s{number}", builder)
            if after := _with(builder, stage):
                stages.append(stage)
                builder = after
                break
            if _chance(random, 1):
                return [*stages, stage, {"kind": "report"}]
        if kinds == ["report"]:
            return stages if after else [*stages, stage]
    raise AssertionError("the last round adds the report")


def _has_inputs(kind, builder):
    written = [builder.written[stream.at] for stream in builder.streams.values()]
    return all(
        entry.get("optional") or any(not unfit(each, entry) for each in written)
        for entry in declaration(kind).inputs.values()
    )


def _changed(random, stages):
    stages = [dict(stage) for stage in stages]
    for number in range(random.randrange(1, 4)):
        at = random.randrange(len(stages))
        stage, declared = stages[at], declaration(stages[at]["kind"])
        earlier = ["input", *(each.get("name", each["kind"]) for each in stages[:at])]
        change = random.randrange(10)
        if change < 5 and declared.options:
            key = random.choice(list(declared.options))
            stage[key] = _value(random, declared.options[key])
        elif change < 7:
            stage[random.choice(list(declared.inputs))] = random.choice(earlier)
        elif change < 8 and at + 1 < len(stages):
            del stages[at]
        else:
            filters = [kind for kind in KINDS if list(declaration(kind).inputs) == ["input"]]
            kind = random.choice(filters)
            options = declaration(kind).options.items()
            new = {
                k: _value(random, v)
                for k, v in options
                if "default" not in v or _chance(random, 30)
            }
            stages.insert(at, {"kind": kind, "name": f"new{number}", **new})
    return stages


def as_toml(head, stages):
    tables = [head, *stages]
    return "\n[[stage]]\n".join(
        "".join(f"{key} = {json.dumps(value)}\n" for key, value in table.items())
        for table in tables
    )


def draw(random):
    head = {"version": 1, "hop_s": random.choice(_HOPS_S), "signal": random.choice(_SIGNALS)}
    channels = random.randrange(3, 9) if _chance(random, 20) else random.randrange(1, 3)
    rate_hz = random.choice(_RATES_HZ)
    for key, ranges in (("heart_rate", _HEART_RATES), ("breath_rate", _BREATH_RATES)):
        if _chance(random, 30):
            head[key] = random.choice(ranges)
    if _chance(random, 50):
        head |= {"repair": True, "sharp_peaks": _chance(random, 30)}
    shipped = random.choice(_SHIPPED) if _chance(random, 50) else None
    if shipped and not _chance(random, 15):
        channels = min(max(channels, shipped.min_channels), shipped.max_channels)
        rate_hz = max(rate_hz, shipped.min_rate_hz)
        head["signal"] = shipped.signal
    head["min_channels"] = channels
    stages = (
        _changed(random, shipped.stages) if shipped else _grown(random, head, rate_hz, channels)
    )
    seconds = min(_MOST_SECONDS, math.ceil(_MOST_SAMPLES / (rate_hz * channels)) + 4)
    faults = tuple(
        (random.choice(FAULTS), random.randrange(40, 100) / 100, random.choice([0.03, 0.5, 3]))
        for _ in range(random.randrange(3))
    )
    swing_bits = random.choice([12, 25, 18, 5])
    case = Case(rate_hz, channels, seconds, random.randrange(1000), swing_bits, faults)
    return Drawn(as_toml(head, stages), case)


def check(drawn):
    """None for a profile that is refused in one line; else its kinds, and whether it found a beat
    or a breath. Anything but equal events, within all bounds, raises."""
    try:
        profile = parse_profile(drawn.text, "drawn")
        plan = design(profile, drawn.case.rate_hz, drawn.case.channels)
    except ProfileError as error:
        assert "\n" not in str(error)  # noqa: PT017
        return None
    counts = drawn.case.counts(profile)
    wanted = reference.run(plan, counts, check_bounds=True).records
    audit = Audit(plan)
    assert records_in(plan, audit.run(counts)).tolist() == wanted.tolist(), "the events differ"
    assert not excesses(plan, audit), excesses(plan, audit)[0]
    kinds = {own_name(stage["kind"]) for stage in profile.stages}
    return kinds, bool({reference.bus.BEAT, reference.bus.BREATH} & set(wanted[:, 0]))
