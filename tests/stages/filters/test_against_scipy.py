"""Each fixed-point filter beside SciPy's float one: response, noise and limit cycles."""

import numpy as np
import pytest
from scipy import signal as dsp

from microbeat.design.filters import resample
from microbeat.design.filters.bandpass import as_sections
from microbeat.reference.filters import bandpass, decimate, interpolate
from tests.stages.filters.plans import BANDS, begin, bus_of, filter_plan

FRAMES = 4096
FULL_SCALE = 2**26
every_band = pytest.mark.parametrize("band", BANDS, ids=str)


def fixed_point(stage, params, signal):
    bus = bus_of({params.source: np.asarray(signal, np.int64)[:, None]})
    return stage.run(params, bus)[:, 0]


def butterworth(band):
    low_hz, high_hz = band.low_hz, band.high_hz
    if low_hz and high_hz and not band.high_order:
        parts = [(band.order, [low_hz, high_hz], "bandpass")]
    else:
        parts = [(band.order, low_hz, "highpass"), (band.high_order or band.order, high_hz, "low")]
    return np.vstack(
        [dsp.butter(*part, fs=band.rate_hz, output="sos") for part in parts if part[1]]
    )


@every_band
def test_the_measured_response_is_butterworth(band):
    impulse = FULL_SCALE * dsp.unit_impulse(FRAMES, dtype=int)
    got = np.fft.rfft(fixed_point(bandpass, filter_plan(band)[1].params, impulse)) / FULL_SCALE
    wanted = np.fft.rfft(dsp.sosfilt(butterworth(band), dsp.unit_impulse(FRAMES)))
    wanted /= np.abs(wanted).max()
    passed = np.abs(wanted) >= 0.5**0.5

    ratio = got[passed] / wanted[passed]
    assert np.abs(20 * np.log10(np.abs(ratio))).max() < 0.1
    assert np.degrees(np.abs(np.angle(ratio))).max() < 1
    assert (np.abs(got) - 1.06 * np.abs(wanted)).max() < 10 ** (-80 / 20)


@every_band
@pytest.mark.parametrize("height", [16, FULL_SCALE])
def test_rounding_noise_is_a_few_units_and_has_no_bias(band, height):
    params = filter_plan(band)[1].params
    signal = np.random.default_rng(0).integers(-height, height, FRAMES)
    exact = dsp.sosfilt(as_sections(np.reshape(params.coefficients, (-1, 5)).tolist()), signal)
    error = fixed_point(bandpass, params, signal) - exact
    assert error.std() < 3
    assert abs(error.mean()) < 0.05


@every_band
@pytest.mark.parametrize("level", [0, 1, -12345, FULL_SCALE])
def test_limit_cycles_stay_under_one_input_count(band, level):
    """What still moves long after the input has come to rest is a limit cycle."""
    _, step = filter_plan(band)
    for seed in range(4):
        burst = np.random.default_rng(seed).integers(-FULL_SCALE, FULL_SCALE, 100)
        signal = np.concatenate([burst, np.full(FRAMES, level)])
        tail = fixed_point(bandpass, step.params, signal)[-500:]
        rest = 0 if band.low_hz else tail.mean()
        assert np.abs(tail - rest).max() < step.output.units_per_count


@pytest.mark.parametrize("factor", [1, 2, 3, 4, 7, 10, 20, 41, 64])
def test_decimation_is_a_triangular_window(factor):
    builder, _ = begin(2000, 1, factor, {})
    sink = resample.decimate(builder, builder.streams["input"], factor)
    signal = np.random.default_rng(0).integers(-(2**23), 2**23, 200 * factor)
    window = dsp.windows.triang(2 * factor - 1) / factor
    exact = dsp.convolve(signal, window)[factor - 1 :: factor][:200] * sink.units_per_count
    error = fixed_point(decimate, builder.steps[-1].params, signal) - exact
    assert np.abs(error).max() < sink.units_per_count
    assert error.std() < 1


@pytest.mark.parametrize("factor_bits", [1, 2, 3])
def test_interpolation_is_a_triangular_window(factor_bits):
    builder, _ = begin(25, 1, 6, {})
    sink = resample.interpolate(builder, builder.streams["input"], factor_bits)
    factor = 2**factor_bits
    signal = np.random.default_rng(0).integers(-(2**23), 2**23, 200)
    exact = dsp.upfirdn(dsp.windows.bartlett(2 * factor + 1), signal, factor)[: 200 * factor]
    got = fixed_point(interpolate, builder.steps[-1].params, signal)
    assert np.abs(got - exact * sink.units_per_count).max() <= 1
