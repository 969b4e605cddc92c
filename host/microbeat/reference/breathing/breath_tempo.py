"""shared_specs/stages/breathing/breath_tempo.md"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.breathing.breath_tempo import Params
from microbeat.reference.bus import BREATH, NOISY, OK, Bus, Marks, Words

# Declared: breath_tempo
_REASON_WEAK = 1
_REASON_TOO_FAST = 4
_REASON_UNCLEAR = 6
_MARK_KIND = 0
_MARK_AGE_US = 1
_MARK_QUALITY = 3
_MARK_CHANNEL = 4
_MARK_WORDS = 9
_SERIES_AGE_US = 0
_SERIES_BEAT_US = 1
_SERIES_CHANNEL = 2
_SERIES_INTERVAL = 3
_SERIES_BASELINE = 5
_SERIES_STEP_US = 250_000
_OF_HEIGHT = 1
_OF_BASELINE = 2
_SERIES_COUNT = 3
_TEN_MINUTES_US = 600_000_000
_POWER_CHOICES = 3
_POWER_FLOOR = 27000
_BACKGROUND_CHOICES = 8
_STRENGTH_CHOICES = 22
_LEAST_STRENGTH = 77
_LEAD_STRENGTH = 64
_SCORE_BITS = 4
_BIN_COST = 218
_IMAGE_COST = 768
_HEIGHT_CHOICES = 16
_RIVAL_BINS = 2
_PRODUCT_BITS = 7
_FOLDS = 5
_REACH_BITS = 4
_LEAST_REPEAT = 138
_FOLD_MARGIN = 43
_DOUBT_MARGIN = 20
_LEAST_FUNDAMENTAL = 453
_DOUBT_FUNDAMENTAL = 324
_SLOW_CREDIT_US = 10400
_FOLD_HOLD = 57
_FUNDAMENTAL_HOLDS = 3
_SUSPICION_BITS = 4
_SLOW_BITS = 16
_SLOWEST_OVERTONE_US = 5_200_000
_MOST_GAIN = 80
_MOST_SUSPICION = 130
_SAME_PERIOD_BITS = 3
_RIVAL_WEIGHT = 150
_REPEAT_WEIGHT = 304
_LEAST_CONFIDENCE = 383
_FIRST_CHOICES = 21
_YOUNG_CHOICES = 90
_YOUNG_BONUS = 2
_DISSENT = 384
_ALIAS_BITS = 6
_UNALIASED_BITS = 4
_SLOW_BEAT_US = 700_000
_ALIAS_HALF_BEATS = 9
_STALE_US = 5_000_000
_QUALITY_BITS = 3
_AHEAD_BITS = 4
_CAPACITY = 3
_ONE_BITS = 8
_POLE_BITS = 14
_BINS = 32
_OCTAVE_BINS = 8
_LAGS = 67
_STEPS_A_CHOICE = 4
_FLOOR_SHIFT = 6
_HALF_BIN = 8
_BIN_PARTS = 185
_ALIAS_LAG = 1
_BEST_QUALITY = 100
_ONE = 256
_LAGS_US = 16_000_000
_POWER_PARTS = 16
_BIN_PART = 51
_MOST_CONTRAST = 3328
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    hops = np.arange(bus.hops)
    done = np.searchsorted(source.hop, hops, "right")
    stale = (hops - np.append(-1, source.hop)[done]) * p.hop_us >= _STALE_US
    # A row after a wait starts afresh: the height is forgotten, and the rate until the next choice.
    fresh = np.diff(source.hop, prepend=-1) * p.hop_us >= _STALE_US
    chosen = slice(_STEPS_A_CHOICE - 1, None, _STEPS_A_CHOICE)
    restarts = np.diff(np.cumsum(fresh)[chosen], prepend=0) > 0
    beat_us = source.rows[chosen, _SERIES_BEAT_US].copy()

    cosines, sines, periods_us = np.array([p.cosines, p.sines, p.periods_us])
    values = _restored(np.ascontiguousarray(source.rows[:, _SERIES_INTERVAL:]))
    levels = _levels(values, cosines, sines)
    contrasts = levels - _background(levels)
    lines, evidence = _lines(contrasts, periods_us, np.array(p.priors), beat_us, restarts)
    line_us, height, lead, leader, dissent = lines.T.copy()
    values >>= 2
    choices = np.minimum(np.arange(1, len(lines) + 1), _YOUNG_CHOICES)
    spans_us = line_us[:, None] * np.arange(1, _FOLDS + 1)
    repeats = _unbiased(_repeats(values, line_us), spans_us // _SERIES_STEP_US, choices[:, None])
    fundamentals = np.take_along_axis(evidence, _nearest_bins(periods_us, spans_us), axis=1)
    signs = np.minimum(repeats[:, 1] - repeats[:, 0], _MOST_GAIN) + (fundamentals[:, 1] >> 1)
    signs += np.minimum(line_us, _SLOWEST_OVERTONE_US) >> _SLOW_BITS
    fundamentals += line_us[:, None] // _SLOW_CREDIT_US
    period_us, repeat, doubt = _fold(spans_us, repeats, fundamentals, signs).T
    bus.hold(height=height, period_us=period_us)
    aliased = _aliased(values[:, _OF_BASELINE], bus.tables[p.earlier].rows[:, _SERIES_BASELINE])
    aliased = aliased[chosen] & (beat_us >= _SLOW_BEAT_US)
    aliased &= 2 * period_us <= _ALIAS_HALF_BEATS * beat_us
    confidence = height + (lead * _RIVAL_WEIGHT + repeat * _REPEAT_WEIGHT >> _ONE_BITS)
    confidence += (_YOUNG_CHOICES - choices) * _YOUNG_BONUS
    rate = np.select(
        [
            (choices <= _FIRST_CHOICES) | (confidence < _LEAST_CONFIDENCE),
            aliased | (period_us < 2 * beat_us),
            doubt + dissent > 0,
        ],
        [-_REASON_WEAK, -_REASON_TOO_FAST, -_REASON_UNCLEAR],
        (_TEN_MINUTES_US + (period_us >> 1)) // period_us,
    )
    nearest = _nearest_bins(periods_us, period_us)
    quality = np.minimum(confidence >> _QUALITY_BITS, _BEST_QUALITY)

    # Each row goes by the last choice up to it.
    steps = np.arange(len(values))
    last = (steps + 1) // _STEPS_A_CHOICE
    rate, nearest, leader, period_us, quality = (
        np.append(0, each)[last] for each in (rate, nearest, leader, period_us, quality)
    )
    rate[np.maximum.accumulate(np.where(fresh, steps, -1)) >= last * _STEPS_A_CHOICE] = 0
    leaks = periods_us[nearest] // _SERIES_STEP_US
    wave = _resonate(4 * values[steps, leader], cosines[nearest], sines[nearest], leaks)
    before = np.append(0, wave)[:-1]
    at = np.flatnonzero((rate > 0) & (before < 0) & (wave >= 0))
    at = at[np.arange(len(at)) - np.searchsorted(source.hop[at], source.hop[at]) < _CAPACITY]
    rows, marks = source.rows[at], np.zeros((len(at), _MARK_WORDS), np.int64)
    age_us = rows[:, _SERIES_AGE_US] + (
        (_SERIES_STEP_US >> 4) * wave[at] // (wave - before)[at] << 4
    )
    age_us += (leader[at] != _OF_HEIGHT) * (rows[:, _SERIES_BEAT_US] >> 1)
    marks[:, _MARK_KIND] = BREATH
    marks[:, _MARK_AGE_US] = np.maximum(age_us - (period_us[at] >> _AHEAD_BITS), 0)
    marks[:, _MARK_QUALITY], marks[:, _MARK_CHANNEL] = quality[at], rows[:, _SERIES_CHANNEL]
    rate = np.append(0, rate)[done] * ~stale
    return Marks(source.hop[at], marks, np.where(rate > 0, OK, NOISY), rate)


@njit(cache=True)
def _restored(series: Words) -> Words:
    """Four times the series, with some of their slow waves put back."""
    values = 4 * series
    for column in range(_SERIES_COUNT):
        tail = 0
        for n in range(len(series)):
            values[n, column] += tail
            tail = (3 * tail >> 2) + series[n, column]
    return values


@njit(cache=True)
def _leaky(values: Words, bits: int) -> Words:
    sums = values.copy()
    for n in range(1, len(sums)):
        sums[n] += sums[n - 1] - (sums[n - 1] >> bits)
    return sums


def _aliased(baseline: Words, earlier: Words) -> NDArray[np.bool_]:
    """Between the beats, an alias runs against the baseline that is really there."""
    together = _leaky(np.pad(baseline, (_ALIAS_LAG, 0))[: len(earlier)] * earlier, _ALIAS_BITS)
    return together < _leaky(baseline**2, _PRODUCT_BITS) >> _UNALIASED_BITS


def _nearest_bins(periods_us: Words, wanted_us: Words) -> Words:
    return np.asarray((periods_us[:-1] + periods_us[1:] > 2 * wanted_us[..., None]).sum(axis=-1))


def _unbiased(repeats: Words, lags: Words, choices: Words) -> Words:
    """At first a long lag has had fewer products than a short one."""
    products = np.maximum(choices * _STEPS_A_CHOICE - lags, lags)
    missing = repeats * lags * (_YOUNG_CHOICES - choices) // (_YOUNG_CHOICES * products)
    return np.minimum(repeats + missing, _ONE)


def _levels(values: Words, cosines: Words, sines: Words) -> Words:
    """(choices, series, bins): the logarithm of each resonator's mean power."""
    powers = _mean(_powers(values, cosines, sines), _POWER_CHOICES, _POWER_PARTS)
    powers = powers + _POWER_FLOOR >> _FLOOR_SHIFT
    octaves = np.maximum(np.frexp(powers)[1] - 1 - _ONE_BITS, 0)
    return np.asarray((octaves - 1) * _ONE + (powers >> octaves))


