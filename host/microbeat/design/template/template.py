"""Self-taught template matching with a beat tracker."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.options import Options
from microbeat.plan import Table

# Declared: template
_MOST_TERMS = 1024
_SHORTEST_S = 0.27
_LONGEST_S = 1.95
_HISTORY_S = 9


class Params(NamedTuple):
    source: int
    sink: int
    guide: int
    channels: int
    frames: int
    taps: int
    second: int
    history: int
    shortest: int
    longest: int
    lag: int
    frame_us: int
    delay_us: int
    speed: int
    evidence_beats: int
    jitter_weight: int
    lock: int
    unlock: int
    strong: int
    speak: int
    trust: int


# End of declared


# Keeps the busiest hop within 20 ms of a Pico.
_PRODUCTS_PER_HOP = 130_000


def design(builder: Builder, options: Options) -> Table:
    source = builder.signal()
    second = round(source.rate_hz)
    taps = round(options.number("template_s") * source.rate_hz)
    terms = taps * source.channels
    if terms > _MOST_TERMS:
        raise options.error(f"a template of {terms} values is over {_MOST_TERMS}: shorten it")
    guide = builder.signal("guide") if "guide" in options else None
    if any(step.output is guide and step.params.frames != source.frames for step in builder.steps):
        raise options.error("`guide` must work at the rate of `input`")

    def sixteenths(seconds: float) -> int:
        return round(16 * seconds * source.rate_hz)

    def ratio(key: str) -> int:
        return round(1024 * options.number(key))

    lag = sixteenths(options.number("lag_s"))
    sink = builder.new_table(math.ceil((lag + 32 * source.frames) / sixteenths(_SHORTEST_S)) + 1)
    params = Params(
        source.at,
        sink.at,
        guide.at if guide else 0,
        source.channels,
        source.frames,
        taps,
        second,
        history=_HISTORY_S * second,
        shortest=sixteenths(_SHORTEST_S),
        longest=sixteenths(_LONGEST_S),
        lag=lag,
        frame_us=source.frame_us,
        delay_us=round(1e6 * source.delay_s(options.number("centre_hz"))),
        speed=min(max(_PRODUCTS_PER_HOP // (terms * source.frames) - 1, 3), 6),
        evidence_beats=options.whole("evidence_beats"),
        jitter_weight=round(1024 * options.number("jitter_weight")),
        lock=ratio("lock"),
        unlock=ratio("unlock"),
        strong=ratio("strong"),
        speak=ratio("speak"),
        trust=ratio("trust"),
    )
    builder.add(
        "template",
        params,
        output=sink,
        summary=f"{taps} taps, searching at {params.speed} times real time",
    )
    return sink
