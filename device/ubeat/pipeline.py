"""Runs a plan on a stream of samples, without allocating after start-up."""

import gc
import sys
from array import array

from micropython import const

from ubeat import backend

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

# Declared: bus
_PLAN_CHANNELS = const(1)
_PLAN_HOP = const(2)
_PLAN_BUS_WORDS = const(3)
_PLAN_EVENTS_AT = const(4)
_PLAN_WORDS = const(6)
_BUS_PADDED = const(1)
_EVENT_WORDS = const(10)
# End of declared


def zeros(count: int) -> "array[int]":
    """An array of words, made in place: growing or copying one would leave holes in the heap."""
    backend.tidy()
    words = array("i", range(count))
    for i in range(count):
        words[i] = 0
    return words


def _checked(stage_names: "Sequence[str]", words: "Sequence[int]", share: bool) -> "dict[int, int]":
    """The words that sharing changes, by their place. A whole copy would cost a small heap 2 kB."""
    from ubeat.plan_check import check, share_bus

    # With no reference left, the module's heap comes free for the stages.
    if sys.modules.pop("ubeat.plan_check", None):
        delattr(sys.modules["ubeat"], "plan_check")
    check(stage_names, words)
    shared = share_bus(stage_names, words) if share else ()
    return {at: word for at, word in enumerate(shared) if word != words[at]}


def load_steps(stage_names: "Sequence[str]", words: "Sequence[int]", moved: "Any" = ()) -> "Any":
    """Each step's function, its array and its buffers."""
    steps = []
    at = _PLAN_WORDS
    for name in stage_names:
        module = backend.load(name)
        state = zeros(words[at])
        for i in range(at + 2, at + 2 + words[at + 1]):
            state[i - at - 2] = moved[i] if i in moved else words[i]
        at += 2 + words[at + 1]
        backend.tidy()
        extra = module.setup(state) if hasattr(module, "setup") else None
        steps.append((module.step, state, extra))
    return tuple(steps)


class Pipeline:
    """Calls `on_event(record)` with one reused array of ten words for each event.

    It is not reentrant: feed it from the main loop, never from an interrupt or from `on_event`.
    With `share`, later streams overwrite spent ones, which makes `bus` about a third as large.
    """

    def __init__(
        self,
        stage_names: "Sequence[str]",
        words: "Sequence[int]",
        on_event: "Callable[[array[int]], object]",
        share: bool = False,
    ) -> None:
        moved = _checked(stage_names, words, share)
        if sys.implementation.name == "micropython":
            # Later, machine code that looks like a pointer could keep the check's 6 kB alive.
            gc.collect()
        self.channels = words[_PLAN_CHANNELS]
        self.hop = words[_PLAN_HOP]
        self.bus = zeros(moved.get(_PLAN_BUS_WORDS, words[_PLAN_BUS_WORDS]))
        events_at = moved.get(_PLAN_EVENTS_AT, words[_PLAN_EVENTS_AT])
        self._own = array("i", (0, self.hop * self.channels, events_at, 0))
        self._feed = backend.load("run_hops").feed
        self.steps = load_steps(stage_names, words, moved)
        self._parts = (self.bus, self.steps, zeros(_EVENT_WORDS), on_event)

    def feed(self, samples: "Any", frames: int) -> None:
        """Take the first `frames` frames of interleaved integer counts, from any flat sequence."""
        self._feed(self._own, self.bus, self._parts, samples, frames * self.channels, 0)

    def skip(self, frames: int) -> None:
        """Account for lost frames. They become a `gap` event, and later times stay true."""
        self._feed(self._own, self.bus, self._parts, None, frames * self.channels, 1)

    def finish(self) -> None:
        """End a recording: report what the detectors were still weighing. Feed no more."""
        padded = self.hop - self._own[0] // self.channels
        self.bus[_BUS_PADDED] = padded
        self.skip(padded)