@njit(cache=True)
def _powers(values: Words, cosines: Words, sines: Words) -> Words:
    powers = np.empty((len(values) // _STEPS_A_CHOICE, _SERIES_COUNT, _BINS), np.int64)
    for series in range(_SERIES_COUNT):
        for k in range(_BINS):
            real = imaginary = 0
            for n in range(len(powers) * _STEPS_A_CHOICE):
                real, imaginary = (
                    (real * cosines[k] - imaginary * sines[k] >> _POLE_BITS) + values[n, series],
                    real * sines[k] + imaginary * cosines[k] >> _POLE_BITS,
                )
                powers[n // _STEPS_A_CHOICE, series, k] = (real >> 2) ** 2 + (imaginary >> 2) ** 2
    return powers


@njit(cache=True)
def _mean(spectra: Words, memory: int, parts: int) -> Words:
    means = spectra.copy()
    for n in range(1, len(means)):
        share = parts // min(n + 1, memory)
        means[n] = means[n - 1] + (spectra[n] - means[n - 1]) * share // parts
    return means


def _background(levels: Words) -> Words:
    smooth = _mean(levels, _BACKGROUND_CHOICES, _ONE)
    for sweep in (smooth, smooth[..., ::-1]):
        for k in range(1, _BINS):
            sweep[..., k] = (
                sweep[..., k - 1] + (sweep[..., k] - sweep[..., k - 1]) * _BIN_PART // _ONE
            )
    return smooth


@njit(cache=True)
def _lines(
    contrasts: Words, periods_us: Words, priors: Words, beat_us: Words, restarts: np.ndarray
) -> tuple[Words, Words]:
    """For each choice: the line's period, height and lead, the leading series and any dissent;
    and the evidence."""
    lines = np.zeros((len(contrasts), 5), np.int64)
    strengths, summits = np.zeros((2, _SERIES_COUNT), np.int64)
    scores, fused = np.zeros(_BINS, np.int64), np.zeros((len(contrasts), _BINS), np.int64)
    line = leader = height = 0
    for n, contrast in enumerate(contrasts):
        evidence, total, dissent = fused[n], 0, 0
        for series in range(_SERIES_COUNT):
            share = (max(strengths[series], 0) + _LEAST_STRENGTH) ** 2 >> _ONE_BITS
            total += share
            evidence += share * contrast[series]
            strengths[series] += (contrast[series, line] - strengths[series]) // _STRENGTH_CHOICES
            summit = max(contrast[series].max(), 0)
            summits[series] += (summit - summits[series]) // _STRENGTH_CHOICES
            dissent |= summits[series] - strengths[series] > _DISSENT
        evidence //= total
        for series in range(_SERIES_COUNT - 1, -1, -1):
            if strengths[series] > strengths[leader] + _LEAD_STRENGTH:
                leader = series

        faded = scores - (scores >> _SCORE_BITS)
        for k in range(_BINS):
            reached = faded[k]
            for start in range(_BINS):
                reached = max(reached, faded[start] - _BIN_COST * abs(k - start))
            image = k > 0 and periods_us[k - 1] < 2 * beat_us[n]
            scores[k] = reached + evidence[k] + priors[k] - _IMAGE_COST * image
        line = 1 + int(np.argmax(scores[1:-1]))
        scores -= scores[line]
        rival = -_MOST_CONTRAST
        for k in range(_BINS):
            if abs(k - line) > _RIVAL_BINS and abs(abs(k - line) - _OCTAVE_BINS) > 1:
                rival = max(rival, evidence[k])
        if line < _BINS - 2 and evidence[line + 1] > evidence[line]:
            line += 1
        elif line > 1 and evidence[line - 1] > evidence[line]:
            line -= 1

        slower, top, faster = evidence[line - 1 : line + 2]
        vertex = _HALF_BIN * (faster - slower) // max(2 * top - slower - faster, 1)
        vertex = min(max(vertex, -_HALF_BIN), _HALF_BIN)
        height *= not restarts[n]
        height += (top - height) // _HEIGHT_CHOICES
        period_us = periods_us[line] - periods_us[line] * vertex // _BIN_PARTS
        lines[n] = period_us, height, top - rival, leader, dissent
    return lines, fused


@njit(cache=True)
def _repeats(values: Words, line_us: Words) -> Words:
    """(choices, folds): the autocorrelation near each multiple of the line's period."""
    repeats = np.zeros((len(line_us), _FOLDS), np.int64)
    weights = np.ones((len(line_us), 1), np.int64)
    likeness = np.zeros(_FOLDS, np.int64)
    for series in range(_SERIES_COUNT):
        products = np.zeros(_LAGS, np.int64)
        for choice, period_us in enumerate(line_us):
            for n in range(choice * _STEPS_A_CHOICE, (choice + 1) * _STEPS_A_CHOICE):
                for lag in range(min(n + 1, _LAGS)):
                    product = values[n, series] * values[n - lag, series]
                    products[lag] += product - (products[lag] >> _PRODUCT_BITS)
            for fold in range(_FOLDS):
                span = period_us * (fold + 1)
                middle, reach = span + _SERIES_STEP_US // 2, span >> _REACH_BITS
                first, last = (
                    (middle - reach) // _SERIES_STEP_US,
                    (middle + reach) // _SERIES_STEP_US,
                )
                most = products[first : last + 1].max() if last < _LAGS else 0
                likeness[fold] = min(max(most * _ONE // (products[0] + _ONE), -_ONE), _ONE)
            weight = max(likeness.max(), 0) ** 2 >> _ONE_BITS
            weights[choice, 0] += weight
            for fold in range(_FOLDS):
                repeats[choice, fold] += weight * likeness[fold]
    return repeats // weights


@njit(cache=True)
def _fold(spans_us: Words, repeats: Words, fundamentals: Words, signs: Words) -> Words:
    """For each choice: the breath's period, how well it repeats, and whether that is in doubt."""
    found = np.zeros((len(spans_us), 3), np.int64)
    last_us = suspicion = 0
    for n in range(len(spans_us)):
        period_us, repeat = spans_us[n, 0], repeats[n, 0]
        if n and abs(period_us - spans_us[n - 1, 0]) > spans_us[n - 1, 0] >> 2:
            suspicion = 0
        suspicion += signs[n] - suspicion >> _SUSPICION_BITS
        doubt = int(suspicion > _MOST_SUSPICION and spans_us[n, 1] < _LAGS_US)
        for fold in range(1, _FOLDS):
            span_us, value, line = spans_us[n, fold], repeats[n, fold], fundamentals[n, fold]
            gain = value - repeat - (_ONE - value) // 2
            hold = _FOLD_HOLD * (abs(span_us - last_us) < last_us >> _SAME_PERIOD_BITS)
            plain = min(value - _LEAST_REPEAT, gain - _FOLD_MARGIN) + hold > 0
            if plain and line + hold * _FUNDAMENTAL_HOLDS > _LEAST_FUNDAMENTAL:
                period_us, repeat, doubt = span_us, value, 0
            elif value > _LEAST_REPEAT and gain > _DOUBT_MARGIN and line > _DOUBT_FUNDAMENTAL:
                doubt = 1
        found[n] = period_us, repeat, doubt
        last_us = period_us
    return found


@njit(cache=True)
def _resonate(values: Words, cosines: Words, sines: Words, leaks: Words) -> Words:
    """The imaginary part, which rises through zero where the wave peaks."""
    wave = np.empty_like(values)
    real = imaginary = 0
    for n in range(len(values)):
        real, imaginary = (
            real * cosines[n] - imaginary * sines[n] >> _POLE_BITS,
            real * sines[n] + imaginary * cosines[n] >> _POLE_BITS,
        )
        real += values[n] - real // leaks[n]
        wave[n] = imaginary = imaginary - imaginary // leaks[n]
    return wave
