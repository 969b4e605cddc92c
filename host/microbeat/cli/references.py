"""The arguments that name a recording's reference, shared by `evaluate` and `report`."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from microbeat.cli.inputs import print_notes

if TYPE_CHECKING:
    from microbeat.evaluation import Reference, Sources
    from microbeat.readers import Recording


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group(
        "reference",
        "Without these, a WFDB record's .atr file or the labels in an .npz are used.\n"
        "In LABELS, {} is FILE without its suffix; a bare suffix such as atr does too.",
    )
    group.add_argument("--ecg", metavar="COLUMN", help="take the beats from this ECG column")
    group.add_argument("--beats", metavar="LABELS", help="or from a list of times or annotations")
    group.add_argument("--resp", metavar="COLUMN", help="take the breaths from this belt column")
    group.add_argument("--breaths", metavar="LABELS", help="or from a list of times or annotations")
    group.add_argument(
        "--times-in", choices=("s", "ms", "samples"), help="a list's unit, if it is not seconds"
    )


def sources(args: argparse.Namespace) -> Sources:
    """Pass its `columns` to `inputs.load` as `exclude`."""
    from microbeat.errors import InputError
    from microbeat.evaluation import Sources

    if (args.ecg and args.beats) or (args.resp and args.breaths):
        raise InputError("give one reference each: --ecg or --beats, and --resp or --breaths")
    return Sources(args.ecg, args.resp, args.beats, args.breaths, args.times_in)


def load(args: argparse.Namespace, recording: Recording) -> Reference:
    """The recording's reference, which is falsy if it has none. Says where it came from."""
    from microbeat.evaluation import load_reference

    reference = load_reference(recording, sources(args))
    print_notes(reference.notes)
    return reference
