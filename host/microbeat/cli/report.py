"""`microbeat report`: one HTML page on a recording or a capture, and the exports."""

from __future__ import annotations

import argparse
import json
import os
import re
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from microbeat.cli import inputs, references
from microbeat.cli.progress import progress_bar
from microbeat.errors import InputError
from microbeat.output import atomic_write, check_output

if TYPE_CHECKING:
    from microbeat.analysis import Phase

EXAMPLE = """
microbeat report night.edf --profile piezo -o night.html
microbeat report chair.csv --profile piezo --ecg ECG -o chair.html --json chair.json
microbeat report capture.txt --phase rest=0-3:00 --phase slow=3:00-5:00@8 --kubios rr.txt
"""
_TIME = r"(?:\d+:){0,2}\d+(?:\.\d+)?"
_PHASE = re.compile(rf"(.+)=({_TIME})-({_TIME})(?:@(\d+(?:\.\d+)?))?")


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT.html",
        help="the page; by default FILE's name with .html, here",
    )
    parser.add_argument(
        "--phase",
        metavar="LABEL=FROM-TO[@PACE]",
        action="append",
        default=[],
        type=_phase,
        help="label a part, in seconds or [h:]m:s; PACE is a paced breath's seconds (repeatable)",
    )
    references.add_arguments(parser)
    group = parser.add_argument_group("also write")
    group.add_argument("--json", metavar="OUT", help="the page's numbers; - is standard output")
    group.add_argument("--kubios", metavar="OUT", help="the trusted intervals, for Kubios HRV")
    group.add_argument("--wfdb", metavar="OUT", help="WFDB annotations, such as night.beat")
    group.add_argument("--table", metavar="OUT", help="every event, as .csv or .xlsx")


def execute(args: argparse.Namespace) -> int:
    from microbeat import export
    from microbeat.report import make_report

    name = "standard input" if args.file == "-" else Path(os.path.abspath(args.file)).name
    page = args.output or f"{'report' if args.file == '-' else Path(name).stem}.html"
    outputs = [path for path in (page, args.json, args.kubios, args.wfdb, args.table) if path]
    if len({os.path.realpath(path) for path in outputs}) < len(outputs):
        raise InputError("two outputs have the same name")
    for path in outputs:
        check_output(path, [args.file])
    recording = inputs.load(args, exclude=references.sources(args).columns)
    reference = references.load(args, recording)
    sources = [*recording.files, *reference.files, args.profile or args.file]
    for path in outputs:
        check_output(path, sources)

    with progress_bar("analysing") as progress:
        report = make_report(
            recording, name=name, reference=reference, phases=args.phase, progress=progress
        )
    with atomic_write(page, sources, binary=True) as file:
        file.write(report.html.encode())
    if page != "-":
        print(f"wrote {page}", file=sys.stderr)
    if args.json:
        with atomic_write(args.json, sources) as file:
            file.write(json.dumps(report.numbers, indent=2) + "\n")
    if args.table:
        columns = report.numbers["columns"]
        table = export.to_dataframe(report.events, file=name, columns=columns, phases=args.phase)
        export.write_table(table, args.table, inputs=sources)
    if args.wfdb:
        file_rate_hz = recording.rate_hz * recording.reduced_by
        export.write_wfdb(report.events, args.wfdb, file_rate_hz, inputs=sources)
    if args.kubios:
        export.write_kubios(report.events, args.kubios, inputs=sources)
    return 0


def _phase(text: str) -> Phase:
    from microbeat.analysis import Phase

    found = _PHASE.fullmatch(text)
    if not found:
        raise argparse.ArgumentTypeError(f"{text!r} is not like rest=0-180 or slow=3:00-5:00@8")
    label, start, end, pace = found.groups()
    try:
        return Phase(label, _seconds(start), _seconds(end), float(pace) if pace else None)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _seconds(clock: str) -> float:
    return sum(float(part) * 60**place for place, part in enumerate(reversed(clock.split(":"))))
