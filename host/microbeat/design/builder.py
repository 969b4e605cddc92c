"""What a stage's designer works with: the streams so far, and room on the bus."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from microbeat.options import Options
from microbeat.plan import INPUT_AT, MARK_WORDS, WORD_LIMIT, Signal, Step, Table
from microbeat.profiles import DEFAULT_RANGES, Range

_MAX_STATE_WORDS = 1 << 16


class Builder:
    """Collects steps. A designer is `design(builder, options) -> Signal | Table`."""

    def __init__(
        self,
        rate_hz: float,
        channels: int,
        hop: int,
        heart_rate: Range | None = None,
        breath_rate: Range | None = None,
    ) -> None:
        self.rate_hz = rate_hz
        self.channels = channels
        self.hop = hop
        self.hop_s = hop / rate_hz
        self.hop_us = round(self.hop_s * 1e6)
        self.has_ranges = bool(heart_rate or breath_rate)
        self.heart_rate = heart_rate or DEFAULT_RANGES["heart_rate"]
        self.breath_rate = breath_rate or DEFAULT_RANGES["breath_rate"]
        self.bus_words = INPUT_AT + hop * channels
        self.steps: list[Step] = []
        self.streams: dict[str, Signal | Table] = {}
        self._name = ""
        self._options = Options({}, "")

    def begin(self, name: str, options: Options) -> None:
        """Steps added from now on belong to the profile's stage `name`."""
        self._name, self._options = name, options

    def hops(self, seconds: float) -> int:
        """A duration as a number of hops, at least one."""
        return max(1, round(seconds / self.hop_s))

    def signal(self, key: str = "input") -> Signal:
        """The signal that the option `key` names; by default, the previous stage's."""
        stream = self._stream(key)
        if not isinstance(stream, Signal):
            raise self._options.error(f"`{key}` must name a signal, not a detector")
        return stream

    def table(self, key: str = "input") -> Table:
        """The marks that the option `key` names; by default, the previous stage's."""
        stream = self._stream(key)
        if not isinstance(stream, Table):
            raise self._options.error(f"`{key}` must name a detector, not a signal")
        return stream

    def _stream(self, key: str) -> Signal | Table:
        names = list(self.streams)
        return self.streams[self._options.choice(key, names, names[-1])]

    def new_signal(self, like: Signal, **changes: Any) -> Signal:
        """Room for a signal that differs from `like` in `changes`."""
        signal = replace(like, at=self.bus_words, **changes)
        self.bus_words += signal.words
        return signal

    def new_table(self, capacity: int, width: int = MARK_WORDS) -> Table:
        table = Table(self.bus_words, capacity, width)
        self.bus_words += table.words
        return table

    def add(
        self,
        stage: str,
        params: Any,
        *,
        state_words: int,
        output: Signal | Table,
        bounds: Mapping[str, float],
        summary: str = "",
    ) -> None:
        """Append a step, or refuse it if one of its `bounds` does not fit a word."""
        taken = sum(step.name.partition(".")[0] == self._name for step in self.steps)
        name = f"{self._name}.{taken + 1}" if taken else self._name
        proof = {what: int(-(-bound // 1)) for what, bound in bounds.items()}
        step = Step(name, stage, params, state_words, output, proof, summary)
        words = step.param_words()
        proof.setdefault("parameters", max(map(abs, words)))
        proof.setdefault("index", max(len(words) + state_words, self.bus_words))
        for what, bound in proof.items():
            if bound > WORD_LIMIT:
                raise self._options.error(
                    f"it could overflow: {what} can reach {bound:,}, over {WORD_LIMIT:,}"
                )
        if state_words > _MAX_STATE_WORDS:
            raise self._options.error(f"it needs {state_words // 256} KiB, too much for a board")
        self.steps.append(step)
