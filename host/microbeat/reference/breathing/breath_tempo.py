"""shared_specs/stages/breathing/breath_tempo.md"""

from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.breathing.breath_tempo import Params
from microbeat.reference.bus import APNOEA, BREATH, FINAL, NOISY, OK, PAUSE, Bus, Marks, Words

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
_SERIES_COUNT = 3
_TEN_MINUTES_US = 600_000_000
_TAIL_BITS = 4
_POWER_EIGHTHS = 3
_POWER_FLOOR = 4096
_MEAN_CHOICES = 40
_BACKGROUND_PART = 51
_LOCK_BITS = 6
_LEAST_SHARE = 13
_SLOW_BINS = 12
_FIRST_LINE_BIN = 11
_SLOW_CREDIT = 6
_FAST_BINS = 22
_MOST_BEATS = 2560
_ALTERNATING = 77
_YOUNG_CHOICES = 60
_CANDIDATES = 5
_UNITS = 12
_EVEN_ODDS = 1024
_MOST_ODDS = 3072
_BELIEF_BITS = 2
_GAIN_MARGIN = 480
_YOUNG_CREDIT = 8
_KEEP_MARGIN = 180
_PLAIN_LINE = 160
_DISSENT = 180
_FIRST_CHOICES = 18
_LEARNING_CHOICES = 40
_LEAD_MARGIN = 64
_ALIAS_BITS = 6
_UNALIASED_BITS = 3
_SLOW_BEAT_US = 700_000
_ALIAS_BEATS = 1152
_STALE_US = 5_000_000
_AGEING_BITS = 19
_WATCHED_LINE = 260
_FIRST_NOISE = 4
_NOISE_BITS = 2
_MOST_NOISE = 42
_FIRST_EXCESS = 16
_MOST_EXCESS = 200
_BEYOND_STEPS = 12
_LONGEST_QUIET = 440
_QUALITY_BITS = 4
_CAPACITY = 3
_LONG_AGO_US = 268_435_456
_ONE_BITS = 8
_MEAN_BITS = 4
_POLE_BITS = 13
_POWER_SHIFT = 3
_BINS = 32
_OCTAVE_BINS = 8
_THIRD_BINS = 13
_OCTANTS = 8
_STEPS_A_CHOICE = 4
_FLOOR_SHIFT = 4
_LANE_WIDTH = 15
_TURN_MIDDLE = 64
_RELATIVES = 7
_WEIGHT_BITS = 10
_UNIT_SHIFT = 7
_HALF_BIN = 8
_BIN_PARTS = 185
_EARLIER_STEPS = 2
_SHORTEST_QUIET = 40
_BEST_QUALITY = 100
_ONE = 256
_SERIES_CUES = 19
_WEIGHT_MASK = 1023
_WEIGHT_MIDDLE = 512
_MINUTE_STEPS = 24000
_CUE_COUNT = 66
_MOST_CUE = 3840
# End of declared

_CHOSEN = slice(_STEPS_A_CHOICE - 1, None, _STEPS_A_CHOICE)


class Candidates(NamedTuple):
    """For each choice. A candidate that is missing has bin 0."""

    choices: Words
    lines: Words
    bins: Words
    rates: Words
    beats: Words
    """In a breath, in Q8."""
    lasting: Words
    """Each series' contrast."""
    dissent: Words
    cues: Words


