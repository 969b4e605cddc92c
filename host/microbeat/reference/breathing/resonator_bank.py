"""shared_specs/stages/breathing/resonator_bank.md"""

import numpy as np
from numba import njit

from microbeat.design.breathing.resonator_bank import (
    AGE_US,
    BEAT_US,
    BIN_TENTHS,
    BINS,
    CAPACITY,
    CHANNEL,
    CONTRAST_RAIL,
    FIRST_SERIES,
    SERIES,
    STEP_US,
    Params,
)
from microbeat.plan import MARK_WORDS
from microbeat.reference.bus import BREATH, NOISY, OK, Bus, Marks, Words

_STEPS_A_SPECTRUM = 4
_STALE_US = 4_000_000
_HEIGHT = 1
# Prominences, in Q10 above the spectrum's mean.
_PLAIN, _PLAIN_AT_FIRST, _SUSTAINING, _LEAST = 2200, 1720, 920, 666
_LASTING, _LASTING_TO_SUSTAIN = 600, 360
_FIRST_SPECTRA = 60
_CREDIT_SPECTRA = 32
_MOST_MUTED_STEPS = 96


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    bins = np.reshape(p.bins, (BINS, 4))
    powers = _powers(8 * source.rows[:, FIRST_SERIES:], bins[:, 0], bins[:, 1])
    # Beats sample breathing, so they cannot show more than half their own rate.
    beat_us = source.rows[_STEPS_A_SPECTRUM - 1 :: _STEPS_A_SPECTRUM, BEAT_US]
    last_bins = np.minimum(20_000_000 // beat_us, BINS - 1)
    spectra = _average(_contrasts(powers, bins[:, 2], last_bins) - 1024, 3)
    strengths = _average(spectra.max(axis=2, keepdims=True), 5)[:, :, 0]
    found = _choose(_fuse(spectra, strengths), strengths, bins[:, 2], last_bins)

    # Each step goes by the last spectrum up to it.
    steps = np.arange(len(source.rows))
    nothing = np.zeros((1, 4), np.int64)
    found = np.vstack([nothing, found])[(steps + 1) // _STEPS_A_SPECTRUM]
    waited_us = np.diff(source.hop, prepend=-1) * p.hop_us
    muting = np.minimum(waited_us >> 18, _MOST_MUTED_STEPS) * (waited_us >= _STALE_US)
    found[steps < np.maximum.accumulate(steps + muting), 0] = 0
    hop, rows = _marks(source.hop, p.hop_us, source.rows, bins, found)
    kept = np.arange(len(hop)) - np.searchsorted(hop, hop) < CAPACITY

    hops = np.arange(bus.hops)
    done = np.searchsorted(source.hop, hops, "right")
    idle_us = (hops - np.concatenate([[0], source.hop])[done]) * p.hop_us
    rate = np.vstack([nothing, found])[done, 0] * (idle_us < _STALE_US)
    return Marks(hop[kept], rows[kept], np.where(rate > 0, OK, NOISY), rate)


@njit(cache=True)
def _powers(values: Words, cosines: Words, sines: Words) -> Words:
    """(spectra, series, bins)"""
    powers = np.empty((len(values) // _STEPS_A_SPECTRUM, SERIES, BINS), np.int64)
    for series in range(SERIES):
        for k in range(BINS):
            real = imaginary = 0
            for n in range(len(powers) * _STEPS_A_SPECTRUM):
                real, imaginary = (
                    ((real * cosines[k] - imaginary * sines[k]) >> 14) + values[n, series],
                    (real * sines[k] + imaginary * cosines[k]) >> 14,
                )
                powers[n // _STEPS_A_SPECTRUM, series, k] = (real >> 2) ** 2 + (imaginary >> 2) ** 2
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


def _contrasts(powers: Words, weights: Words, last_bins: Words) -> Words:
    """Each spectrum over its own smooth background, in Q10 of its mean."""
    relative = powers // ((powers.sum(axis=2, keepdims=True) // BINS >> 10) + 8)
    background = _average(relative, 4)
    for sweep in (background, background[:, :, ::-1]):
        for k in range(1, BINS):
            sweep[:, :, k] = sweep[:, :, k - 1] + ((sweep[:, :, k] - sweep[:, :, k - 1]) >> 2)
    contrast = relative * weights // (background + 41)
    last_bins = last_bins[:, None, None]
    mean = (contrast * (np.arange(BINS) <= last_bins)).sum(axis=2, keepdims=True) // (last_bins + 1)
    return np.minimum(contrast * 1024 // (mean + 32), CONTRAST_RAIL)


def _fuse(spectra: Words, strengths: Words) -> Words:
    excess = np.maximum(strengths - 410, 51)
    shares = (excess * 256 // excess.max(axis=1, keepdims=True)) ** 2 >> 8
    shares = shares**2 >> 8
    shares = shares * 768 // shares.sum(axis=1, keepdims=True) + 85
    return (spectra * shares[:, :, None]).sum(axis=1) >> 10


@njit(cache=True)
def _choose(fused: Words, strengths: Words, weights: Words, last_bins: Words) -> Words:
    """For each spectrum: the rate or 0, the peak's bin, its prominence and the leading series."""
    found = np.zeros((len(fused), 4), np.int64)
    history = _average(fused.reshape(len(fused), 1, BINS), 6)
    credit = leader = 0
    for n, spectrum in enumerate(fused):
        k = 1 + np.argmax(spectrum[1 : last_bins[n]])
        peak = spectrum[k - 1 : k + 2]
        prominence, lasting = peak.sum() // 3, history[n, 0, k - 1 : k + 2].sum() // 3
        if (
            prominence > (_PLAIN_AT_FIRST if n < _FIRST_SPECTRA else _PLAIN)
            or lasting > _LASTING
            or (credit > 0 and prominence > _SUSTAINING and lasting > _LASTING_TO_SUSTAIN)
        ):
            credit = _CREDIT_SPECTRA
        else:
            credit = max(credit - 1, 0)
        for series in range(SERIES):
            if strengths[n, series] > strengths[n, leader] + 256:
                leader = series
        found[n, 1:] = k, prominence, leader
        if credit and prominence > _LEAST and k > 1 and peak[1] >= peak[2]:
            below, top, above = (peak + 1024) * 1024 // weights[k - 1 : k + 2]
            bend = max(2 * top - below - above, 1)
            shift = (BIN_TENTHS * (above - below) + bend) // (2 * bend)
            found[n, 0] = BIN_TENTHS * (k + 1) + min(max(shift, -8), 8)
    return found


@njit(cache=True)
def _marks(
    hops: Words, hop_us: int, steps: Words, bins: Words, found: Words
) -> tuple[Words, Words]:
    at, rows = np.empty(len(hops), np.int64), np.zeros((len(hops), MARK_WORDS), np.int64)
    count = real = imaginary = breathed_at = 0
    for n, step in enumerate(steps):
        rate, k, prominence, leader = found[n]
        cosine, sine, _, lead_us = bins[k]
        before = imaginary
        real, imaginary = (
            (real * cosine - before * sine) >> 14,
            (real * sine + before * cosine) >> 14,
        )
        real += 8 * step[FIRST_SERIES + leader] - (real * (k + 6) >> 7)
        imaginary -= imaginary * (k + 6) >> 7
        if not (rate and before < 0 <= imaginary):
            continue
        age = step[AGE_US] + ((STEP_US >> 4) * imaginary // (imaginary - before) << 4) - lead_us
        age = max(age + (0 if leader == _HEIGHT else step[BEAT_US] >> 1), 0)
        time, period = (hops[n] + 1) * hop_us - age, 600_000_000 // rate
        interval = time - breathed_at
        if interval > period >> 1:
            breathed_at = time
            at[count] = hops[n]
            known = abs(interval - period) <= period >> 2
            rows[count, :5] = (
                BREATH,
                age,
                interval * known,
                min(prominence >> 5, 100),
                step[CHANNEL],
            )
            count += 1
    return at[:count], rows[:count]
