"""Each filter's worst input comes close to the designer's bound and does not pass it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal as dsp

from microbeat.design import design
from microbeat.design.filters import bandpass, resample
from microbeat.errors import ProfileError
from microbeat.plan import WORD_LIMIT
from microbeat.profiles import MAX_RATE_HZ, load_profile, profile_names
from microbeat.reference.filters import bandpass as reference_bandpass
from tests.device.proof.instrumented import Audit
from tests.stages.filters.plans import BANDS, Band, begin, bus_of, filter_plan, finish

RESPONSE_FRAMES = 2400


def source_of(plan, step):
    return next(other.output for other in plan.steps if other.output.at == step.params.source)


def worst_input(response, bound):
    """Full scale, with the signs that make every term of the last output add up."""
    return np.where(response[::-1] < 0, -bound, bound)[:, None]


def first_sections(params, count, signal):
    cut = params._replace(sections=count, coefficients=params.coefficients[: 5 * count])
    return reference_bandpass.run(cut, bus_of({params.source: signal}))[:, 0]


def on_the_device(plan, signal):
    """The last step's output for a signal put at its input, and its largest intermediate."""
    audit, step = Audit(plan), plan.steps[-1]
    source, sink = source_of(plan, step), step.output
    bus = np.frombuffer(audit.pipeline.bus, np.int32)
    output = []
    for hop in signal.reshape(-1, source.words):
        bus[source.at : source.at + source.words] = hop
        audit.run_step(len(plan.steps) - 1)
        output += bus[sink.at : sink.at + sink.words].tolist()
    return np.array(output), audit.peaks[step.name][0]


@pytest.mark.parametrize("band", BANDS, ids=str)
def test_every_section_of_a_bandpass_reaches_its_bound(band):
    plan, step = filter_plan(band)
    full_scale = source_of(plan, step).bound
    rows = np.reshape(step.params.coefficients, (-1, 5)).tolist()
    impulse = dsp.unit_impulse(RESPONSE_FRAMES)
    for count in range(1, len(rows) + 1):
        response = dsp.sosfilt(bandpass.as_sections(rows[:count]), impulse)
        signal = worst_input(response, full_scale)
        bound = step.bounds[f"section {count} output"]
        for sign in (1, -1):
            peak = np.abs(first_sections(step.params, count, sign * signal)).max()
            assert 0.999 * bound <= peak <= bound

    # Noise comes first because it fills the low bits, which the low sum is made of.
    noise = np.random.default_rng(0).integers(-full_scale, full_scale, signal.shape)
    output, largest = on_the_device(plan, np.vstack([noise, signal]))
    assert 0.999 * step.output.bound <= output[-1] <= step.output.bound
    assert 0.6 * max(step.bounds.values()) <= largest <= max(step.bounds.values())


@pytest.mark.parametrize("band", BANDS, ids=str)
def test_the_sums_inside_a_biquad_keep_to_their_bounds(band):
    plan, step = filter_plan(band)
    rows = np.reshape(step.params.coefficients, (-1, 5)).tolist()
    response = dsp.unit_impulse(RESPONSE_FRAMES)
    for count, (b1, b2, gain, a1, a2) in enumerate(rows, 1):
        towards_zeros = dsp.lfilter([1, b1, b2], [1], response)
        response = dsp.sosfilt(bandpass.as_sections([rows[count - 1]]), response)
        signal = np.vstack(
            [worst_input(wave, source_of(plan, step).bound) for wave in (towards_zeros, response)]
        )
        x, y = (first_sections(step.params, n, signal) for n in (count - 1, count))
        zeros = np.convolve(x, [1, b1, b2])[: len(x)]
        terms = np.array([zeros[2:], y[1:-1], y[:-2]]) >> bandpass._FRACTION_BITS
        high_sums = np.cumsum(terms * np.array([[gain], [a1], [a2]]), axis=0)

        bound = step.bounds[f"section {count} zeros"]
        assert 0.3 * bound <= np.abs(zeros).max() <= bound
        assert np.abs(high_sums).max() <= step.bounds[f"section {count} high sum"]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("twice", [False, True], ids=["from the input", "from a filter's scale"])
@pytest.mark.parametrize("factor", [1, 2, 3, 5, 8, 19, 33, 63, 64])
def test_decimation_reaches_its_bound(factor, twice, sign):
    builder, _ = begin(2000, 1, 2 * factor, {})
    source = builder.streams["input"]
    source = resample.decimate(builder, source, 1) if twice else source
    sink = resample.decimate(builder, source, factor)
    bound = max(builder.steps[-1].bounds.values())
    # The window has no negative weight, so a constant is the worst case.
    output, largest = on_the_device(finish(builder), np.full(4 * factor, sign * source.bound))
    assert 0.999 * sink.bound <= np.abs(output).max() <= sink.bound
    assert 0.999 * bound <= largest <= bound


@pytest.mark.parametrize("twice", [False, True], ids=["from the input", "from a filter's scale"])
@pytest.mark.parametrize("factor_bits", [1, 2, 3])
def test_interpolation_reaches_its_bound(factor_bits, twice):
    builder, _ = begin(25, 1, 6, {})
    source = builder.streams["input"]
    source = resample.decimate(builder, source, 1) if twice else source
    sink = resample.interpolate(builder, source, factor_bits)
    plan, bound = finish(builder), max(builder.steps[-1].bounds.values())
    swings = source_of(plan, plan.steps[-1]).bound * np.array([1, -1, 1, 1, -1, -1])
    output, largest = on_the_device(plan, swings)
    assert 0.999 * sink.bound <= np.abs(output).max() <= sink.bound
    assert 0.999 * bound <= largest <= bound


def test_a_bound_one_over_a_word_is_refused():
    _, step = filter_plan(Band(100, 5, 15, 2))
    builder, _ = begin(100, 1, 24, {})
    params = step.params._replace(source=builder.streams["input"].at)
    given = {"output": step.output}
    builder.add("bandpass", params, bounds={"sum": WORD_LIMIT}, **given)
    with pytest.raises(ProfileError, match="could overflow: sum can reach 1,073,741,824"):
        builder.add("bandpass", params, bounds={"sum": WORD_LIMIT + 1}, **given)


def test_a_filter_that_could_wrap_is_refused(monkeypatch):
    """With the scaling before it taken away, the proof is all that stands guard."""
    monkeypatch.setattr(bandpass, "_FILTER_INPUT_BOUND", WORD_LIMIT)
    builder, options = begin(100, 1, 24, {})
    loud = replace(builder.streams["input"], bound=2**29)
    with pytest.raises(ProfileError, match="could overflow: section 1"):
        bandpass.butterworth(builder, options, loud, 5, 15, 2)


@pytest.mark.parametrize("name", profile_names())
def test_every_shipped_profile_is_proved_over_its_range_of_rates(name):
    profile = load_profile(name)
    for rate_hz in np.geomspace(profile.min_rate_hz, MAX_RATE_HZ, 12).round(2):
        for step in design(profile, rate_hz, profile.max_channels).steps:
            assert set(step.bounds) > {"parameters", "index"}, f"{step.name} declares no bound"
            assert max(step.bounds.values()) <= WORD_LIMIT
