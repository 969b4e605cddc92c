"""Checks parity on a folder of real recordings, at every stage and on several targets.

python tools/check_recordings.py FOLDER micropython bytecode:60 pico:20:1

A target may be followed by the seconds to take of each recording, and then by the recordings to
take of each set. FOLDER/sets.toml has a table for each set: `profile`, `files` (patterns) and
optionally `channels`. Each file is an .npz with `signal`, `rate_hz` and `channels`.
"""

import argparse
import sys
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microbeat.parity import ParityError, assert_parity


def recordings(folder: Path, most: int | None) -> Iterator[tuple[str, str, float, NDArray[Any]]]:
    """The name, profile, rate and samples of each."""
    for entry in tomllib.loads((folder / "sets.toml").read_text(encoding="utf-8")).values():
        paths = sorted(path for pattern in entry["files"] for path in folder.glob(pattern))
        for path in paths[:most]:
            with np.load(path) as record:
                names = list(record["channels"])
                columns = [names.index(name) for name in entry.get("channels", names)]
                name = path.relative_to(folder).as_posix()
                yield name, entry["profile"], float(record["rate_hz"]), record["signal"][:, columns]


def check(folder: Path, target: str, seconds: int | None = None, most: int | None = None) -> bool:
    equal: Counter[str] = Counter()
    total: Counter[str] = Counter()
    lengths_s: dict[str, float] = {}
    for name, profile, rate_hz, samples in recordings(folder, most):
        samples = samples[: round(seconds * rate_hz)] if seconds else samples
        total[profile] += 1
        lengths_s[profile] = lengths_s.get(profile, 0) + len(samples) / rate_hz
        try:
            assert_parity(samples, rate_hz, profile, target)
            equal[profile] += 1
        except ParityError as error:
            print(f"{target}, {profile}, {name}: {error}", flush=True)
    for profile, count in total.items():
        minutes = lengths_s[profile] / 60
        print(f"{target}, {profile}: {equal[profile]} of {count} equal, {minutes:.0f} min")
    sys.stdout.flush()
    return bool(total) and equal == total


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("targets", nargs="+", metavar="TARGET[:SECONDS[:RECORDINGS]]")
    args = parser.parse_args(argv)
    orders = [order.split(":") for order in args.targets]
    results = [check(args.folder, target, *map(int, limits)) for target, *limits in orders]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
