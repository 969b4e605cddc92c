"""Profiles: TOML files that name stages and give their parameters in hertz and seconds."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from numbers import Real
from pathlib import Path
from typing import Any

from microbeat.errors import InputError, ProfileError
from microbeat.options import Options
from microbeat.paths import PROFILES

FORMAT_VERSION = 1
MAX_RATE_HZ = 2000.0
MAX_CHANNELS = 8
_MAX_BYTES = 1 << 20
_MAX_STAGES = 64

Range = tuple[float, float]
"""The lowest and the highest rate, a minute."""
DEFAULT_RANGES: Mapping[str, Range] = {"heart_rate": (30, 220), "breath_rate": (3, 60)}
WIDEST_RANGES: Mapping[str, Range] = {"heart_rate": (20, 330), "breath_rate": (2, 120)}


@dataclass(frozen=True)
class Profile:
    name: str
    text: str = field(repr=False)
    """The TOML itself, so that a capture can carry a user's own profile."""
    description: str
    min_channels: int
    max_channels: int
    min_rate_hz: float
    default_rate_hz: float
    default_channels: int
    hop_s: float
    signal: str
    """The kind of synthetic signal that suits it, for the demo and the benchmark."""
    column_hints: tuple[str, ...]
    """Words by which a file's columns are recognised as this sensor's."""
    stages: tuple[Mapping[str, Any], ...] = field(compare=False, repr=False)
    heart_rate: Range | None = None
    """None if the profile states no range, as for `breath_rate`."""
    breath_rate: Range | None = None
    repair: bool = False
    sharp_peaks: bool = False


def profile_names() -> list[str]:
    """The profiles that ship with microbeat."""
    return sorted(path.stem for path in PROFILES.glob("*.toml"))


def shipped_versions(name: str) -> list[Profile]:
    """The shipped profile of this name, and then those that earlier releases shipped under it."""
    earlier = [path for path in sorted(PROFILES.glob("earlier/*/*.toml")) if path.stem == name]
    return [_load(each) for each in ([name] if name in profile_names() else []) + earlier]


def load_profile(
    profile: "str | os.PathLike[str] | Profile",
    *,
    heart_rate: Range | None = None,
    breath_rate: Range | None = None,
) -> Profile:
    """Load a shipped profile by name, or a TOML file by path. A range replaces its own."""
    loaded = _load(profile)
    for key, given in (("heart_rate", heart_rate), ("breath_rate", breath_rate)):
        if given is not None and (wanted := check_range(key, given)) != getattr(loaded, key):
            # The range goes into the text, which is all that a capture or a vector keeps.
            text = loaded.text
            if getattr(loaded, key):
                stated = rf"""(?m)^[ \t]*["']?{key}["']?[ \t]*=[ \t]*\[(#.*|[^]#])*\].*\n?"""
                text = re.sub(stated, "", text, count=1)
            loaded = parse_profile(f"{key} = {list(wanted)}\n{text}", loaded.name)
    return loaded


def check_range(key: str, given: Any) -> Range:
    """The range for "heart_rate" or "breath_rate" as two floats, or an InputError."""
    least, most = WIDEST_RANGES[key]
    try:
        low, high = given
    except (TypeError, ValueError):
        low = high = None
    if isinstance(low, Real) and isinstance(high, Real) and least <= low < high <= most:  # type: ignore[operator]
        return float(low), float(high)
    raise InputError(
        f"{key} must be a low and a higher rate between {least} and {most} a minute, "
        f"not {repr(given)[:60]}"
    )


def _load(profile: "str | os.PathLike[str] | Profile") -> Profile:
    if isinstance(profile, Profile):
        return profile
    if not isinstance(profile, str | os.PathLike):
        raise ProfileError(f"a profile is a name or a path, not {type(profile).__name__}")
    names = profile_names()
    path = PROFILES / f"{profile}.toml" if profile in names else Path(profile)
    if not os.path.isfile(path):
        advice = "there is no such file; give another" if path.suffix else "give a TOML file"
        raise ProfileError(
            f"unknown profile {os.fspath(profile)!r}: {advice} or one of {', '.join(names)}"
        )
    try:
        with path.open("rb") as file:
            raw = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise ProfileError(f"cannot read the profile {path}: {error.strerror}") from error
    if len(raw) > _MAX_BYTES:
        raise ProfileError(f"{path} is over 1 MiB, which is no profile")
    encoding = "utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return parse_profile(raw.decode(encoding), path.stem)
    except UnicodeDecodeError as error:
        raise ProfileError(f"the profile {path} is not UTF-8 text (byte {error.start})") from error


@lru_cache(maxsize=32)
def parse_profile(text: str, name: str) -> Profile:
    """Read a profile's TOML. Its stages' options are checked when a plan is designed."""
    try:
        options = Options(tomllib.loads(text), f"profile {name}")
    except (ValueError, RecursionError) as error:
        raise ProfileError(f"profile {name} is not valid TOML: {error}") from error
    version = options.whole("version", 1, 10**6)
    if version > FORMAT_VERSION:
        raise options.error(f"format version {version} needs a newer microbeat")
    min_channels = options.whole("min_channels", 1, MAX_CHANNELS, 1)
    max_channels = options.whole("max_channels", min_channels, MAX_CHANNELS, min_channels)
    profile = Profile(
        name=name,
        text=text,
        description=options.text("description", ""),
        min_channels=min_channels,
        max_channels=max_channels,
        min_rate_hz=options.number("min_rate_hz", 1, MAX_RATE_HZ, 1),
        default_rate_hz=options.number("default_rate_hz", 1, MAX_RATE_HZ, 250),
        default_channels=options.whole(
            "default_channels", min_channels, max_channels, min_channels
        ),
        hop_s=options.number("hop_s", 0.02, 0.6, 0.25),
        signal=options.text("signal", name),
        column_hints=tuple(options.items("column_hints", str, "words")),
        stages=tuple(options.items("stage", dict, "[[stage]] tables")),
        heart_rate=_stated_range(options, "heart_rate"),
        breath_rate=_stated_range(options, "breath_rate"),
        repair=options.flag("repair", False),
        sharp_peaks=options.flag("sharp_peaks", False),
    )
    options.refuse_unknown_keys()
    if not 1 <= len(profile.stages) <= _MAX_STAGES:
        raise options.error(f"it needs 1 to {_MAX_STAGES} [[stage]] tables")
    return profile


def _stated_range(options: Options, key: str) -> Range | None:
    if key not in options:
        return None
    stated = options.items(key, Real, "two rates")
    try:
        return check_range(key, stated)
    except InputError as error:
        raise options.error(str(error)) from None
