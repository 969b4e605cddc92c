"""`microbeat evaluate`: score recordings against their references."""

from __future__ import annotations

import argparse
import json
import os
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from microbeat.cli import EXIT_ERROR, inputs, ranges, references
from microbeat.cli.columns import columns
from microbeat.cli.progress import progress_bar
from microbeat.errors import InputError, MicrobeatError
from microbeat.output import atomic_write, check_output

if TYPE_CHECKING:
    from microbeat.evaluation import Score, Sources

EXAMPLE = """
microbeat evaluate chair.csv --profile piezo --ecg ECG
microbeat evaluate mitdb/*.hea --profile ecg
microbeat evaluate *.csv --profile pulse --beats '{}_beats.txt' --json
"""
JSON_VERSION = 1
_HEADINGS = {
    "reference": "true",
    "sensitivity_pct": "sens. %",
    "positive_predictivity_pct": "+pred. %",
    "f1_pct": "F1 %",
    "interval_error_pct": "interval\nerror %",
    "interval_coverage_pct": "interval\ncover. %",
    "interval_wrong_pct": "interval\nwrong %",
    "rate_error": "rate err.\na minute",
    "rate_coverage_pct": "rate\ncover. %",
    "delay_ms": "delay\nms",
    "found_pct": "found %",
    "true_pct": "true %",
}


@dataclass
class _Outcome:
    path: str
    score: Score | None = None
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_arguments(parser, many=True)
    inputs.add_target(parser)
    references.add_arguments(parser)
    parser.add_argument(
        "--delay",
        metavar="MS",
        type=float,
        help="from a reference beat to the sensor's; by default fitted, or 0 for an ECG",
    )
    parser.add_argument("--json", action="store_true", help="print JSON in place of a table")
    parser.add_argument("-o", "--output", metavar="OUT", help="write to this file")
    parser.add_argument(
        "-j", "--jobs", metavar="N", type=int, help="files at a time; by default one for each core"
    )


def execute(args: argparse.Namespace) -> int:
    from microbeat.evaluation import Score
    from microbeat.profiles import load_profile

    sources = references.sources(args)
    labels = [path for name in args.files for path in sources.label_files(name)]
    check_output(args.output, [*args.files, *labels])
    if args.profile:
        load_profile(args.profile)
    if args.jobs is not None and args.jobs < 1:
        raise InputError("--jobs must be 1 or more")
    if args.delay is not None and not abs(args.delay) < 60_000:
        raise InputError("--delay must be within a minute, in milliseconds")
    outcomes = []
    with progress_bar("scoring") as progress:
        for outcome in _outcomes(args, sources):
            outcomes.append(outcome)
            progress(len(outcomes) / len(args.files))
    _print_remarks(outcomes)

    scores = {outcome.path: outcome.score for outcome in outcomes if outcome.score}
    if scores or args.json:
        pooled = sum(scores.values(), Score())
        read = [name for outcome in outcomes for name in outcome.files]
        with atomic_write(args.output, [*read, args.profile or "-"]) as stream:
            if args.json:
                stream.write(_as_json(outcomes, pooled, args.target))
            else:
                stream.write(_as_tables(scores | ({"all": pooled} if len(scores) > 1 else {})))
    return EXIT_ERROR if any(outcome.error for outcome in outcomes) else 0


def _outcomes(args: argparse.Namespace, sources: Sources) -> Iterator[_Outcome]:
    import multiprocessing
    from concurrent.futures import ProcessPoolExecutor

    options = argparse.Namespace(**{k: v for k, v in vars(args).items() if k != "execute"})
    work = partial(_evaluate, options, sources)
    jobs = min(args.jobs or os.cpu_count() or 1, len(args.files))
    # A board cannot be shared, and a worker has no standard input.
    if jobs == 1 or args.target not in ("host", "native") or "-" in args.files:
        yield from map(work, args.files)
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        try:
            yield from pool.map(work, args.files)
        finally:
            pool.shutdown(cancel_futures=True)


def _evaluate(args: argparse.Namespace, sources: Sources, path: str) -> _Outcome:
    from microbeat.evaluation import known_delay_s, load_reference, score
    from microbeat.readers import read_for_profile

    try:
        recording = read_for_profile(
            path, args.profile, args.rate, args.columns, exclude=sources.columns
        )
        recording = ranges.applied(recording, args)
        reference = load_reference(recording, sources)
        if not reference:
            raise InputError("it has no labels; give --ecg, --beats, --resp or --breaths")
        events = recording.find_events(args.target)
    except MicrobeatError as error:
        cause = str(error)
        return _Outcome(path, error=cause if cause.startswith(path) else f"{path}: {cause}")
    delay_s = known_delay_s(recording.profile) if args.delay is None else args.delay / 1000
    result = score(events, reference, recording.duration_s, delay_s)
    notes = [*recording.notes, *reference.notes]
    return _Outcome(path, result, None, notes, [*recording.files, *reference.files])


def _print_remarks(outcomes: list[_Outcome]) -> None:
    """A note that holds for every file is said once."""
    good = [outcome for outcome in outcomes if not outcome.error]
    shared = [note for note in good[0].notes if all(note in o.notes for o in good)] if good else []
    inputs.print_notes(shared)
    for outcome in outcomes:
        inputs.print_notes((n for n in outcome.notes if n not in shared), f"{outcome.path}: ")
        if outcome.error:
            print(f"microbeat: {outcome.error}", file=sys.stderr)


def _as_json(outcomes: list[_Outcome], pooled: Score, target: str) -> str:
    files = [
        {"file": o.path, **(o.score.figures() if o.score else {"error": o.error})} for o in outcomes
    ]
    result = {"version": JSON_VERSION, "target": target, "files": files, "all": pooled.figures()}
    return json.dumps(result, indent=2) + "\n"


def _as_tables(scores: dict[str, Score]) -> str:
    figures = {name: score.figures() for name, score in scores.items()}
    tables = []
    for group in ("beats", "breaths", "apnoeas"):
        rows = {name: groups[group] for name, groups in figures.items() if group in groups}
        keys = [key for key in _HEADINGS if any(key in row for row in rows.values())]
        if not rows:
            continue
        headings = [f"\n{_HEADINGS[key]}".split("\n")[-2:] for key in keys]
        lines = [["", *(h[0] for h in headings)], [group, *(h[1] for h in headings)]]
        lines += [
            [_printable(name), *(_cell(key, row.get(key)) for key in keys)]
            for name, row in rows.items()
        ]
        tables.append(columns([line for line in lines if any(line)], left=1) + "\n")
    return "\n".join(tables)


def _printable(path: str) -> str:
    return os.fsencode(path).decode("utf-8", "replace")


def _cell(key: str, value: float | None) -> str:
    if value is None:
        return "-"
    return f"{round(value):,}" if key in ("reference", "delay_ms") else f"{value:.2f}"
