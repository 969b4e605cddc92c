"""`microbeat inspect`: which profile and columns suit a recording, and what is wrong with it."""

from __future__ import annotations

import argparse
import json
import shlex
import textwrap
from typing import TYPE_CHECKING

from microbeat.cli import inputs, ranges
from microbeat.cli.progress import progress_bar

if TYPE_CHECKING:
    from microbeat.inspection import Inspection

EXAMPLE = """
microbeat inspect log.csv
microbeat inspect serial.txt --rate 250 --json
"""


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(args: argparse.Namespace) -> int:
    from microbeat.inspection import inspect
    from microbeat.readers import opened

    profile = ranges.profile(args.profile, args) if args.profile else None
    with (
        progress_bar("reading", reference=False) as progress,
        opened(args.file, args.rate, progress) as file,
    ):
        result = inspect(file, args.columns, profile)
    inputs.print_notes(result.recording.notes)
    if args.json:
        chosen = result.choice.profile
        report = {
            "profile": chosen.name if chosen else None,
            "columns": list(result.recording.columns),
            "findings": [finding._asdict() for finding in result.findings],
        }
        print(json.dumps(report))
    else:
        for label, text in _rows(result, args):
            lines = [text] if label == "next" else textwrap.wrap(text, 87)
            print(f"{label:<12} " + f"\n{'':<13}".join(lines))
    return 0


def _rows(result: Inspection, args: argparse.Namespace) -> list[tuple[str, str]]:
    choice, trial = result.choice, result.trial
    doubt = "" if choice.is_clear else ", but not clearly"
    name = f"{choice.profile.name}{doubt}" if choice.profile else "none"
    rows = [("profile", f"{name}: {choice.why}")]
    if result.recording.columns:
        rows.append(("columns", ", ".join(result.recording.columns)))
    if result.judged_s < result.recording.duration_s - 1:
        rows.append(("judged", f"{result.judged_s / 60:.0f} minutes of the recording"))
    if trial and trial.rate:
        known = f"{trial.rate:.0f} a minute, known for {100 * trial.known:.0f} % of the time"
        rows.append((trial.what, known))
    if trial and trial.rate and args.rate and all(f.kind != "rate" for f in result.findings):
        check = f"a hum at {result.mains_hz} Hz agrees"
        if not result.mains_hz:
            check = (
                f"the samples cannot confirm it, so compare the {trial.what} with your own count"
            )
        rows.append(("sampling", f"{args.rate:g} Hz, as given; {check}"))
    rows += result.findings or [("findings", "none")]
    if choice.profile:
        rows.append(
            ("next", command("run", args, args.profile or choice.profile.name, choice.columns))
        )
    return rows


def command(name: str, args: argparse.Namespace, profile: str | None, columns: str | None) -> str:
    """A command line for the same file."""
    flags = {
        "--profile": profile,
        "--rate": args.rate and f"{args.rate:.10g}",
        "--columns": columns,
    }
    words = [word for flag, value in flags.items() if value for word in (flag, value)]
    return shlex.join(["microbeat", name, args.file, *words]) + ranges.as_flags(args)
