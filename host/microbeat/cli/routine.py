"""`microbeat routine`: the integers of one routine, as Python to paste."""

import argparse
from typing import TYPE_CHECKING

from microbeat.cli import inputs
from microbeat.errors import InputError

if TYPE_CHECKING:
    from microbeat.routines.kinds import Routine

EXAMPLE = """
microbeat routine bandpass --rate 250 --band 5-15
microbeat routine match chair.csv --span 12.3-12.9
microbeat routine pantompkins --rate 250 > ecg.py
"""


def configure(parser: argparse.ArgumentParser) -> None:
    kinds = parser.add_subparsers(dest="kind", metavar="ROUTINE", required=True)
    band = kinds.add_parser("bandpass", help="a filter")
    match = kinds.add_parser("match", help="a template, cut from a recording")
    detector = kinds.add_parser("pantompkins", help="a detector of R waves")
    for each in (band, detector):
        each.add_argument("--rate", metavar="HZ", type=inputs.rate_hz, required=True)
        each.add_argument("--channels", metavar="N", type=int, default=1, help="default: 1")
    band.add_argument("--band", metavar="LOW-HIGH", type=_pair, required=True, help="in hertz")
    add = match.add_argument
    add("file", metavar="FILE", help="recorded at the rate that the board will have")
    add("--span", metavar="FROM-TO", type=_pair, required=True, help="seconds from its start")
    add("--rate", metavar="HZ", type=inputs.rate_hz, help="if the file does not say")
    add("--columns", metavar="A", help="the one to use, by name or by number from 1")
    add("--band", metavar="LOW-HIGH", type=_pair, help="cut it after this band-pass, in hertz")


def execute(args: argparse.Namespace) -> int:
    from microbeat.routines.kinds import BandPass, PanTompkins

    routines: dict[str, Routine] = {}
    rate_hz = args.rate
    if args.kind == "pantompkins":
        routines["detector"] = PanTompkins(rate_hz, args.channels)
    elif args.kind == "bandpass":
        routines["band"] = BandPass(rate_hz, args.band[0], args.band[1], args.channels)
    else:
        rate_hz, routines = _cut(args)
    band = "{:g} to {:g} Hz, at ".format(*args.band) if getattr(args, "band", None) else "At "
    print(f"from ubeat.routines import {', '.join(type(r).__name__ for r in routines.values())}")
    print(f"\n# {band}{rate_hz:g} samples a second")
    for name, routine in routines.items():
        print(f"{name} = {routine.python()}")
    return 0


def _cut(args: argparse.Namespace) -> "tuple[float, dict[str, Routine]]":
    import numpy as np

    from microbeat.readers import read
    from microbeat.routines.kinds import BandPass, TemplateMatch
    from microbeat.samples import MISSING, to_counts

    recording = read(args.file, rate_hz=args.rate, columns=args.columns)
    rate_hz, counts = recording.rate_hz, to_counts(recording.samples)
    if counts.shape[1] != 1:
        raise InputError(f"choose one of {', '.join(recording.columns)} with --columns")
    first, end = (round(seconds * rate_hz) for seconds in args.span)
    if end > len(counts):
        raise InputError(f"the recording ends at {recording.duration_s:g} s")
    start = 1 + int(np.flatnonzero(counts[:end, 0] == MISSING).max(initial=-1))
    if start > first:
        raise InputError(f"a sample is lost at {(start - 1) / rate_hz:.3f} s: choose another span")
    inputs.print_notes(recording.notes)
    routines: dict[str, Routine] = {}
    signal = counts[start:end, 0].astype(np.int64)
    if args.band and len(signal):
        routines["band"] = BandPass(rate_hz, args.band[0], args.band[1])
        signal = routines["band"].here(counts[start:end], "native")
    routines["match"] = TemplateMatch(signal[first - start :].tolist())
    return rate_hz, routines


def _pair(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split("-"))
        if low < high < float("inf"):
            return low, high
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not two rising numbers, such as 0.5-15")
