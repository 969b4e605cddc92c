"""Draws random profiles. Each must be refused in one line, or give equal events on both sides.

    python -m tools.fuzz_profiles [--count 5000] [--first 0]

The device code runs in CPython, with every index, shift, divisor and width checked. A failure is
printed with its seed, and `--first SEED --count 1` shows that profile.
"""

import argparse
import random
import sys
import traceback
from collections import Counter
from importlib import import_module


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--count", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    profiles = import_module("tests.parity.random_profiles")
    tally: Counter[str] = Counter()
    kinds: Counter[str] = Counter(dict.fromkeys(profiles.KINDS, 0))
    for seed in range(args.first, args.first + args.count):
        try:
            drawn = profiles.draw(random.Random(seed))
            if args.count == 1:
                print(drawn.text, drawn.case, sep="\n")
            outcome = profiles.check(drawn)
        except Exception as error:
            if args.count == 1:
                raise
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{place.filename.rpartition('/')[2]}:{place.lineno}"
            print(f"seed {seed}: {type(error).__name__} at {where}: {error}"[:240], flush=True)
            tally["failed"] += 1
            continue
        tally["accepted" if outcome else "refused"] += 1
        if outcome:
            kinds.update(outcome[0])
            tally["with beats or breaths"] += outcome[1]
    print(", ".join(f"{count} {what}" for what, count in tally.items()))
    print("Accepted with:", ", ".join(f"{kind} {count}" for kind, count in kinds.items()))
    return 1 if tally["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
