"""The Pan-Tompkins detector, as steps for each channel."""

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
)
from microbeat.options import Options
from microbeat.plan import Signal, Table

# Declared: pantompkins
_PLACE_S = 0.05
_REACH_S = 0.1
_LEAST_RATE_HZ = [80, 40]
_INTEGRATION_S = [0.14, 0.1]
_SHAPE_FROM_S = [-0.1, -0.16]
_SHAPE_TO_S = [0.1, 0.29]
_BLUR_S = [0, 0.06]
_REFRACTORY_S = [0.2, 0.24]
_SECOND_WAVE_S = [0.31, 0.44]
_THRESHOLD = [0.69, 0.72]
_DEPTH = [1024, 768]
_CLEARANCE = [768, 1024]
_SHAPE_WEIGHT = [32, 128]
_SEARCH_MARGIN = [256, 512]
_SEARCH_DISTANCE = [512, 120]
_OVERDUE = [22, 24]
_CONTRAST_WEIGHT = [64, 0]
_NOISE_WEIGHT = [40, 0]
_EVEN_DOUBT = [72, 56]
_SPREAD_S = [0.06, 0.14]
_SLACK_S = [-0.06, 0.3]
# End of declared


def design(builder: Builder, options: Options) -> Table:
    signal = builder.signal()
    is_pulse = options.choice("wave") == "pulse"
    if signal.rate_hz < _LEAST_RATE_HZ[is_pulse]:
        raise options.error(
            f"it needs {_LEAST_RATE_HZ[is_pulse]} Hz or more, not {signal.rate_hz:.4g} Hz: "
            "resample first"
        )
    sensor = options.choice("sensor") if is_pulse else None
    rules = thresholds.Rules(
        round(1e6 * options.number("refractory_s", default=_REFRACTORY_S[is_pulse])),
        round(1e6 * options.number("second_wave_s", default=_SECOND_WAVE_S[is_pulse])),
        round(256 * options.number("threshold", default=_THRESHOLD[is_pulse])),
        _DEPTH[is_pulse],
        _CLEARANCE[is_pulse],
        _SHAPE_WEIGHT[is_pulse],
        _SEARCH_MARGIN[is_pulse],
        _SEARCH_DISTANCE[is_pulse],
        _OVERDUE[is_pulse],
        ectopic=int(not is_pulse),
    )
    weights = beat_quality.Weights(
        _CONTRAST_WEIGHT[is_pulse], _NOISE_WEIGHT[is_pulse], _EVEN_DOUBT[is_pulse]
    )
    integration_s = options.number("integration_s", default=_INTEGRATION_S[is_pulse])
    half = int(integration_s * signal.rate_hz / 2)
    reach = round(_REACH_S * signal.rate_hz)
    shape = thresholds.shape(
        signal, _SHAPE_FROM_S[is_pulse], _SHAPE_TO_S[is_pulse], _BLUR_S[is_pulse]
    )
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
        marks.append(beat_quality.add(builder, beats, channel, weights))
    if len(marks) == 1:
        return marks[0]
    wait_us = (
        horizon_us + rules.refractory_us + round(1e6 * (_SPREAD_S[is_pulse] + _SLACK_S[is_pulse]))
    )
    spread_us = round(1e6 * _SPREAD_S[is_pulse])
    return merge_sites.add(builder, marks, is_pulse, wait_us, spread_us, rules.refractory_us)


def _margins(
    signal: Signal, is_pulse: bool, least: int, shape: thresholds.Shape
) -> tuple[int, int]:
    """How many frames the steps read before and after a peak of energy."""
    before, after = upstroke.margins(signal) if is_pulse else (qrs.margin(signal),) * 2
    near = round(_PLACE_S * signal.rate_hz) + 1
    return (
        max(before, least, near + (128 - shape.first >> 8)),
        max(after, least, near + (128 + shape.last >> 8)),
    )
