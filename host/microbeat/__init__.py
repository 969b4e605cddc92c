"""Heartbeats and breaths in integers, on the laptop and on a MicroPython board.

>>> import microbeat
>>> from microbeat.simulate import simulate
>>> made = simulate("ecg", seconds=30, rate_hz=250, heart_rate=72)
>>> events = microbeat.process(made.samples, 250, "ecg")
>>> 65 < [e.heart_rate for e in events if e.kind == "status"][-1] < 80
True
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from microbeat.errors import MicrobeatError
from microbeat.events import Event
from microbeat.packages import named_if_missing

if TYPE_CHECKING:
    from microbeat.api import process
    from microbeat.readers import read
    from microbeat.stream import Stream

__all__ = ["Event", "MicrobeatError", "Stream", "process", "read"]
__version__ = "0.2.0"

# NumPy, SciPy and Numba load on first use, so that `microbeat --help` starts at once.
_LAZY = {"Stream": "microbeat.stream", "process": "microbeat.api", "read": "microbeat.readers"}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        with named_if_missing():
            return getattr(import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'microbeat' has no attribute {name!r}")
