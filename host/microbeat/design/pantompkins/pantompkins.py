"""The Pan-Tompkins detector, as steps for each channel."""

from dataclasses import replace

from microbeat.design.builder import Builder
from microbeat.design.filters.resample import whole_factor
from microbeat.design.pantompkins import (
    beat_quality,
    energy,
    gain,
    machine_check,
    merge_sites,
    orient,
    pulse_path,
    pulse_quality,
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
_PATH_REFRACTORY_S = 0.18
_PATH_SECOND_WAVE_S = 0.35
_PATH_WAIT_S = 0.6
# End of declared


def design(builder: Builder, options: Options) -> Table:
    full = builder.signal()
    signal = _thinned(full, options)
    is_pulse = options.choice("wave") == "pulse"
    if signal.rate_hz < _LEAST_RATE_HZ[is_pulse]:
        raise options.error(
            f"it needs {_LEAST_RATE_HZ[is_pulse]} Hz or more, not {signal.rate_hz:.4g} Hz: "
            "resample first"
        )
    sensor = options.choice("sensor") if is_pulse else None
    on_path = options.choice("decide") == "path"
    if on_path and not is_pulse:
        raise options.error('`decide = "path"` is for `wave = "pulse"`')
    if on_path and "threshold" in options:
        raise options.error(
            'a path has no `threshold`: remove that, or set `decide = "thresholds"`'
        )
    refractory_s = _PATH_REFRACTORY_S if on_path else _REFRACTORY_S[is_pulse]
    second_wave_s = _PATH_SECOND_WAVE_S if on_path else _SECOND_WAVE_S[is_pulse]
    refractory_us = round(1e6 * options.number("refractory_s", default=refractory_s))
    second_wave_us = round(1e6 * options.number("second_wave_s", default=second_wave_s))
    rules = None if on_path else _rules(options, is_pulse, refractory_us, second_wave_us)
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
    wait_s = _PATH_WAIT_S if on_path else refractory_us / 1e6 + _SLACK_S[is_pulse]
    decided_us = horizon_us + round(1e6 * wait_s)

    sites = []
    for channel in range(full.channels):
        window = gain.add(builder, signal, channel, before + after + 1)
        if sensor:
            window = orient.add(builder, signal, window, sensor)
        peaks = energy.add(builder, window, before, signal.frames, half, reach, rising=is_pulse)
        found = placer.add(builder, signal, window, peaks)
        if rules:
            beats = thresholds.add(builder, window, found, horizon_us, shape, rules)
            marks = beat_quality.add(builder, beats, channel, weights)
        else:
            times = pulse_path.Times(horizon_us, decided_us, refractory_us, second_wave_us)
            beats = pulse_path.add(builder, window, found, shape, times)
            marks = pulse_quality.add(builder, beats, channel, decided_us)
        if options.flag("refuse_machines"):
            marks = machine_check.add(builder, marks, found, full, channel, is_pulse)
        sites.append(marks)
    if len(sites) == 1:
        return sites[0]
    spread_us = round(1e6 * _SPREAD_S[is_pulse])
    wait_us = decided_us + spread_us
    return merge_sites.add(builder, sites, is_pulse, wait_us, spread_us, refractory_us, on_path)


def _thinned(signal: Signal, options: Options) -> Signal:
    """The same words, read as fewer and wider frames: its first channels are every nth frame."""
    if "rate_hz" not in options:
        return signal
    n = whole_factor(signal.rate_hz / options.number("rate_hz"), signal.frames)
    frames, channels = signal.frames // n, signal.channels * n
    return replace(signal, frames=frames, channels=channels, rate_hz=signal.rate_hz / n)


def _rules(
    options: Options, is_pulse: bool, refractory_us: int, second_wave_us: int
) -> thresholds.Rules:
    return thresholds.Rules(
        refractory_us,
        second_wave_us,
        round(256 * options.number("threshold", default=_THRESHOLD[is_pulse])),
        _DEPTH[is_pulse],
        _CLEARANCE[is_pulse],
        _SHAPE_WEIGHT[is_pulse],
        _SEARCH_MARGIN[is_pulse],
        _SEARCH_DISTANCE[is_pulse],
        _OVERDUE[is_pulse],
        ectopic=int(not is_pulse),
    )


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
