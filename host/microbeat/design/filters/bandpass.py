"""Butterworth filters as cascades of integer biquads."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal as dsp

from microbeat.design.builder import Builder
from microbeat.design.filters.decimate import decimate
from microbeat.errors import InputError
from microbeat.options import Options
from microbeat.plan import WORD_LIMIT, Signal

# Declared: bandpass
_FILTER_INPUT_BOUND = 67_174_400
_HIGHEST_EDGE_SHARE = 0.45
_TOLERANCE_DB = 0.5
_FRACTION_BITS = 14


class Params(NamedTuple):
    source: int
    sink: int
    channels: int
    frames: int
    sections: int
    coefficients: tuple[int, ...]


# End of declared


Sections = NDArray[np.float64]

_ONE = 1 << _FRACTION_BITS


def design(builder: Builder, options: Options) -> Signal:
    source = builder.signal()
    low_hz = options.number("low_hz")
    high_hz = options.number("high_hz")
    least_high_hz = options.number("least_high_hz", high=high_hz, default=high_hz)
    order = options.whole("order")
    high_order = options.whole("high_order", default=order)
    if not low_hz and not high_hz:
        raise options.error("it needs `low_hz`, `high_hz` or both")
    needed_hz = max(least_high_hz, low_hz) / _HIGHEST_EDGE_SHARE
    if min(source.rate_hz, builder.rate_hz) < needed_hz:
        raise options.error(f"its band needs a rate of at least {needed_hz:.4g} Hz")
    high_hz = min(high_hz, _HIGHEST_EDGE_SHARE * source.rate_hz)
    if high_hz and low_hz >= high_hz:
        raise options.error(f"`low_hz` must lie below the upper edge of {high_hz:.4g} Hz")
    return butterworth(builder, options, source, low_hz, high_hz, order, high_order)


def butterworth(
    builder: Builder,
    options: Options,
    source: Signal,
    low_hz: float,
    high_hz: float,
    order: int,
    high_order: int | None = None,
) -> Signal:
    """Add a filter. An edge of 0 is left open, which gives a low-pass or a high-pass."""
    if source.bound > _FILTER_INPUT_BOUND or source is builder.streams["input"]:
        source = decimate(builder, source, 1)
    ideal = _float_sections(low_hz, high_hz, order, high_order or order, source.rate_hz)
    top_hz = high_hz or _HIGHEST_EDGE_SHARE * source.rate_hz
    band_hz = np.geomspace(low_hz or top_hz / 100, top_hz, 64)
    rows = _quantise(ideal, band_hz, source.rate_hz)
    if not rows:
        raise options.error(
            f"its edges are too low for 14-bit coefficients at {source.rate_hz:.4g} Hz: "
            "resample to a lower rate first"
        )
    bounds = _bounds(rows, source.bound)
    sink = builder.new_signal(
        source,
        bound=math.ceil(bounds[f"section {len(rows)} output"]),
        filters=(*source.filters, (as_sections(rows), source.rate_hz)),
    )
    coefficients = tuple(value for row in rows for value in row)
    builder.add(
        "bandpass",
        Params(source.at, sink.at, sink.channels, sink.frames, len(rows), coefficients),
        output=sink,
        bounds=bounds,
        summary=f"{low_hz:g} to {high_hz or source.rate_hz / 2:.4g} Hz",
    )
    return sink


def unit_gain_rows(
    low_hz: float, high_hz: float, rate_hz: float, input_bound: int
) -> list[tuple[int, ...]]:
    """A band-pass for use alone, which can neither resample nor scale its output."""
    top_hz = _HIGHEST_EDGE_SHARE * rate_hz
    if not 0 < low_hz < high_hz <= top_hz:
        raise InputError(
            f"a band of {low_hz:g} to {high_hz:g} Hz is impossible: "
            f"at {rate_hz:g} Hz it must rise from above 0 to at most {top_hz:g} Hz"
        )
    band_hz = np.geomspace(low_hz, high_hz, 64)
    # Two equal first-order sections are 3 dB down together at this share of their own edge.
    share = math.sqrt(math.sqrt(2) - 1)
    high_pass = [_float_sections(low_hz * share, 0, 1, 1, rate_hz)] * 2
    low_pass = [_float_sections(0, min(high_hz / share, top_hz), 1, 1, rate_hz)] * 2
    choices = [[_float_sections(low_hz, high_hz, 2, 2, rate_hz)]]
    if high_hz >= 3 * low_hz:  # Their round knees would widen a narrower band.
        choices += [[*high_pass, _float_sections(0, high_hz, 2, 2, rate_hz)], high_pass + low_pass]
    for sections in choices:
        if rows := _quantise(np.concatenate(sections), band_hz, rate_hz):
            peak = np.abs(dsp.sosfreqz(as_sections(rows), band_hz, fs=rate_hz)[1]).max()
            finest = max(range(len(rows)), key=lambda k: rows[k][2])
            b1, b2, gain, a1, a2 = rows[finest]
            rows[finest] = (b1, b2, round(gain / peak), a1, a2)
            exact = abs(rows[finest][2] * peak / gain - 1) < 0.01
            if exact and max(_bounds(rows, input_bound).values()) <= WORD_LIMIT:
                return rows
    raise InputError(
        f"a band of {low_hz:g} to {high_hz:g} Hz is too low or too narrow for 14-bit coefficients "
        f"at {rate_hz:g} Hz: lower the rate first"
    )


def as_sections(rows: list[tuple[int, ...]]) -> Sections:
    """Integer coefficients, five a section, in SciPy's form."""
    return np.array([[g, g * b1, g * b2, _ONE, -a1, -a2] for b1, b2, g, a1, a2 in rows]) / _ONE


