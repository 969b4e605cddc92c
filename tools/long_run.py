"""One unbroken synthetic stream through each profile, with every stage's output compared.

python tools/long_run.py --samples 100000000 --profile piezo --rate 1000
"""

import argparse
import sys
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from microbeat.cli.progress import progress_bar
from microbeat.parity.cases import random_case
from microbeat.parity.compare import compare
from microbeat.parity.vector import expect
from microbeat.profiles import Profile, load_profile, profile_names

_PIECE_S = 120
_HARSH = ("noise", "extremes", "square")
_HARSH_EVERY = 5


def long_input(profile: Profile, rate_hz: float, samples: int, seed: int) -> NDArray[np.int32]:
    """Random cases end to end. Each fifth is half full-scale noise, extremes or a square wave."""
    random = np.random.default_rng(seed)
    counts = np.empty((-(-samples // profile.default_channels), profile.default_channels), np.int32)
    at = number = 0
    while at < len(counts):
        case = random_case(profile, _PIECE_S, random)
        case = replace(case, rate_hz=rate_hz, channels=profile.default_channels)
        if number % _HARSH_EVERY == 0:
            harsh = (_HARSH[number // _HARSH_EVERY % len(_HARSH)], 0.25, _PIECE_S / 2)
            case = replace(case, faults=(*case.faults, harsh))
        piece = case.counts(profile)[: len(counts) - at]
        counts[at : at + len(piece)] = piece
        at += len(piece)
        number += 1
    return counts


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10**7, help="a profile, over all channels")
    parser.add_argument("--profile", nargs="+", default=profile_names())
    parser.add_argument("--rate", type=float, metavar="HZ", help="by default, the profile's")
    parser.add_argument("--target", default="micropython")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args(argv)
    failed = False
    for profile in map(load_profile, args.profile):
        rate_hz = args.rate or profile.default_rate_hz
        counts = long_input(profile, rate_hz, args.samples, args.seed)
        vector = expect(profile, rate_hz, counts)
        with progress_bar(profile.name) as progress:
            mismatch = compare(vector, args.target, progress=progress)
        hours = len(counts) / rate_hz / 3600
        size = f"{counts.size:,} samples, {hours:.1f} h, {len(vector.records):,} events"
        print(f"{profile.name}: {size}: {mismatch or 'equal'}", flush=True)
        failed |= mismatch is not None
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
