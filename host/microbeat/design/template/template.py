"""Self-taught template matching with a beat tracker."""

import math
from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.template.period_guide import LONGEST_S, MAX_TERMS, SHORTEST_S, byte_signal
from microbeat.options import Options
from microbeat.plan import Table

# The tracker, and two hypotheses with 64 nodes each.
_STATE_WORDS = 16 + 2 * (19 + 64 * 6)
_HISTORY_S = 9
# Keeps the busiest hop within 20 ms of a Pico.
_PRODUCTS_PER_HOP = 130_000
_OLDEST_AGE = 2**16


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


def design(builder: Builder, options: Options) -> Table:
    source = byte_signal(builder, options)
    second = round(source.rate_hz)
    taps = round(options.number("template_s", 0.4, 0.8, 0.6) * source.rate_hz)
    terms = taps * source.channels
    if terms > MAX_TERMS:
        raise options.error(f"a template of {terms} values is over {MAX_TERMS}: shorten it")
    guide = builder.signal("guide") if "guide" in options else None
    if guide and not any(
        step.output is guide and step.stage == "period" and step.params.frames == source.frames
        for step in builder.steps
    ):
        raise options.error("`guide` must name a `period` that works at the rate of its input")

    def sixteenths(seconds: float) -> int:
        return round(16 * seconds * source.rate_hz)

    def ratio(key: str, default: float) -> int:
        return round(1024 * options.number(key, 0.5, 4, default))

    lag = sixteenths(options.number("lag_s", 1.4, 3, 1.85))
    sink = builder.new_table(math.ceil((lag + 32 * source.frames) / sixteenths(SHORTEST_S)) + 1)
    params = Params(
        source.at,
        sink.at,
        guide.at if guide else 0,
        source.channels,
        source.frames,
        taps,
        second,
        history=_HISTORY_S * second,
        shortest=sixteenths(SHORTEST_S),
        longest=sixteenths(LONGEST_S),
        lag=lag,
        frame_us=source.frame_us,
        delay_us=round(1e6 * source.delay_s(options.number("centre_hz", 1, 50))),
        speed=min(max(_PRODUCTS_PER_HOP // (terms * source.frames) - 1, 3), 6),
        evidence_beats=options.whole("evidence_beats", 4, 64, 36),
        jitter_weight=round(1024 * options.number("jitter_weight", 0, 2, 1)),
        lock=ratio("lock", 1.65),
        unlock=ratio("unlock", 1.4),
        strong=ratio("strong", 2.2),
        speak=ratio("speak", 1.25),
        trust=ratio("trust", 1.25),
    )
    product = 128**2 * terms
    builder.add(
        "template",
        params,
        state_words=_STATE_WORDS,
        output=sink,
        bounds={
            "dot product": product,
            "parabola": 36 * product,
            "sum of magnitudes": source.frames * product >> 4,
            "shape update": 2**16 * 256,
            "timing cost": _OLDEST_AGE * 2**13,
            "age in microseconds": (lag + 32 * source.frames + 16 * taps) * source.frame_us,
        },
        summary=f"{taps} taps, searching at {params.speed} times real time",
    )
    return sink
