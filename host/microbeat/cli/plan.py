"""`microbeat plan`: the profiles, or one's steps and the proof that none can overflow."""

import argparse
import json
import math
from typing import TYPE_CHECKING, Any

from microbeat.cli import ranges
from microbeat.cli.columns import columns
from microbeat.errors import InputError
from microbeat.profiles import load_profile, profile_names

if TYPE_CHECKING:
    from microbeat.plan import Plan, Step

EXAMPLE = """
microbeat plan
microbeat plan --profile piezo --rate 250 --channels 2
"""
_FORMAT_VERSION = 1
_WORD_BITS = 30


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-p", "--profile", help="a name or a TOML file; without it, list the profiles"
    )
    ranges.add_arguments(parser)
    parser.add_argument("--rate", type=float, metavar="HZ", help="default: the profile's")
    parser.add_argument("--channels", type=int, metavar="N", help="default: the profile's")
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object, with every bound and word"
    )


def execute(args: argparse.Namespace) -> int:
    if args.profile is None:
        if args.rate is not None or args.channels is not None:
            raise InputError("--rate and --channels need a --profile")
        if ranges.given(args):
            raise InputError("a range needs a --profile")
        print(json.dumps(_profiles(), indent=2) if args.json else _profiles_text())
        return 0
    from microbeat.design import design

    profile = ranges.profile(args.profile, args)
    plan = design(
        profile,
        profile.default_rate_hz if args.rate is None else args.rate,
        profile.default_channels if args.channels is None else args.channels,
    )
    print(json.dumps(_plan(plan), indent=2) if args.json else _plan_text(plan))
    return 0


def _profiles() -> dict[str, dict[str, Any]]:
    fields = (
        "description",
        "min_channels",
        "max_channels",
        "default_channels",
        "min_rate_hz",
        "default_rate_hz",
    )
    profiles = map(load_profile, profile_names())
    return {p.name: {field: getattr(p, field) for field in fields} for p in profiles}


def _profiles_text() -> str:
    rows = [["profile", "channels", "least Hz", "usual Hz", "for"]]
    for p in map(load_profile, profile_names()):
        channels = "-".join(map(str, sorted({p.min_channels, p.max_channels})))
        rates = [f"{p.min_rate_hz:g}", f"{p.default_rate_hz:g}"]
        rows.append([p.name, channels, *rates, p.description])
    return columns(rows, left=5)


def _tightest(step: "Step") -> tuple[str, int]:
    return max(step.bounds.items(), key=lambda item: item[1])


def _headroom_bits(step: "Step") -> float:
    """Rounded down, so that it never claims more than there is."""
    return math.floor(100 * (_WORD_BITS - math.log2(_tightest(step)[1] + 1))) / 100


def _plan(plan: "Plan") -> dict[str, Any]:
    return {
        "version": _FORMAT_VERSION,
        "profile": plan.profile,
        "id": plan.id,
        "rate_hz": plan.rate_hz,
        "channels": plan.channels,
        "hop": plan.hop,
        "steps": [
            {
                "name": step.name,
                "stage": step.stage,
                "summary": step.summary,
                "params": step.params._asdict(),
                "state_words": step.state_words,
                "bounds": dict(step.bounds),
                "headroom_bits": _headroom_bits(step),
            }
            for step in plan.steps
        ],
        "words": plan.words(),
    }


def _plan_text(plan: "Plan") -> str:
    from microbeat.plan import Signal

    chain = [["step", "stage", "output", ""]]
    proof = [["step", "largest value", "at most", "headroom, bits"]]
    words = plan.bus_words
    for step in plan.steps:
        out = step.output
        shape = f"{out.channels} x {out.rate_hz:.5g} Hz" if isinstance(out, Signal) else "table"
        chain.append([step.name, step.stage, shape, step.summary])
        what, bound = _tightest(step)
        proof.append([step.name, what, f"{bound:,}", f"{_headroom_bits(step):.2f}"])
        words += len(step.param_words()) + step.state_words
    return "\n\n".join(
        [
            f"{plan.profile}, {plan.channels} x {plan.rate_hz:g} Hz: plan {plan.id}\n"
            f"A hop is {plan.hop} samples, {1000 * plan.hop / plan.rate_hz:.0f} ms. "
            f"Bus, parameters and state take {4 * words:,} bytes.",
            columns(chain, left=4),
            columns(proof, left=2),
            f"These bounds hold for any input. Headroom counts up to 2^{_WORD_BITS}, "
            "so at 0 a value still fits.",
        ]
    )
