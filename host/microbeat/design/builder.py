"""What a stage's designer works with: the streams so far, and room on the bus."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from microbeat.declarations import declaration, declared_names
from microbeat.declarations.model import Entry
from microbeat.declarations.names import own_name, stored_name
from microbeat.design.proof import SIGNALS, MisfitError, Written, prove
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
        self.written: dict[int, Written] = {}
        self._name = ""
        self._inputs: Mapping[str, Entry] = {}
        self._options = Options({}, "")

    def begin(self, name: str, options: Options, kind: str = "") -> None:
        """Steps added from now on belong to the profile's stage `name`, which is of `kind`."""
        self._name, self._options, self._inputs = name, options, {}
        if own_name(kind) in declared_names():
            self._inputs = declaration(kind).inputs
            options.declared = {**self._inputs, **declaration(kind).options}

    def hops(self, seconds: float) -> int:
        """A duration as a number of hops, at least one."""
        return max(1, round(seconds / self.hop_s))

    def signal(self, key: str = "input") -> Signal:
        """The signal that the option `key` names; by default, the previous stage's."""
        stream = self._stream(key)
        assert isinstance(stream, Signal), f"`{key}` must be declared as a signal"
        return stream

    def table(self, key: str = "input") -> Table:
        """The marks that the option `key` names; by default, the previous stage's."""
        stream = self._stream(key)
        assert isinstance(stream, Table), f"`{key}` must be declared as a table"
        return stream

    def _stream(self, key: str) -> Signal | Table:
        names = list(self.streams)
        name = self._options.choice(key, names, names[-1])
        stream = self.streams[name]
        if key in self._inputs and (cause := unfit(self.written[stream.at], self._inputs[key])):
            raise self._options.error(f"`{key}` {cause}")
        return stream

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
        output: Signal | Table,
        bounds: Mapping[str, float] | None = None,
        summary: str = "",
    ) -> None:
        """Append a step, or refuse it if it breaks its declaration or a bound passes a word.

        `bounds` are those that need more than the declaration's arithmetic, as a filter's do.
        """
        taken = sum(step.name.partition(".")[0] == self._name for step in self.steps)
        name = f"{self._name}.{taken + 1}" if taken else self._name
        proof = {what: int(-(-bound // 1)) for what, bound in (bounds or {}).items()}
        try:
            written, state, state_words, derived = prove(
                declaration(stage), params, output, self.written, self.hop * self.channels
            )
        except MisfitError as error:
            raise self._options.error(str(error)) from None
        proof |= derived
        self.written[output.at] = written
        stage = stored_name(stage)
        step = Step(name, stage, params, state_words, output, proof, summary, state, written.ranges)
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


def unfit(written: Written, wanted: Entry) -> str | None:
    """Why a stream cannot be a stage's declared input, or None if it can."""
    stream = written.stream
    if not written.suits(carries := wanted["carries"]):
        kinds = [carries] if isinstance(carries, str) else carries
        if kinds == ["signal"] or (kinds == ["mark"] and written.carries in SIGNALS):
            needs, has = ("detector", "signal") if kinds == ["mark"] else ("signal", "detector")
            return f"must name a {needs}, not a {has}"
        return (
            f"must name a stage that gives {_in_words(kinds)}, not {_in_words([written.carries])}"
        )
    if not isinstance(stream, Signal):
        return None
    least, most = wanted.get("channels", (1, stream.channels))
    if not least <= stream.channels <= most:
        takes = f"{least} to {most}" if least < most else str(most)
        return f"must have {takes} channel{'s' * (most > 1)}, not {stream.channels}"
    least, most = wanted.get("rate_hz", (0, stream.rate_hz))
    if not least <= stream.rate_hz <= most:
        return f"works at {least:g} to {most:g} Hz, not {stream.rate_hz:.4g} Hz: resample first"
    if stream.bound > wanted.get("most", WORD_LIMIT):
        bits = wanted["most"].bit_length() + 1
        return f"must come from a `normalise` of at most {bits} bits"
    return None


def _in_words(kinds: list[str]) -> str:
    words = {"signal": "a signal", "bytes": "bytes, as `to_bytes` does", "guide": "a guide"}
    return " or ".join(words.get(kind, f"{kind} rows") for kind in kinds)
