"""shared_specs/stages/breathing/resonator_bank.md"""

import numpy as np
from numba import njit

from microbeat.design.breathing.resonator_bank import Params
from microbeat.reference.bus import BREATH, NOISY, OK, Bus, Marks, Words, widen

# Declared: resonator_bank
_MARK_KIND = 0
_MARK_AGE_US = 1
_MARK_VALUE_US = 2
_MARK_QUALITY = 3
_MARK_CHANNEL = 4
_MARK_WORDS = 9
_SERIES_AGE_US = 0
_SERIES_BEAT_US = 1
_SERIES_CHANNEL = 2
_SERIES_INTERVAL = 3
_SERIES_STEP_US = 250_000
_OF_HEIGHT = 1
_SERIES_COUNT = 3
_TEN_MINUTES_US = 600_000_000
_BIN_COSINE = 0
_BIN_SINE = 1
_BIN_WEIGHT = 2
_BIN_WORDS = 4
_BIN_COUNT = 29
_BIN_TENTHS = 15
_STEPS_A_SPECTRUM = 4
_LEAST_MEAN_POWER = 8
_BACKGROUND_BITS = 4
_SMOOTH_BITS = 2
_LEAST_BACKGROUND = 41
_LEAST_MEAN_CONTRAST = 32
_SPECTRUM_BITS = 3
_STRENGTH_BITS = 5
_NOISE_STRENGTH = 410
_LEAST_EXCESS = 51
_LEAST_SHARE = 85
_LEAD_MARGIN = 256
_LASTING_BITS = 6
_PLAIN = 2200
_PLAIN_AT_FIRST = 1720
_FIRST_SPECTRA = 60
_PLAIN_LASTING = 600
_SUSTAINING = 920
_SUSTAINING_LASTING = 360
_LEAST_PROMINENCE = 666
_CREDIT_SPECTRA = 32
_TRACK_DAMPING = 6
_TRACK_DAMPING_BITS = 7
_CLOSEST_BITS = 1
_SAME_PERIOD_BITS = 2
_QUALITY_BITS = 5
_STALE_US = 4_000_000
_MOST_MUTED_STEPS = 96
_CAPACITY = 3
_PEAK_BINS = 3
_POLE_BITS = 14
_INPUT_BITS = 3
_POWER_BITS = 2
_ONE_BITS = 10
_CONTRAST_RAIL = 32768
_SHARE_BITS = 8
_CROSSING_BITS = 4
_STEP_BITS = 18
_BEST_QUALITY = 100
_HALF_BIN_TENTHS = 8
_HALF_RATE_BINS = 20_000_000
_ONE = 1024
_EARNED_SHARES = 768
# End of declared

