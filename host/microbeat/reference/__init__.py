"""The reference: every stage on whole arrays, in 64 bits, written from shared_specs/."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from microbeat.declarations.names import host_module
from microbeat.plan import INPUT_AT, Plan, Signal, Step

# The bus loads Numba, which those who want only `camera` are spared.
if TYPE_CHECKING:
    from microbeat.reference.bus import Bus, Marks, Words


def run(
    plan: Plan,
    counts: NDArray[np.int32],
    *,
    progress: Callable[[float], None] | None = None,
    check_bounds: bool = False,
    only_events: bool = False,
) -> Bus:
    """Run a plan on (samples, channels) counts and keep every step's output.

    With `check_bounds`, an output or a state beyond its declared width raises OverflowError.
    With `only_events`, each output is dropped once no later step has its address.
    """
    from microbeat.reference.bus import Bus

    hops = len(counts) // plan.hop + 1
    bus = Bus(plan, counts, hops, np.zeros((hops, INPUT_AT), np.int64))
    last_use = {word: k for k, step in enumerate(plan.steps, 1) for word in step.param_words()}
    for done, step in enumerate(plan.steps, 1):
        output = host_module("reference", step.stage).run(step.params, bus)
        if isinstance(output, np.ndarray):
            bus.signals[step.output.at] = output
        else:
            bus.tables[step.output.at] = output
        if check_bounds:
            check_widths(step, output, bus)
        bus.held.clear()
        if only_events and done < len(plan.steps):
            bus.signals = {at: s for at, s in bus.signals.items() if last_use.get(at, 0) > done}
            bus.tables = {at: t for at, t in bus.tables.items() if last_use.get(at, 0) > done}
        if progress:
            progress(done / len(plan.steps))
    return bus


def check_widths(step: Step, output: Words | Marks, bus: Bus) -> None:
    """Raise OverflowError if the step, just run, left a range that its proof starts from."""
    limits: list[tuple[str, ArrayLike, tuple[int, int]]] = []
    if not isinstance(output, np.ndarray):
        assert not isinstance(step.output, Signal)
        limits.append(("a row count", np.bincount(output.hop), (0, step.output.capacity)))
        for at, (name, allowed) in enumerate(step.ranges.items()):
            end = None if at + 1 == len(step.ranges) else at + 1
            limits.append((f"a row's {name}", output.rows[:, at:end], allowed))
    else:
        limits.append(("a value", output, step.ranges["value"]))
    state = {span.name: (span.least, span.most) for span in step.state}
    limits += [(f"its {name}", values, state[name]) for name, values in bus.held]
    for what, values, (least, most) in limits:
        lowest, highest = np.min(values, initial=least), np.max(values, initial=most)
        if lowest < least or highest > most:
            worst = highest if highest > most else lowest
            raise OverflowError(f"step {step.name}: {what} of {worst} is not in {least} to {most}")