def run(p: Params, bus: Bus) -> Marks:
    source = bus.tables[p.source]
    values = _restored(source)
    found = candidates(p, source)
    bus.hold(cues=found.cues, line=found.lines)
    aliased = _aliased(*(bus.tables[at].rows[:, _SERIES_BASELINE] for at in (p.source, p.earlier)))
    aliased = aliased[_CHOSEN] & (source.rows[_CHOSEN, _SERIES_BEAT_US] >= _SLOW_BEAT_US)
    too_fast = (found.beats < 2 * _ONE) | aliased[:, None] & (found.beats <= _ALIAS_BEATS)
    fresh = _waits_us(p, source) >= _STALE_US
    restarts = np.diff(np.cumsum(fresh)[_CHOSEN], prepend=0) > 0
    verdicts = _verdicts(found, _odds(p, found.cues), too_fast, restarts)

    # Each row goes by the last choice up to it.
    steps = np.arange(len(values))
    last = (steps + 1) // _STEPS_A_CHOICE
    rate, nearest, leader, quality = verdicts[last].T
    rate[np.maximum.accumulate(np.where(fresh, steps, -1)) >= last * _STEPS_A_CHOICE] = 0
    plain = (np.pad(found.lines, ((1, 0), (0, 0)))[last] >= _WATCHED_LINE) & (rate > 0)[:, None]
    periods = plain * (_MINUTE_STEPS // (10 * np.maximum(rate, 1)))[:, None]
    overdue, pauses = _watch(np.abs(source.rows[:, _SERIES_INTERVAL:]), periods, fresh)
    rate[overdue & (rate > 0)] = -_REASON_WEAK

    cosines, sines, rates = np.array([p.cosines, p.sines, p.rates])[:, nearest]
    wave = _resonate(values[steps, leader], cosines, sines, _MINUTE_STEPS // rates)
    before = np.append(0, wave)[:-1]
    at = np.flatnonzero((rate > 0) & (before < 0) & (wave >= 0))
    rows, marks = source.rows[at], np.zeros((len(at), _MARK_WORDS), np.int64)
    age_us = rows[:, _SERIES_AGE_US] + (
        (_SERIES_STEP_US >> 4) * wave[at] // (wave - before)[at] << 4
    )
    age_us += (leader[at] != _OF_HEIGHT) * (rows[:, _SERIES_BEAT_US] >> 1)
    marks[:, _MARK_KIND], marks[:, _MARK_AGE_US] = BREATH, np.maximum(age_us, 0)
    marks[:, _MARK_QUALITY], marks[:, _MARK_CHANNEL] = quality[at], rows[:, _SERIES_CHANNEL]

    hops = np.arange(bus.hops)
    done = np.searchsorted(source.hop, hops, "right")
    stale = (hops - np.append(-1, source.hop)[done]) * p.hop_us >= _STALE_US
    pause_at, pause_marks = _pause_marks(p, bus, pauses, stale)
    at, marks = np.append(pause_at, at), np.vstack([pause_marks, marks])
    order = np.argsort(at, kind="stable")
    hop, marks = np.append(source.hop, bus.hops - 1)[at[order]], marks[order]
    kept = np.arange(len(hop)) - np.searchsorted(hop, hop) < _CAPACITY
    rate = np.append(0, rate)[done] * ~stale
    return Marks(hop[kept], marks[kept], np.where(rate > 0, OK, NOISY), rate)


def candidates(p: Params, source: Marks) -> Candidates:
    """Everything that the weights judge. tools/fit_breath_judge.py fits them to this."""
    choices = _choices(_waits_us(p, source))
    means, present, lasting, locked, shared = _spectra(p, source, choices)
    summits = _means(present.max(axis=2, initial=0)[..., None].astype(np.int64), choices)[..., 0]

    shares = (np.pad(summits, ((1, 0), (0, 0)))[:-1] ** 2 >> _ONE_BITS) + _LEAST_SHARE
    shares = shares * _ONE // shares.sum(axis=1, keepdims=True)
    lines = (shares[..., None] * (present + (lasting >> 1)) >> _ONE_BITS).sum(axis=1)
    salience = lines + _SLOW_CREDIT * np.maximum(_SLOW_BINS - np.arange(_BINS), 0)
    salience[:, :-_OCTAVE_BINS] += np.maximum(lines[:, _OCTAVE_BINS:], 0) >> 1
    heart = _TEN_MINUTES_US // source.rows[_CHOSEN, _SERIES_BEAT_US, None] * 10
    bins, rates, heights = _peaks(salience, np.array(p.rates), heart)

    # The beats mirror a fast overtone. The candidate may be the breath of one, or the image.
    mirrored = np.array([heart - 2 * rates, heart - rates >> 1])
    images = (np.add(p.rates[:-1], p.rates[1:]) < 2 * mirrored[..., None]).sum(axis=-1)
    images[(mirrored < p.rates[0]) | (mirrored > p.rates[-1]) | (np.abs(images - bins) < 2)] = -1
    images[0, 4 * rates <= heart] = -1
    apart = (0, _OCTAVE_BINS, -_OCTAVE_BINS, _THIRD_BINS, -_THIRD_BINS)
    relatives = [*(bins + each for each in apart), *images]
    own = [_at(spectra, each) for each in relatives for spectra in (present, lasting)]
    own += [_at(locked, bins), _at(locked, bins - _OCTAVE_BINS), _at(shared, bins)]
    highest = np.minimum(present, lasting)[..., _FIRST_LINE_BIN:].max(axis=2, initial=0)
    own += [_at(means, bins), highest[:, None]]
    beats = heart * _ONE // rates
    common = [
        bins << 5,
        np.maximum(_SLOW_BINS - bins, 0) << 5,
        np.maximum(bins - _FAST_BINS, 0) << 5,
        np.minimum(beats, _MOST_BEATS),
        np.maximum(_ALTERNATING - np.abs(beats - 2 * _ONE), 0) << 2,
        np.maximum(_ALTERNATING - np.abs(beats - 4 * _ONE), 0) << 2,
        _YOUNG_CHOICES - choices[:, None] << 2,
        np.minimum(heights[:, :1] - heights, _MOST_CUE) * (bins > 0),
        np.array(_MOST_CUE),
    ]
    cues = np.stack(np.broadcast_arrays(*own), axis=-1)
    cues = cues.reshape(*bins.shape, _SERIES_COUNT * _SERIES_CUES)
    cues = np.concatenate(
        [cues, np.stack(np.broadcast_arrays(*common), axis=-1)], -1, dtype=np.int16
    )
    breath, second, _, third, _, image, _ = own[1 : 2 * _RELATIVES : 2]
    dissent = (highest[:, None] - np.max([breath, second, third, image], axis=0)).max(axis=2)
    return Candidates(choices, highest, bins, rates, beats, breath, dissent, cues)


def _spectra(p: Params, source: Marks, choices: Words) -> list[Words]:
    """(choices, series, bins), in 16 bits so that a night's are small."""
    waves = _waves(_restored(source), np.array(p.cosines), np.array(p.sines))
    levels, octants = _levels(waves), _octants(waves).astype(np.int8)
    del waves
    means = _means(levels << _MEAN_BITS, choices) >> _MEAN_BITS
    background = _background(means)
    locked = _steadiness(np.roll(octants, -_OCTAVE_BINS, axis=2) - 2 * octants, p.turns)
    locked[..., -_OCTAVE_BINS:] = 0
    shared = _steadiness(octants - np.roll(octants, -1, axis=1), p.turns)
    found = means, levels - background, means - background, locked, shared
    return [each.astype(np.int16) for each in found]


def _waits_us(p: Params, source: Marks) -> Words:
    return np.diff(source.hop, prepend=-1) * p.hop_us


@njit(cache=True)
def _choices(waits_us: Words) -> Words:
    counts, count = np.empty(len(waits_us) // _STEPS_A_CHOICE, np.int64), 0
    for n in range(len(counts) * _STEPS_A_CHOICE):
        if waits_us[n] >= _STALE_US:
            count = max(count - (waits_us[n] >> _AGEING_BITS), 0)
        if (n + 1) % _STEPS_A_CHOICE == 0:
            counts[n // _STEPS_A_CHOICE] = count = min(count + 1, _YOUNG_CHOICES)
    return counts


def _restored(source: Marks) -> Words:
    """The series, with their slow waves put back."""
    series = np.ascontiguousarray(source.rows[:, _SERIES_INTERVAL:])
    return 3 * series + np.pad(_leaky(series, _TAIL_BITS), ((1, 0), (0, 0)))[:-1]


@njit(cache=True)
def _leaky(values: Words, bits: int) -> Words:
    """Down each column."""
    sums = values.copy()
    for n in range(1, len(sums)):
        for k in range(sums.shape[1]):
            sums[n, k] += sums[n - 1, k] - (sums[n - 1, k] >> bits)
    return sums


def _aliased(baseline: Words, earlier: Words) -> NDArray[np.bool_]:
    """Between the beats, an alias runs against the baseline that is really there."""
    excess = np.pad(baseline, (_EARLIER_STEPS, 0))[: len(earlier)] * earlier
    excess -= baseline**2 >> _UNALIASED_BITS
    return _leaky(excess[:, None].copy(), _ALIAS_BITS)[:, 0] < 0


@njit(cache=True)
def _waves(values: Words, cosines: Words, sines: Words) -> Words:
    """(part, choices, series, bins): the resonators."""
    waves = np.empty((2, len(values) // _STEPS_A_CHOICE, _SERIES_COUNT, _BINS), np.int64)
    for series in range(_SERIES_COUNT):
        real, imaginary = np.zeros((2, _BINS), np.int64)
        for n in range(waves.shape[1] * _STEPS_A_CHOICE):
            for k in range(_BINS):
                real[k], imaginary[k] = (
                    (real[k] * cosines[k] - imaginary[k] * sines[k] >> _POLE_BITS)
                    + values[n, series],
                    real[k] * sines[k] + imaginary[k] * cosines[k] >> _POLE_BITS,
                )
                waves[0, n // _STEPS_A_CHOICE, series, k] = real[k]
                waves[1, n // _STEPS_A_CHOICE, series, k] = imaginary[k]
    return waves


def _levels(waves: Words) -> Words:
    """The logarithm of each resonator's mean power."""
    parts = np.full(waves.shape[1], _POWER_EIGHTHS * _ONE >> 3)
    powers = (
        _follow(((waves >> _POWER_SHIFT) ** 2).sum(axis=0), parts) + _POWER_FLOOR >> _FLOOR_SHIFT
    )
    octaves = np.frexp(powers)[1] - 1 - _ONE_BITS
    return np.asarray((octaves - 1) * _ONE + (powers >> octaves))


def _means(spectra: Words, choices: Words) -> Words:
    return _follow(np.ascontiguousarray(spectra), _ONE // np.minimum(choices, _MEAN_CHOICES))


@njit(cache=True)
def _follow(spectra: Words, parts: Words) -> Words:
    means = np.empty_like(spectra)
    for n in range(len(spectra)):
        for series in range(_SERIES_COUNT):
            for k in range(spectra.shape[2]):
                mean = means[n - 1, series, k] if n else 0
                means[n, series, k] = mean + (spectra[n, series, k] - mean) * parts[n] // _ONE
    return means


def _background(means: Words) -> Words:
    smooth = np.moveaxis(means, -1, 0).copy()
    for sweep in (smooth, smooth[::-1]):
        for k in range(1, _BINS):
            sweep[k] = sweep[k - 1] + ((sweep[k] - sweep[k - 1]) * _BACKGROUND_PART >> _ONE_BITS)
    return np.moveaxis(smooth, 0, -1)


def _peaks(salience: Words, bin_rates: Words, heart: Words) -> tuple[Words, Words, Words]:
    """The highest peaks' bins, rates and heights, the highest first."""
    slower, top, faster = salience[:, :-2], salience[:, 1:-1], salience[:, 2:]
    peaked = (top > slower) & (top >= faster) & (2 * bin_rates[:-2] <= heart)
    vertex = _HALF_BIN * (faster - slower) // np.maximum(2 * top - slower - faster, 1)
    rates = bin_rates[1:-1] + bin_rates[1:-1] * vertex.clip(-_HALF_BIN, _HALF_BIN) // _BIN_PARTS
    order = np.lexsort((-top, ~peaked))[:, :_CANDIDATES]
    bins = peaked * np.arange(1, _BINS - 1)
    bins, rates, top = np.take_along_axis(np.array([bins, rates, top]), order[None], axis=2)
    return bins, rates, top


def _octants(waves: Words) -> Words:
    half = waves[1] < 0
    real, imaginary = np.where(half, -waves, waves)
    eighth = np.where(real < 0, 2 + (-real > imaginary), imaginary > real)
    return np.asarray(4 * half + eighth)


def _steadiness(octants: Words, turns: tuple[int, ...]) -> Words:
    """How long the mean of these directions is."""
    lanes = np.array(np.divmod(turns, 1 << _LANE_WIDTH)) - _TURN_MIDDLE
    columns = octants.reshape(len(octants), _SERIES_COUNT * octants.shape[2]) & _OCTANTS - 1
    one, other = (np.abs(_leaky(lane[columns], _LOCK_BITS)) for lane in lanes)
    return np.reshape(one + other + np.maximum(one, other) >> 3, octants.shape)


def _at(spectra: Words, bins: Words) -> Words:
    """(choices, candidates, series), and 0 beyond the bins."""
    found = spectra[np.arange(len(bins))[:, None], :, bins.clip(0, _BINS - 1)]
    return found * ((bins >= 0) & (bins < _BINS))[..., None]


def _odds(p: Params, cues: Words) -> Words:
    weights = np.array(p.weights)[:, None] >> _WEIGHT_BITS * np.arange(3) & _WEIGHT_MASK
    weights = (weights - _WEIGHT_MIDDLE).reshape(_UNITS, _CUE_COUNT)
    units = np.maximum(np.einsum("ncq,uq->ncu", cues, weights), 0) >> _UNIT_SHIFT
    odds = units[..., ::2].sum(axis=-1) - units[..., 1::2].sum(axis=-1)
    return np.asarray((odds + _EVEN_ODDS).clip(0, _MOST_ODDS))


@njit(cache=True)
def _verdicts(found: Candidates, odds: Words, too_fast: np.ndarray, restarts: np.ndarray) -> Words:
    """At the start and after each choice: the rate, its bin, the leading series and the quality."""
    verdicts = np.zeros((len(odds) + 1, 4), np.int64)
    belief = np.zeros(_BINS, np.int64)
    for n, bins in enumerate(found.bins):
        rate, last_bin, leader, _ = verdicts[n]
        rate *= not restarts[n]
        belief -= belief >> _BELIEF_BITS
        scores = np.zeros(_CANDIDATES, np.int64)
        for j in np.flatnonzero(bins):
            k = bins[j]
            belief[k] = belief[k - 1 : k + 2].max() + (odds[n, j] >> _BELIEF_BITS)
            scores[j] = belief[k] + odds[n, j] >> 1
        best = np.argmax(scores)
        margin = scores[best] - max(np.sort(scores)[-2], _EVEN_ODDS)
        kept = rate > 0 and abs(bins[best] - last_bin) < 2
        credit = _YOUNG_CREDIT * (_YOUNG_CHOICES - found.choices[n])
        sure = margin > (_KEEP_MARGIN if kept else _GAIN_MARGIN - credit)
        sure &= found.dissent[n, best] <= _DISSENT
        if found.choices[n] <= (_FIRST_CHOICES if sure or rate else _LEARNING_CHOICES):
            rate = 0
        elif not sure and (scores[best] == 0 or found.lines[n].max() < _PLAIN_LINE):
            rate = -_REASON_WEAK
        elif too_fast[n, best]:
            rate = -_REASON_TOO_FAST
        else:
            rate = (found.rates[n, best] + 5) // 10 if sure else -_REASON_UNCLEAR
        lasting = found.lasting[n, best]
        for series in range(_SERIES_COUNT - 1, -1, -1):
            if sure and lasting[series] > lasting[leader] + _LEAD_MARGIN:
                leader = series
        quality = min(max(margin, 0) >> _QUALITY_BITS, _BEST_QUALITY)
        verdicts[n + 1] = rate, bins[best] if margin > 0 else last_bin, leader, quality
    return verdicts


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


@njit(cache=True)
def _watch(sizes: Words, periods: Words, fresh: np.ndarray) -> tuple[np.ndarray, Words]:
    """Whether a breath is overdue at each row. And for each pause: the row that told of it, its
    steps by then, the row that ended it, and its length in steps if that is known."""
    overdue, pauses = np.zeros(len(sizes), np.bool_), np.zeros((len(sizes), 4), np.int64)
    watches = np.zeros((_SERIES_COUNT, 4), np.int64)
    count, teller = 0, -1
    for n in range(len(sizes)):
        if fresh[n]:
            watches[:] = 0
            if teller >= 0:
                pauses[count - 1, 2], teller = n, -1
        for series in range(_SERIES_COUNT):
            quiet, calm, excess, period = watches[series]
            period = period if quiet else periods[n, series]
            quiet += 1
            noise = min(_FIRST_NOISE + (quiet >> _NOISE_BITS), _MOST_NOISE)
            excess = max(excess + sizes[n, series] - noise, 0)
            calm = calm if excess else quiet
            watches[series] = quiet, calm, excess, period
            if excess > min(_FIRST_EXCESS + quiet, _MOST_EXCESS) or quiet == _LONGEST_QUIET:
                watches[series] = 0
                if teller == series:
                    pauses[count - 1, 2:] = n, calm * (quiet < _LONGEST_QUIET)
                    watches[:], teller = 0, -1
            elif 0 < period < quiet:
                overdue[n] = True
                if teller < 0 and calm >= max(_SHORTEST_QUIET, period + _BEYOND_STEPS):
                    pauses[count] = n, quiet, len(sizes), 0
                    count, teller = count + 1, series
    return overdue, pauses[:count]


def _pause_marks(p: Params, bus: Bus, pauses: Words, stale: np.ndarray) -> tuple[Words, Words]:
    """The marks and their rows. One that the recording's end makes has the row after the last."""
    source = bus.tables[p.source]
    hops = np.append(source.hop, bus.hops - 1)
    found = []
    for told, quiet, ended, length in pauses.tolist():
        age_us = source.rows[told, _SERIES_AGE_US] + quiet * _SERIES_STEP_US
        found.append((told, PAUSE, age_us, 0))
        age_us = min(age_us + (hops[ended] - hops[told]) * p.hop_us, _LONG_AGO_US)
        if length:
            found.append((ended, APNOEA, age_us, length * _SERIES_STEP_US))
        elif ended == len(source.hop) and bus.flags[-1] & FINAL and not stale[-1] and age_us > 0:
            found.append((ended, APNOEA, age_us, age_us))
    words = np.array(found, np.int64).reshape(-1, 4)
    return words[:, 0], np.pad(words[:, 1:], ((0, 0), (0, _MARK_WORDS - 3)))