# What each spectrum gives.
_FINDING = ("rate", "peak", "prominence", "leader")


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    bins = np.reshape(p.bins, (_BIN_COUNT, _BIN_WORDS))
    weights = bins[:, _BIN_WEIGHT]
    values = source.rows[:, _SERIES_INTERVAL:] << _INPUT_BITS
    powers = _powers(values, bins, bus.extremes("real imaginary"))
    # Beats sample breathing, so they cannot show more than half their own rate.
    beat_us = source.rows[_STEPS_A_SPECTRUM - 1 :: _STEPS_A_SPECTRUM, _SERIES_BEAT_US]
    last_bins = np.minimum(_HALF_RATE_BINS // beat_us, _BIN_COUNT - 1)
    spectra = _average(_contrasts(powers, weights, last_bins, bus) - _ONE, _SPECTRUM_BITS)
    strengths = _average(spectra.max(axis=2, keepdims=True), _STRENGTH_BITS)[:, :, 0]
    fused = _fuse(spectra, strengths)
    lasting = _average(fused[:, None].copy(), _LASTING_BITS)[:, 0]
    found = _choose_rates(fused, lasting, strengths, weights, last_bins)
    bus.hold(scratch=powers, spectrum=spectra, strength=strengths, fused=fused, lasting=lasting)
    bus.hold(found=found[:, 0])

    # Each step goes by the last spectrum up to it.
    steps = np.arange(len(source.rows))
    nothing = np.zeros((1, len(_FINDING)), np.int64)
    found = np.vstack([nothing, found])[(steps + 1) // _STEPS_A_SPECTRUM]
    waited_us = np.diff(source.hop, prepend=-1) * p.hop_us
    muting = np.minimum(waited_us >> _STEP_BITS, _MOST_MUTED_STEPS) * (waited_us >= _STALE_US)
    found[steps < np.maximum.accumulate(steps + muting), 0] = 0
    extremes = bus.extremes("track_real track_imaginary")
    hop, rows = _mark_breaths(source.hop, p.hop_us, source.rows, bins, found, extremes)
    kept = np.arange(len(hop)) - np.searchsorted(hop, hop) < _CAPACITY

    hops = np.arange(bus.hops)
    done = np.searchsorted(source.hop, hops, "right")
    idle_us = (hops - np.concatenate([[0], source.hop])[done]) * p.hop_us
    rate = np.vstack([nothing, found])[done, 0] * (idle_us < _STALE_US)
    return Marks(hop[kept], rows[kept], np.where(rate > 0, OK, NOISY), rate)


@njit(cache=True)
def _powers(values: Words, bins: Words, extremes: Words) -> Words:
    """(spectra, series, bins)"""
    powers = np.empty((len(values) // _STEPS_A_SPECTRUM, _SERIES_COUNT, _BIN_COUNT), np.int64)
    for series in range(_SERIES_COUNT):
        for k in range(_BIN_COUNT):
            real = imaginary = 0
            cosine, sine = bins[k, _BIN_COSINE], bins[k, _BIN_SINE]
            for n in range(len(powers) * _STEPS_A_SPECTRUM):
                real, imaginary = (
                    ((real * cosine - imaginary * sine) >> _POLE_BITS) + values[n, series],
                    (real * sine + imaginary * cosine) >> _POLE_BITS,
                )
                widen(extremes, (real, imaginary))
                power = (real >> _POWER_BITS) ** 2 + (imaginary >> _POWER_BITS) ** 2
                powers[n // _STEPS_A_SPECTRUM, series, k] = power
    return powers


@njit(cache=True)
def _average(values: Words, shift: int) -> Words:
    """A running mean along the first of three axes, which starts from 0."""
    means = np.empty_like(values)
    mean = np.zeros(values.shape[1:], np.int64)
    for n in range(len(values)):
        mean += (values[n] - mean + (1 << shift >> 1)) >> shift
        means[n] = mean
    return means


def _contrasts(powers: Words, weights: Words, last_bins: Words, bus: Bus) -> Words:
    """Each spectrum over its own smooth background, in Q10 of its mean."""
    unit = powers.sum(axis=2, keepdims=True) // _BIN_COUNT >> _ONE_BITS
    relative = powers // (unit + _LEAST_MEAN_POWER)
    background = _average(relative, _BACKGROUND_BITS)
    bus.hold(background=relative)
    for sweep in (background, background[:, :, ::-1]):
        for k in range(1, _BIN_COUNT):
            before = sweep[:, :, k - 1]
            sweep[:, :, k] = before + ((sweep[:, :, k] - before) >> _SMOOTH_BITS)
    contrast = relative * weights // (background + _LEAST_BACKGROUND)
    last_bins = last_bins[:, None, None]
    shown = contrast * (np.arange(_BIN_COUNT) <= last_bins)
    mean = shown.sum(axis=2, keepdims=True) // (last_bins + 1)
    return np.minimum(contrast * _ONE // (mean + _LEAST_MEAN_CONTRAST), _CONTRAST_RAIL)


def _fuse(spectra: Words, strengths: Words) -> Words:
    excess = np.maximum(strengths - _NOISE_STRENGTH, _LEAST_EXCESS)
    shares = ((excess << _SHARE_BITS) // excess.max(axis=1, keepdims=True)) ** 2 >> _SHARE_BITS
    shares = shares**2 >> _SHARE_BITS
    shares = shares * _EARNED_SHARES // shares.sum(axis=1, keepdims=True) + _LEAST_SHARE
    return (spectra * shares[:, :, None]).sum(axis=1) >> _ONE_BITS


@njit(cache=True)
def _choose_rates(
    fused: Words, history: Words, strengths: Words, weights: Words, last_bins: Words
) -> Words:
    """For each spectrum: the rate or 0, the peak's bin, its prominence and the leading series."""
    found = np.zeros((len(fused), len(_FINDING)), np.int64)
    credit = leader = 0
    for n, spectrum in enumerate(fused):
        k = 1 + np.argmax(spectrum[1 : last_bins[n]])
        peak = spectrum[k - 1 : k + 2]
        prominence = peak.sum() // _PEAK_BINS
        lasting = history[n, k - 1 : k + 2].sum() // _PEAK_BINS
        if (
            prominence > (_PLAIN_AT_FIRST if n < _FIRST_SPECTRA else _PLAIN)
            or lasting > _PLAIN_LASTING
            or (credit > 0 and prominence > _SUSTAINING and lasting > _SUSTAINING_LASTING)
        ):
            credit = _CREDIT_SPECTRA
        else:
            credit = max(credit - 1, 0)
        for series in range(_SERIES_COUNT):
            if strengths[n, series] > strengths[n, leader] + _LEAD_MARGIN:
                leader = series
        found[n, 1:] = k, prominence, leader
        if credit and prominence > _LEAST_PROMINENCE and k > 1 and peak[1] >= peak[2]:
            below, top, above = (peak + _ONE) * _ONE // weights[k - 1 : k + 2]
            bend = max(2 * top - below - above, 1)
            shift = (_BIN_TENTHS * (above - below) + bend) // (2 * bend)
            shift = min(max(shift, -_HALF_BIN_TENTHS), _HALF_BIN_TENTHS)
            found[n, 0] = _BIN_TENTHS * (k + 1) + shift
    return found


@njit(cache=True)
def _mark_breaths(
    hops: Words, hop_us: int, steps: Words, bins: Words, found: Words, extremes: Words
) -> tuple[Words, Words]:
    at, rows = np.empty(len(hops), np.int64), np.zeros((len(hops), _MARK_WORDS), np.int64)
    count = real = imaginary = breathed_at = 0
    for n, step in enumerate(steps):
        rate, k, prominence, leader = found[n]
        cosine, sine, _, lead_us = bins[k]
        before = imaginary
        real, imaginary = (
            (real * cosine - before * sine) >> _POLE_BITS,
            (real * sine + before * cosine) >> _POLE_BITS,
        )
        real -= real * (k + _TRACK_DAMPING) >> _TRACK_DAMPING_BITS
        real += step[_SERIES_INTERVAL + leader] << _INPUT_BITS
        imaginary -= imaginary * (k + _TRACK_DAMPING) >> _TRACK_DAMPING_BITS
        widen(extremes, (real, imaginary))
        if not (rate and before < 0 <= imaginary):
            continue
        crossed = (_SERIES_STEP_US >> _CROSSING_BITS) * imaginary // (imaginary - before)
        age = step[_SERIES_AGE_US] + (crossed << _CROSSING_BITS) - lead_us
        age = max(age + (0 if leader == _OF_HEIGHT else step[_SERIES_BEAT_US] >> 1), 0)
        time, period = (hops[n] + 1) * hop_us - age, _TEN_MINUTES_US // rate
        interval = time - breathed_at
        if interval > period >> _CLOSEST_BITS:
            breathed_at = time
            at[count] = hops[n]
            known = abs(interval - period) <= period >> _SAME_PERIOD_BITS
            row = rows[count]
            row[_MARK_KIND], row[_MARK_AGE_US], row[_MARK_VALUE_US] = BREATH, age, interval * known
            row[_MARK_QUALITY] = min(prominence >> _QUALITY_BITS, _BEST_QUALITY)
            row[_MARK_CHANNEL] = step[_SERIES_CHANNEL]
            count += 1
    return at[:count], rows[:count]
