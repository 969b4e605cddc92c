"""The Pan-Tompkins detector, as steps for each channel: shared_specs/stages/pantompkins.md."""

from typing import NamedTuple

from microbeat.design import energy, gain, orient, qrs, thresholds, trust, upstroke, waves
from microbeat.design.builder import Builder
from microbeat.design.thresholds import Rules
from microbeat.options import Options
from microbeat.plan import Signal, Table


class _Wave(NamedTuple):
    least_rate_hz: float
    integration_s: float
    shape_s: tuple[float, float]
    contrast_weight: int
    rules: Rules


_WAVES = {
    "qrs": _Wave(
        80,
        0.14,
        (-0.1, 0.1),
        48,
        Rules(
            200_000,
            360_000,
            160,
            900,
            32,
            110,
            200,
            300,
            128,
            256,
            64,
            512,
            220,
            640,
            128,
            400,
            0,
            64,
            8,
            192,
        ),
    ),
    "pulse": _Wave(
        40,
        0.1,
        (-0.16, 0.29),
        0,
        Rules(
            240_000,
            400_000,
            128,
            768,
            128,
            128,
            400,
            200,
            64,
            256,
            64,
            512,
            205,
            640,
            128,
            380,
            0,
            64,
            8,
            192,
        ),
    ),
}
_REACH_S = 0.1


def design(builder: Builder, options: Options) -> Table:
    signal = builder.signal()
    kind = options.choice("wave", list(_WAVES))
    wave = _WAVES[kind]
    if signal.rate_hz < wave.least_rate_hz:
        raise options.error(f"it needs {wave.least_rate_hz:g} Hz or more: resample first")
    sensor = options.choice("sensor", orient.SENSORS, "auto") if kind == "pulse" else None
    return _add_site(builder, signal, 0, wave, sensor)


def _add_site(
    builder: Builder, signal: Signal, channel: int, wave: _Wave, sensor: str | None
) -> Table:
    """One channel's steps. `sensor` is None for an ECG."""
    half = int(wave.integration_s * signal.rate_hz / 2)
    reach = round(_REACH_S * signal.rate_hz)
    near = round(waves.PLACE_S * signal.rate_hz)
    shape_from, shape_step = thresholds.shape_places(signal, *wave.shape_s)
    shape_to = shape_from + (thresholds.TAPS - 1) * shape_step
    before, after = upstroke.margins(signal) if sensor else (qrs.margin(signal),) * 2
    before = max(before, energy.margin(half, reach), near + 1 + (128 - shape_from >> 8))
    after = max(after, energy.margin(half, reach), near + 1 + (128 + shape_to >> 8))

    window = gain.add(builder, signal, channel, before + after + 1)
    if sensor:
        window = orient.add(builder, signal, window, sensor)
    peaks = energy.add(builder, window, before, signal.frames, half, reach, rising=bool(sensor))
    placer = upstroke if sensor else qrs
    found = placer.add(builder, signal, window, peaks)
    horizon_us = (after + 1) * signal.frame_us + round(1e6 * placer.delay_s(signal))
    beats = thresholds.add(builder, window, found, horizon_us, (shape_from, shape_step), wave.rules)
    return trust.add(builder, beats, channel, wave.contrast_weight)
