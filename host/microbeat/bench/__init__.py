"""What a profile costs on a target."""

from collections.abc import Callable

from microbeat.bench import device, host
from microbeat.bench.cost import Cost
from microbeat.bench.workload import Workload
from microbeat.targets import Target, open_target

__all__ = ["Cost", "Workload", "measure"]


def measure(
    workload: Workload,
    target: str | Target,
    *,
    by_step: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Cost:
    """Run a workload from its first sample, on a device in a fresh interpreter."""
    if target == "host":
        return host.measure(workload)
    with open_target(target) as chosen:
        return device.measure(workload, chosen, by_step, progress)
