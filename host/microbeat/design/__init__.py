"""The designer: from a profile, a rate and a channel count to a plan of integers.

Each module of a family that has a `design(builder, options)` is a kind that a profile can name.
"""

import math
import os
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from numbers import Real
from typing import Any

from microbeat.declarations.names import host_module, modules_in, own_name
from microbeat.design.builder import Builder
from microbeat.design.filters import condition, repair, resample
from microbeat.errors import InputError, ProfileError
from microbeat.options import Options
from microbeat.plan import Plan, Signal, Table
from microbeat.profiles import MAX_RATE_HZ, Profile, load_profile

__all__ = ["design"]

_Designer = Callable[[Builder, Options], Signal | Table]


def design(profile: str | os.PathLike[str] | Profile, rate_hz: float, channels: int) -> Plan:
    """The plan for a profile, or a ProfileError that says what cannot be met."""
    loaded = load_profile(profile)
    if isinstance(rate_hz, bool) or not isinstance(rate_hz, Real):
        raise InputError(f"the sample rate must be a number of hertz, not {rate_hz!r}")
    if not 0 < float(rate_hz) <= MAX_RATE_HZ:
        raise InputError(
            f"a sample rate of {float(rate_hz):g} Hz is impossible: "
            f"it must be above 0 and at most {MAX_RATE_HZ:g} Hz"
        )
    if float(rate_hz) < loaded.min_rate_hz:
        raise ProfileError(
            f"a sample rate of {float(rate_hz):g} Hz is too low for the band of profile "
            f"{loaded.name}, which needs at least {loaded.min_rate_hz:g} Hz"
        )
    if not loaded.min_channels <= channels <= loaded.max_channels:
        least, most = loaded.min_channels, loaded.max_channels
        takes = f"{least} to {most}" if least < most else str(most)
        raise ProfileError(
            f"profile {loaded.name} takes {takes} channel{'s' * (most > 1)}, not {channels}"
        )
    return _design(loaded, float(rate_hz), int(channels))


@lru_cache(maxsize=128)
def _design(profile: Profile, rate_hz: float, channels: int) -> Plan:
    builder = new_builder(profile, rate_hz, channels)
    for number, values in enumerate(profile.stages, 1):
        add_stage(builder, profile.name, values, last=number == len(profile.stages))
    steps = tuple(builder.steps)
    return Plan(profile.name, rate_hz, channels, builder.hop, builder.bus_words, steps)


def new_builder(profile: Profile, rate_hz: float, channels: int) -> Builder:
    """A builder that holds the profile's first step, which conditions the input."""
    builder = Builder(
        rate_hz, channels, _hop(profile, rate_hz), profile.heart_rate, profile.breath_rate
    )
    builder.begin("input", Options({}, f"profile {profile.name}"))
    builder.streams["input"] = (
        repair.add(builder, profile.sharp_peaks) if profile.repair else condition.add(builder)
    )
    return builder


def add_stage(builder: Builder, profile_name: str, values: Mapping[str, Any], last: bool) -> None:
    """Design one [[stage]] table."""
    number = len(builder.streams)
    options = Options(values, f"profile {profile_name}, stage {number}")
    kind = options.text("kind")
    name = options.text("name", kind if kind not in builder.streams else f"{kind}_{number}")
    if name in builder.streams or not re.fullmatch(r"[\w-]{1,40}", name):
        raise options.error(f"the name {name[:40]!r} is taken, or is not one word")
    options.where = f"profile {profile_name} at {builder.rate_hz:g} Hz, stage {name}"
    if (kind == "report") != last:
        raise options.error("the last stage, and no other, must be of kind `report`")
    designer = _designer(kind, options)
    builder.begin(name, options, kind)
    builder.streams[name] = designer(builder, options)
    if options.declared and (asked := options.undeclared_keys() - {"kind", "name"}):
        raise TypeError(f"{kind} reads {', '.join(asked)}, which it does not declare")
    options.refuse_unknown_keys()


def _hop(profile: Profile, rate_hz: float) -> int:
    """Near `hop_s`, and a multiple of the first decimation so that no stage has a phase."""
    factor = 1
    for number, values in enumerate(profile.stages, 1):
        if values.get("kind") == "resample":
            options = Options(values, f"profile {profile.name}, stage {number}")
            factor = resample.whole_factor(rate_hz / resample.least_rate_hz(options))
            break
    frames = rate_hz / factor * profile.hop_s
    # A multiple of four leaves slower branches a choice of whole factors.
    hop = factor * (4 * math.floor(frames / 4 + 0.5) if frames >= 6 else max(1, round(frames)))
    if hop > rate_hz:
        raise ProfileError(f"profile {profile.name}: at {rate_hz:g} Hz a hop would last over 1 s")
    return hop


def _designer(kind: str, options: Options) -> _Designer:
    modules = sorted(modules_in("design"))

    def find(name: str) -> _Designer | None:
        return getattr(host_module("design", name), "design", None)

    found = find(kind) if own_name(kind) in modules else None
    if found is None:
        raise options.error(
            f"unknown kind {kind[:40]!r}; there are: {', '.join(filter(find, modules))}"
        )
    return found
