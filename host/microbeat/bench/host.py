"""Measures the reference, which takes the whole signal as one block."""

import time
import tracemalloc

from microbeat.api import process
from microbeat.bench.cost import Cost
from microbeat.bench.workload import Workload


def measure(workload: Workload) -> Cost:
    """Both memory figures are the peak, since the reference keeps nothing between calls."""
    plan = workload.plan
    arguments = (workload.samples, plan.rate_hz, workload.profile)
    process(*arguments)  # Loads the compiled loops.
    start = time.perf_counter()
    process(*arguments)
    spent_s = time.perf_counter() - start
    tracemalloc.start()
    try:
        process(*arguments)
        peak_bytes = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    cpu_pct = 100 * spent_s / workload.seconds
    return Cost(plan, "reference", cpu_pct, peak_bytes, peak_bytes, 1000 * spent_s)
