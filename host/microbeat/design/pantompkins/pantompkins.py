"""The Pan-Tompkins detector, as steps for each channel."""

from typing import NamedTuple

from microbeat.design.builder import Builder
from microbeat.design.pantompkins import (
    beat_quality,
    energy,
    gain,
    merge_sites,
    orient,
    qrs,
    thresholds,
    upstroke,
    wave_rows,
)
from microbeat.options import Options
from microbeat.plan import Signal, Table

_REACH_S = 0.1
_HIGHEST_RATE_HZ = 400


class _Wave(NamedTuple):
    """What differs between a QRS complex and a pulse. The stage's page explains each."""

    least_rate_hz: float
    integration_s: float
    shape_s: tuple[float, float]
    blur_s: float
    refractory_s: float
    second_wave_s: float
    threshold: float
    depth: int
    clearance: int
    shape_weight: int
    search_margin: int
    search_distance: int
    overdue: int
    weights: beat_quality.Weights
    spread_s: float
    slack_s: float


_QRS = _Wave(
    least_rate_hz=80,
    integration_s=0.14,
    shape_s=(-0.1, 0.1),
    blur_s=0,
    refractory_s=0.2,
    second_wave_s=0.31,
    threshold=0.69,
    depth=1024,
    clearance=768,
    shape_weight=32,
    search_margin=256,
    search_distance=512,
    overdue=22,
    weights=beat_quality.Weights(contrast_weight=64, noise_weight=40, even_doubt=72),
    spread_s=0.06,
    slack_s=-0.06,
)
_PULSE = _Wave(
    least_rate_hz=40,
    integration_s=0.1,
    shape_s=(-0.16, 0.29),
    blur_s=0.06,
    refractory_s=0.24,
    second_wave_s=0.44,
    threshold=0.72,
    depth=768,
    clearance=1024,
    shape_weight=128,
    search_margin=512,
    search_distance=120,
    overdue=24,
    weights=beat_quality.Weights(contrast_weight=0, noise_weight=0, even_doubt=56),
    spread_s=0.14,
    slack_s=0.3,
)


def design(builder: Builder, options: Options) -> Table:
    signal = builder.signal()
    is_pulse = options.choice("wave", ("qrs", "pulse")) == "pulse"
    wave = _PULSE if is_pulse else _QRS
    if not wave.least_rate_hz <= signal.rate_hz <= _HIGHEST_RATE_HZ:
        raise options.error(
            f"it works at {wave.least_rate_hz:g} to {_HIGHEST_RATE_HZ} Hz, "
            f"not {signal.rate_hz:.4g} Hz: resample first"
        )
    sensor = options.choice("sensor", orient.SENSORS, "auto") if is_pulse else None
    rules = thresholds.Rules(
        round(1e6 * options.number("refractory_s", 0.18, 1, wave.refractory_s)),
        round(1e6 * options.number("second_wave_s", 0, 1, wave.second_wave_s)),
        round(256 * options.number("threshold", 0.25, 1, wave.threshold)),
        wave.depth,
        wave.clearance,
        wave.shape_weight,
        wave.search_margin,
        wave.search_distance,
        wave.overdue,
        ectopic=int(not is_pulse),
    )
    half = int(options.number("integration_s", 0.03, 0.25, wave.integration_s) * signal.rate_hz / 2)
    reach = round(_REACH_S * signal.rate_hz)
    shape = thresholds.shape(signal, *wave.shape_s, wave.blur_s)
    before, after = _margins(signal, is_pulse, energy.margin(half, reach), shape)
    placer = upstroke if is_pulse else qrs
    horizon_us = (after + 1) * signal.frame_us + round(1e6 * placer.delay_s(signal))

    marks = []
    for channel in range(signal.channels):
        window = gain.add(builder, signal, channel, before + after + 1)
        if sensor:
            window = orient.add(builder, signal, window, sensor)
        peaks = energy.add(builder, window, before, signal.frames, half, reach, rising=is_pulse)
        found = placer.add(builder, signal, window, peaks)
        beats = thresholds.add(builder, window, found, horizon_us, shape, rules)
        marks.append(beat_quality.add(builder, beats, channel, wave.weights))
    if len(marks) == 1:
        return marks[0]
    wait_us = horizon_us + rules.refractory_us + round(1e6 * (wave.spread_s + wave.slack_s))
    spread_us = round(1e6 * wave.spread_s)
    return merge_sites.add(builder, marks, is_pulse, wait_us, spread_us, rules.refractory_us)


def _margins(
    signal: Signal, is_pulse: bool, least: int, shape: thresholds.Shape
) -> tuple[int, int]:
    """How many frames the steps read before and after a peak of energy."""
    before, after = upstroke.margins(signal) if is_pulse else (qrs.margin(signal),) * 2
    near = round(wave_rows.PLACE_S * signal.rate_hz) + 1
    return (
        max(before, least, near + (128 - shape.first >> 8)),
        max(after, least, near + (128 + shape.last >> 8)),
    )