def _float_sections(
    low_hz: float, high_hz: float, order: int, high_order: int, rate_hz: float
) -> Sections:
    """Sections whose numerators are small whole numbers, the high-pass ones first."""
    if low_hz and high_hz and order == high_order:
        _, poles, _ = dsp.butter(order, [low_hz, high_hz], "bandpass", fs=rate_hz, output="zpk")
        zeros = [[1.0, 1.0]] * (order // 2) + [[1.0, -1.0]] * (order % 2)
        zeros += [[-1.0, -1.0]] * (order // 2)
        return np.array([_section(*pair) for pair in zip(zeros, _paired(poles), strict=True)])
    sections = []
    for edge_hz, edge_order, kind, zero in (
        (low_hz, order, "highpass", 1.0),
        (high_hz, high_order, "lowpass", -1.0),
    ):
        if edge_hz:
            _, poles, _ = dsp.butter(edge_order, edge_hz, kind, fs=rate_hz, output="zpk")
            sections += [_section([zero] * len(pair), pair) for pair in _paired(poles)]
    return np.array(sections)


def _paired(poles: NDArray[np.complex128]) -> list[list[complex]]:
    """Conjugate pairs, and the real poles together, from low frequency to high."""
    pairs = [[pole, pole.conjugate()] for pole in poles if pole.imag > 1e-9]
    real = [pole for pole in poles if abs(pole.imag) <= 1e-9]
    return sorted(
        [*pairs, real] if real else pairs,
        key=lambda pair: round(math.prod(abs((1 - p) / (1 + p)) for p in pair), 9),
    )


def _section(zeros: list[float], poles: list[complex]) -> NDArray[np.float64]:
    padding = [0.0] * (2 - len(poles))
    return np.concatenate([np.poly(zeros + padding), np.poly([*poles, *padding]).real])


def _quantise(
    ideal: Sections, band_hz: NDArray[np.float64], rate_hz: float
) -> list[tuple[int, ...]]:
    """Integer rows, scaled so that no prefix of the cascade amplifies; empty if they are unfit."""
    rows: list[tuple[int, ...]] = []
    everywhere_hz = np.concatenate([band_hz, np.linspace(0, rate_hz / 2, 65)])
    for _, b1, b2, _, a1, a2 in ideal:
        row = [round(b1), round(b2), _ONE, round(-a1 * _ONE), round(-a2 * _ONE)]
        if row[4] <= -_ONE or abs(row[3]) >= _ONE - row[4]:
            return []
        _, response = dsp.sosfreqz(as_sections([*rows, tuple(row)]), everywhere_hz, fs=rate_hz)
        row[2] = max(1, round(_ONE / np.abs(response).max()))
        rows.append(tuple(row))
    _, wanted = dsp.sosfreqz(ideal, band_hz, fs=rate_hz)
    _, got = dsp.sosfreqz(as_sections(rows), band_hz, fs=rate_hz)
    error_db = 20 * np.log10(np.abs(got / wanted) * np.abs(wanted).max() / np.abs(got).max())
    return rows if np.abs(error_db).max() <= _TOLERANCE_DB else []


def _bounds(rows: list[tuple[int, ...]], input_bound: int) -> dict[str, float]:
    """No linear filter's output exceeds its input's bound times the 1-norm of its response."""
    sections = as_sections(rows)
    radius = max(np.abs(np.roots(section[3:])).max() for section in sections)
    # Long enough for the neglected tail to be far below the one unit added to each bound.
    impulse = np.zeros(64 + math.ceil(60 / -math.log(max(radius, 0.5))))
    impulse[0] = 1

    def norm(numerator: object, denominator: object, wave: NDArray[np.float64]) -> float:
        return float(np.abs(dsp.lfilter(numerator, denominator, wave)).sum())

    bounds: dict[str, float] = {}
    response, noise, before = impulse, 0.0, float(input_bound)
    for number, ((b1, b2, gain, a1, a2), section) in enumerate(zip(rows, sections, strict=True), 1):
        zeros = input_bound * norm([1, b1, b2], [1], response) + 4 * noise + 1
        noise = noise * norm(section[:3], section[3:], impulse)
        noise += norm([1, -1], section[3:], impulse)
        response = dsp.lfilter(section[:3], section[3:], response)
        output = input_bound * float(np.abs(response).sum()) + noise + 1
        high = gain * (zeros / _ONE + 1) + (abs(a1) + abs(a2)) * (output / _ONE + 1)
        positive = gain + max(a1, 0) + max(a2, 0) + 1
        bounds[f"section {number} zeros"] = max(zeros, (1 + abs(b1)) * before)
        bounds[f"section {number} high sum"] = high
        bounds[f"section {number} low sum"] = (_ONE - 1) * max(positive, abs(a1) + abs(a2))
        bounds[f"section {number} output"] = before = output
    return bounds
