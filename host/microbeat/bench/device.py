"""Measures the device code by the target's own clock and heap."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from microbeat.bench import programs
from microbeat.bench.cost import Cost, StepCost
from microbeat.bench.workload import Workload
from microbeat.build import device_files
from microbeat.plan import Plan
from microbeat.runtimes import Runtime
from microbeat.targets import Target

_CALIBRATION_TURNS = 200


def measure(
    workload: Workload, target: Target, by_step: bool, progress: Callable[[float], None] | None
) -> Cost:
    plan, runtime = workload.plan, target.runtime
    runtime.close()  # Names that an earlier run interned would not count again.
    heap_bytes, code_bytes = _start(runtime, target.backend, plan, workload.pixels)
    backend = runtime.exec("print(backend.name())").text.strip()
    runtime.exec(programs.RUN + programs.WRAP_STEPS * by_step)
    total_us, worst_us, allocated = _run(runtime, workload.blocks(), backend == "ulab", progress)
    signal_us = workload.seconds * 1e6
    steps: tuple[StepCost, ...] = ()
    if by_step:
        hops = len(workload.samples) // plan.hop
        steps, wrappers_us = _step_costs(runtime, plan, code_bytes, hops, signal_us)
        total_us -= hops * wrappers_us
        worst_us -= wrappers_us
    runtime.unload()
    cpu_pct = 100 * max(total_us, 0) / signal_us
    return Cost(plan, backend, cpu_pct, heap_bytes, allocated, max(worst_us, 0) / 1000, steps)


def _start(runtime: Runtime, backend: str | None, plan: Plan, pixels: int) -> tuple[int, list[int]]:
    """Build the pipeline. Returns the heap that it takes, and that of each step's code."""
    modules = ["ubeat.pipeline", "ubeat.camera"] if pixels else ["ubeat.pipeline"]
    # A board keeps these files in RAM, where a flashed one would not, so they come first.
    runtime.install(device_files(runtime.arch, modules, plan.stage_names(), backend=backend))
    empty = _heap_in_use(runtime)
    runtime.exec("from ubeat import backend\nfrom ubeat.pipeline import Pipeline")
    if backend:
        runtime.exec(f"backend.use({backend!r})")
    used = [_heap_in_use(runtime)]
    for stage in plan.stage_names():
        runtime.exec(f"backend.load({stage!r})")
        used.append(_heap_in_use(runtime))
    runtime.exec(f"pipeline = Pipeline({plan.stage_names()}, {plan.words()}, len)\ncamera = None")
    if pixels:
        arguments = f"{pixels}, {round(plan.rate_hz)}"
        runtime.exec(f"from ubeat.camera import Camera\ncamera = Camera({arguments})")
    return _heap_in_use(runtime) - empty, np.diff(used).clip(min=0).tolist()


def _heap_in_use(runtime: Runtime) -> int:
    runtime.exec(programs.COLLECT)
    return int(runtime.exec(programs.HEAP_IN_USE).text)


def _run(
    runtime: Runtime,
    blocks: NDArray[Any],
    allocates: bool,
    progress: Callable[[float], None] | None,
) -> tuple[float, float, int]:
    """Microseconds in all and for the worst block, and the bytes allocated."""
    block_bytes = blocks[0].nbytes
    free_bytes = int(runtime.exec("gc.collect()\nprint(gc.mem_free())").text)
    room_bytes = min(free_bytes // 4, 4 * runtime.chunk_bytes)
    # The collector is off during a call, so a back end that allocates gets one block at a time.
    count = 1 if allocates else max(1, room_bytes // (block_bytes + 32))
    typecode = "B" if blocks.dtype == np.uint8 else "i"
    results = []
    for first in range(0, len(blocks), count):
        chunk = blocks[first : first + count]
        reply = runtime.exec(f"run({len(chunk)}, {typecode!r}, {block_bytes})", chunk.tobytes())
        results.append(_numbers(reply.text))
        if progress:
            progress((first + len(chunk)) / len(blocks))
    totals_us, worsts_us, allocated = zip(*results, strict=True)
    return sum(totals_us), max(worsts_us), sum(allocated)


def _step_costs(
    runtime: Runtime, plan: Plan, code_bytes: list[int], hops: int, signal_us: float
) -> tuple[tuple[StepCost, ...], float]:
    """Each step's cost, and the microseconds that timing them added to a hop."""
    calibration = _numbers(runtime.exec(f"wrapper_cost({_CALIBRATION_TURNS})").text)
    added_us, inside_us = (us / _CALIBRATION_TURNS for us in calibration)
    costs = []
    for index, step in enumerate(plan.steps):
        reply = runtime.exec(f"print(backend.chosen[{step.stage!r}], *spent[{index}])")
        backend, total_us, worst_us = reply.text.split()
        cpu_pct = 100 * max(0, int(total_us) - hops * inside_us) / signal_us
        worst_ms = max(0, int(worst_us) - inside_us) / 1000
        words = len(step.param_words()) + step.state_words + step.output.words
        costs.append(
            StepCost(
                step.name, step.stage, backend, cpu_pct, worst_ms, code_bytes[index], 4 * words
            )
        )
    return tuple(costs), added_us * len(costs)


def _numbers(text: str) -> list[int]:
    return [int(word) for word in text.split()]
