"""The figures that a benchmark gives."""

from dataclasses import dataclass
from typing import NamedTuple

from microbeat.plan import Plan


class StepCost(NamedTuple):
    name: str
    stage: str
    backend: str
    cpu_pct: float
    worst_hop_ms: float
    code_bytes: int
    """Counted at the first step that needs the module."""
    state_bytes: int
    """Parameters, state and output. What a stage's `setup` allocates is not included."""


@dataclass(frozen=True)
class Cost:
    plan: Plan
    backend: str
    cpu_pct: float
    heap_bytes: int
    allocated_bytes: int
    worst_block_ms: float
    steps: tuple[StepCost, ...] = ()
    """Empty unless asked for."""
