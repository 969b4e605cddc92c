"""--heart-rate and --breath-rate, which every command with --profile takes."""

import argparse
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from microbeat.errors import InputError
from microbeat.profiles import WIDEST_RANGES, Profile, Range, check_range, load_profile

if TYPE_CHECKING:
    from microbeat.readers import Recording


def add_arguments(parser: "argparse._ActionsContainer") -> None:
    for key, (least, most) in WIDEST_RANGES.items():
        parser.add_argument(
            _flag(key),
            metavar="LOW-HIGH",
            type=partial(_parse, key),
            help=f"a minute, within {least}-{most}; others are withheld (default: the profile's)",
        )


def given(args: argparse.Namespace) -> dict[str, Range]:
    return {key: span for key in WIDEST_RANGES if (span := getattr(args, key, None))}


def as_flags(args: argparse.Namespace) -> str:
    """For a command that is suggested next."""
    return "".join(f" {_flag(key)} {low:g}-{high:g}" for key, (low, high) in given(args).items())


def profile(name: str | Profile, args: argparse.Namespace) -> Profile:
    return load_profile(name, **given(args))


def applied(recording: "Recording", args: argparse.Namespace) -> "Recording":
    """The recording, with the ranges in its profile."""
    if not given(args):
        return recording
    if recording.captured is not None and not len(recording.samples):
        raise InputError("the capture holds no samples, so a range cannot change its events")
    return replace(recording, profile=recording.profile and profile(recording.profile, args))


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _parse(key: str, text: str) -> Range:
    try:
        return check_range(key, [float(part) for part in text.split("-")])
    except ValueError:
        least, most = WIDEST_RANGES[key]
        raise argparse.ArgumentTypeError(
            f"{text!r} is not LOW-HIGH, a minute, within {least}-{most}"
        ) from None
