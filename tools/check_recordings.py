"""Checks parity on a folder of real recordings, at every stage.

python tools/check_recordings.py FOLDER --target pico --seconds 60 --most 1 --sets "piezo-*"

FOLDER/sets.toml has a table for each set: `profile`, `files` (patterns) and optionally `channels`.
Each file is an .npz with `signal`, `rate_hz` and `channels`.
"""

import argparse
import sys
import tomllib
from collections import Counter, defaultdict
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microbeat.parity import ParityError, assert_parity
from microbeat.profiles import load_profile


def recordings(args: argparse.Namespace) -> Iterator[tuple[Path, str, float, NDArray[Any]]]:
    """The path, profile, rate and samples of each."""
    sets = tomllib.loads((args.folder / "sets.toml").read_text(encoding="utf-8"))
    for name, entry in sets.items():
        if not any(fnmatch(name, pattern) for pattern in args.sets):
            continue
        paths = sorted(path for pattern in entry["files"] for path in args.folder.glob(pattern))
        for path in paths[: args.most]:
            with np.load(path) as record:
                names, rate_hz = list(record["channels"]), float(record["rate_hz"])
                columns = [names.index(name) for name in entry.get("channels", names)]
                samples = record["signal"][: args.seconds and round(args.seconds * rate_hz)]
            if args.profile:
                columns = columns[: load_profile(args.profile).max_channels]
            yield path, args.profile or entry["profile"], rate_hz, samples[:, columns]


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--target", default="micropython")
    parser.add_argument("--sets", nargs="+", default=["*"], metavar="PATTERN")
    parser.add_argument("--most", type=int, help="recordings to take of each set")
    parser.add_argument("--seconds", type=float, help="to take of each recording")
    parser.add_argument("--profile", help="in place of each set's own")
    args = parser.parse_args(argv)
    equal: Counter[str] = Counter()
    lengths_s: dict[str, list[float]] = defaultdict(list)
    for path, profile, rate_hz, samples in recordings(args):
        lengths_s[profile].append(len(samples) / rate_hz)
        try:
            assert_parity(samples, rate_hz, profile, args.target)
            equal[profile] += 1
        except ParityError as error:
            print(f"{profile}, {path}: {error}", flush=True)
    for profile, each_s in lengths_s.items():
        size = f"{equal[profile]} of {len(each_s)} equal, {sum(each_s) / 60:.1f} min"
        print(f"{args.target}, {profile}: {size}")
    return 0 if 0 < equal.total() == sum(map(len, lengths_s.values())) else 1


if __name__ == "__main__":
    sys.exit(main())
