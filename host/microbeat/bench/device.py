"""Measures the device code by the target's own clock and heap."""

from collections.abc import Callable

from microbeat.bench import stopwatch
from microbeat.bench.cost import Cost, StepCost
from microbeat.bench.workload import Workload
from microbeat.build import device_files
from microbeat.runtimes import Runtime
from microbeat.runtimes.base import DeviceError
from microbeat.targets import Target

_CALIBRATION_TURNS = 200
_BLOCK_OVERHEAD_BYTES = 32

Progress = Callable[[float], None] | None


def measure(workload: Workload, target: Target, by_step: bool, progress: Progress) -> Cost:
    # Counting bytes takes longer than most blocks do, and a locked heap shows a zero for free.
    try:
        return _measure(workload, target, by_step, progress, locked=True)
    except DeviceError as error:
        if "MemoryError" not in error.traceback:
            raise
    return _measure(workload, target, by_step, progress, locked=False)


def _measure(
    workload: Workload, target: Target, by_step: bool, progress: Progress, *, locked: bool
) -> Cost:
    plan, runtime = workload.plan, target.runtime
    runtime.close()  # Names that an earlier run interned would not count again.
    try:
        code_bytes = _code_bytes(target, workload) if by_step else {}
        heap_bytes = _start(target, workload)
        backend = runtime.exec("import stopwatch\nprint(backend.name())").text.strip()
        if by_step:
            runtime.exec("stopwatch.time_steps(pipeline)")
        total_us, worst_us, allocated = _run(runtime, workload, locked, progress)
        steps: tuple[StepCost, ...] = ()
        if by_step:
            steps, timing_us = _step_costs(runtime, workload, code_bytes)
            total_us -= workload.hops * timing_us
            worst_us -= timing_us
    finally:
        runtime.close()
    cpu_pct = _percent(total_us, workload)
    return Cost(plan, backend, cpu_pct, heap_bytes, allocated, max(worst_us, 0) / 1000, steps)


def _import(target: Target, workload: Workload, *, packed: bool) -> int:
    """Returns the heap that was in use before."""
    runtime, stages = target.runtime, workload.plan.stage_names()
    modules = ["ubeat.pipeline", "ubeat.camera"] if workload.pixels else ["ubeat.pipeline"]
    # A board lists these files in RAM, where a flashed one would not, so they come first.
    files = device_files(runtime.arch, modules, stages, backend=target.backend, packed=packed)
    runtime.install(files | stopwatch.files(runtime.arch))
    empty = _heap_in_use(runtime)
    runtime.exec("from ubeat import backend\nfrom ubeat.pipeline import Pipeline")
    if target.backend:
        runtime.exec(f"backend.use({target.backend!r})")
    return empty


def _code_bytes(target: Target, workload: Workload) -> dict[str, int]:
    """The heap that each stage takes as a module of its own."""
    runtime, code_bytes = target.runtime, {}
    _import(target, workload, packed=False)
    used = _heap_in_use(runtime)
    for stage in dict.fromkeys(workload.plan.stage_names()):
        runtime.exec(f"backend.load({stage!r})")
        before, used = used, _heap_in_use(runtime)
        code_bytes[stage] = max(0, used - before)
    runtime.close()
    return code_bytes


def _start(target: Target, workload: Workload) -> int:
    """Build the pipeline as `flash` installs it. Returns the heap that it takes."""
    plan, runtime = workload.plan, target.runtime
    stages = plan.stage_names()
    empty = _import(target, workload, packed=True)
    stored = f"{tuple(stages)}, {tuple(plan.words())}"
    runtime.exec(f"pipeline = Pipeline({stored}, len, True)\ncamera = None")
    if workload.pixels:
        arguments = f"{workload.pixels}, {round(plan.rate_hz)}"
        runtime.exec(f"from ubeat.camera import Camera\ncamera = Camera({arguments})")
    return _heap_in_use(runtime) - empty


def _heap_in_use(runtime: Runtime) -> int:
    runtime.exec("import gc\ngc.collect()")  # The WebAssembly port collects only between calls.
    return int(runtime.exec("gc.collect()\nprint(gc.mem_alloc())").text)


def _run(
    runtime: Runtime, workload: Workload, locked: bool, progress: Progress
) -> tuple[float, float, int]:
    """Microseconds in all and for the worst block, and the bytes allocated."""
    blocks = workload.blocks()
    size = blocks[0].nbytes
    # Without the lock the collector is off during a call, so garbage must not pile up.
    count = max(1, runtime.chunk_bytes // (size + _BLOCK_OVERHEAD_BYTES)) if locked else 1
    typecode = "B" if workload.pixels else "i"
    runtime.exec(f"stopwatch.make_blocks({min(count, len(blocks))}, {typecode!r}, {size})")
    results = []
    for first in range(0, len(blocks), count):
        chunk = blocks[first : first + count]
        code = f"print(*stopwatch.run(pipeline, camera, {len(chunk)}, receive, {locked}))"
        results.append(_numbers(runtime.exec(code, chunk.tobytes()).text))
        if progress:
            progress((first + len(chunk)) / len(blocks))
    totals_us, worsts_us, allocated = zip(*results, strict=True)
    return sum(totals_us), max(worsts_us), sum(allocated)


def _step_costs(
    runtime: Runtime, workload: Workload, code_bytes: dict[str, int]
) -> tuple[tuple[StepCost, ...], float]:
    """Each step's cost, and the microseconds that timing them added to a hop."""
    calibration = _numbers(runtime.exec(f"print(*stopwatch.calibrate({_CALIBRATION_TURNS}))").text)
    added_us, idle_us = (us / _CALIBRATION_TURNS for us in calibration)
    costs = []
    for index, step in enumerate(workload.plan.steps):
        code = f"print(backend.chosen[{step.stage!r}], *stopwatch.steps[{index}][2])"
        backend, total_us, worst_us = runtime.exec(code).text.split()
        costs.append(
            StepCost(
                step.name,
                step.stage,
                backend,
                cpu_pct=_percent(int(total_us) - workload.hops * idle_us, workload),
                worst_hop_ms=max(0, int(worst_us) - idle_us) / 1000,
                code_bytes=code_bytes.pop(step.stage, 0),
                state_bytes=4 * (len(step.param_words()) + step.state_words + step.output.words),
            )
        )
    return tuple(costs), added_us * len(costs)


def _percent(us: float, workload: Workload) -> float:
    return 100 * max(us, 0) / 1e6 / workload.seconds


def _numbers(text: str) -> list[int]:
    return [int(word) for word in text.split()]
