"""The reference: every stage on whole arrays, in 64 bits, written from shared_specs/."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from microbeat.declarations.names import host_module
from microbeat.plan import INPUT_AT, WORD_LIMIT, Plan, Signal, Step
from microbeat.reference.bus import Bus, Marks, Words

__all__ = ["Bus", "Marks", "run"]


def run(
    plan: Plan,
    counts: NDArray[np.int32],
    *,
    progress: Callable[[float], None] | None = None,
    check_bounds: bool = False,
) -> Bus:
    """Run a plan on (samples, channels) counts and keep every step's output.

    With `check_bounds`, an output beyond what the designer proved raises OverflowError.
    """
    hops = len(counts) // plan.hop + 1
    bus = Bus(plan, counts, hops, np.zeros((hops, INPUT_AT), np.int64))
    for done, step in enumerate(plan.steps, 1):
        output = host_module("reference", step.stage).run(step.params, bus)
        if isinstance(output, Marks):
            bus.tables[step.output.at] = output
        else:
            bus.signals[step.output.at] = output
        if check_bounds:
            _check(step, output)
        if progress:
            progress(done / len(plan.steps))
    return bus


def _check(step: Step, output: Words | Marks) -> None:
    if isinstance(step.output, Signal):
        limits = [("a value", np.abs(np.asarray(output)), step.output.bound)]
    else:
        assert isinstance(output, Marks)
        limits = [
            ("a word", np.abs(output.rows), WORD_LIMIT),
            ("a row count", np.bincount(output.hop), step.output.capacity),
        ]
    for what, values, limit in limits:
        if values.max(initial=0) > limit:
            raise OverflowError(f"step {step.name}: {what} of {values.max()} is over {limit}")
