"""`microbeat bench`: CPU time and memory of each profile on a target."""

import argparse
import json
from typing import TYPE_CHECKING, Any

from microbeat.cli import ranges
from microbeat.cli.columns import columns
from microbeat.errors import InputError

if TYPE_CHECKING:
    from microbeat.bench import Cost, Workload

EXAMPLE = """
microbeat bench --target pico
microbeat bench --target /dev/ttyACM0 --profile ecg --steps
microbeat bench night.csv --profile imu
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", help="a recording to use in place of synthetic signal"
    )
    parser.add_argument(
        "--target",
        default="pico",
        help="pico (the default), micropython, bytecode, ulab, host, or a board's port or URL",
    )
    parser.add_argument(
        "-p",
        "--profile",
        metavar="P",
        action="append",
        help="a name or a TOML file; may be repeated (default: every shipped profile)",
    )
    ranges.add_arguments(parser)
    parser.add_argument("--rate", type=float, metavar="HZ", help="default: FILE's or the profile's")
    parser.add_argument("--channels", type=int, metavar="N", help="default: the profile's")
    parser.add_argument("--columns", metavar="A,B", help="FILE's, by name or by number from 1")
    parser.add_argument("--seconds", type=float, default=60, help="of signal (default: 60)")
    parser.add_argument("--steps", action="store_true", help="also show each step's cost")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def execute(args: argparse.Namespace) -> int:
    from microbeat.bench import measure
    from microbeat.cli.progress import progress_bar

    if args.steps and args.target == "host":
        raise InputError("--steps measures device code, which the target `host` does not run")
    workloads = [_recorded(args)] if args.file else _synthetic(args)
    costs = {}
    for workload in workloads:
        name = workload.plan.profile
        with progress_bar(name) as progress:
            costs[name] = measure(workload, args.target, by_step=args.steps, progress=progress)
    if args.json:
        print(json.dumps({name: _figures(cost) for name, cost in costs.items()}, indent=2))
        return 0
    print(f"{workloads[0].seconds:.0f} s of {args.file or 'synthetic signal'} on {args.target}\n")
    print(_summary(costs))
    for name, cost in costs.items():
        if cost.steps:
            print(f"\n{_by_step(name, cost)}")
    return 0


def _synthetic(args: argparse.Namespace) -> "list[Workload]":
    """Every profile is designed first, so that a mistake does not cost a long run."""
    from microbeat.bench import Workload
    from microbeat.profiles import profile_names

    if args.columns:
        raise InputError("--columns describes a FILE, and none is given")
    workloads = [
        Workload.of(ranges.profile(name, args), args.rate, args.channels, args.seconds)
        for name in args.profile or profile_names()
    ]
    if len({workload.plan.profile for workload in workloads}) < len(workloads):
        raise InputError("two of the profiles have the same name")
    return workloads


def _recorded(args: argparse.Namespace) -> "Workload":
    from microbeat.bench import Workload
    from microbeat.cli import inputs

    profile, *others = args.profile or [None]
    if others or args.channels is not None:
        raise InputError("a FILE takes one --profile, and --columns in place of --channels")
    recording = inputs.load(argparse.Namespace(**vars(args) | {"profile": profile}))
    if recording.profile is None or not len(recording.samples):
        raise InputError(f"{args.file} holds a board's events, but no samples")
    return Workload.recorded(recording.profile, recording.samples, recording.rate_hz, args.seconds)


def _figures(cost: "Cost") -> dict[str, Any]:
    figures: dict[str, Any] = {
        "cpu_pct": round(cost.cpu_pct, 4),
        "heap_bytes": cost.heap_bytes,
        "allocated_bytes": cost.allocated_bytes,
        "worst_block_ms": round(cost.worst_block_ms, 3),
    }
    if cost.steps:
        figures["steps"] = [step._asdict() for step in cost.steps]
    return figures


def _summary(costs: "dict[str, Cost]") -> str:
    rows = [["profile", "back end", "input", "CPU %", "heap B", "allocated B", "worst block ms"]]
    rows += [
        [
            name,
            cost.backend,
            f"{cost.plan.channels} x {cost.plan.rate_hz:g} Hz",
            f"{cost.cpu_pct:.3f}",
            f"{cost.heap_bytes:,}",
            f"{cost.allocated_bytes:,}",
            f"{cost.worst_block_ms:.2f}",
        ]
        for name, cost in costs.items()
    ]
    return columns(rows, left=2)


def _by_step(name: str, cost: "Cost") -> str:
    rows = [[name, "stage", "back end", "CPU %", "worst hop ms", "code B", "state B"]]
    rows += [
        [
            step.name,
            step.stage,
            step.backend,
            f"{step.cpu_pct:.3f}",
            f"{step.worst_hop_ms:.2f}",
            f"{step.code_bytes:,}",
            f"{step.state_bytes:,}",
        ]
        for step in cost.steps
    ]
    cpu_pct = max(0, cost.cpu_pct - sum(step.cpu_pct for step in cost.steps))
    heap_bytes = cost.heap_bytes - sum(step.code_bytes + step.state_bytes for step in cost.steps)
    rows.append(["the rest", "feed, calls, buffers", "", f"{cpu_pct:.3f}", "", f"{heap_bytes:,}"])
    return columns(rows, left=3)
