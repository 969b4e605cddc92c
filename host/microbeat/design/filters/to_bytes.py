"""Gain control down to signed bytes, muted in movement."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.filters import loudness
from microbeat.options import Options
from microbeat.plan import Signal, Table

# Declared: to_bytes
_BYTE = 127


class Params(NamedTuple):
    source: int
    sink: int
    loudness: int
    channels: int
    frames: int


# End of declared


@dataclass(frozen=True, eq=False, kw_only=True)
class Bytes(Signal):
    """A signal within ±127, which the correlate kernel can take."""

    loudness: Table
    """Its STATE says whether the signal is muted, and why."""

    def plain(self) -> Signal:
        return Signal(**_signal_fields(self))


def _signal_fields(signal: Signal) -> dict[str, Any]:
    return {field.name: getattr(signal, field.name) for field in fields(Signal)}


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    measured = builder.signal("level_of") if "level_of" in options else source
    if (measured.channels, measured.frames) != (source.channels, source.frames):
        raise options.error("`level_of` must have the channels and the rate of `input`")
    settings = (options.number(key) for key in ("window_s", "motion_ratio", "doubling_s"))
    levels = loudness.add(builder, measured, *settings)
    sink = Bytes(**_signal_fields(builder.new_signal(source, bound=_BYTE)), loudness=levels)
    params = Params(source.at, sink.at, levels.at, source.channels, source.frames)
    builder.add("to_bytes", params, output=sink)
    return sink


def bytes_input(builder: Builder) -> Bytes:
    """The input of a stage that declares it as bytes."""
    source = builder.signal()
    assert isinstance(source, Bytes)
    return source
