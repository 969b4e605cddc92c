"""Gain control down to signed bytes, muted in movement."""

from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Signal, Table

BYTE = 127
_LOW_BITS = 14


@dataclass(frozen=True, eq=False, kw_only=True)
class Bytes(Signal):
    """A signal within ±127, which the correlate kernel can take."""

    loudness: Table
    """Its STATE says whether the signal is muted, and why."""

    def plain(self) -> Signal:
        return Signal(**_signal_fields(self))


def _signal_fields(signal: Signal) -> dict[str, Any]:
    return {field.name: getattr(signal, field.name) for field in fields(Signal)}


class LoudnessParams(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    hops: int
    motion_eighths: int
    growth: int


class Params(NamedTuple):
    source: int
    sink: int
    loudness: int
    channels: int
    frames: int


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    measured = builder.signal("level_of") if "level_of" in options else source
    if (measured.channels, measured.frames) != (source.channels, source.frames):
        raise options.error("`level_of` must have the channels and the rate of `input`")
    hops = builder.hops(options.number("window_s", 0.5, 60, 2))
    motion_eighths = round(8 * options.number("motion_ratio", 1.5, 100, 2.5))
    doubling_hops = options.number("doubling_s", 1, 120, 2) / builder.hop_s
    growth = max(1, round(1 / (2 ** (1 / doubling_hops) - 1)))
    loudness = builder.new_table(1, source.channels)
    shape = (source.channels, source.frames)
    builder.add(
        "loudness",
        LoudnessParams(measured.at, loudness.at, *shape, hops, motion_eighths, growth),
        state_words=3 + hops * source.channels,
        output=loudness,
        bounds={
            "level": measured.bound,
            "sum of high bits": max(source.frames, hops) * (measured.bound >> _LOW_BITS),
            "sum of low bits": max(source.frames, hops) << _LOW_BITS + 1,
        },
        summary=f"mean magnitude over {hops * builder.hop_s:.2g} s",
    )
    plain = builder.new_signal(source, bound=BYTE)
    sink = Bytes(**_signal_fields(plain), loudness=loudness)
    builder.add(
        "to_bytes",
        Params(source.at, sink.at, loudness.at, *shape),
        state_words=0,
        output=sink,
        bounds={"rounded input": source.bound + measured.bound // 40 + 1},
    )
    return sink


def bytes_input(builder: Builder, options: Options) -> Bytes:
    source = builder.signal()
    if not isinstance(source, Bytes):
        raise options.error("its `input` must be a stage of kind `to_bytes`")
    return source
