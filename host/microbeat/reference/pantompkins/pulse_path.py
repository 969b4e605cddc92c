"""shared_specs/stages/pantompkins/pulse_path.md"""

import numpy as np
from numba import njit
from numpy.typing import NDArray

from microbeat.design.pantompkins.pulse_path import Params
from microbeat.reference.bus import LEARNING, Bus, Marks, Words, widen
from microbeat.reference.pantompkins.wave_shapes import blend, distance_between, shapes_of

# Declared: pulse_path
_WAVE_AGE_US = 0
_WAVE_LEVEL = 5
_WAVE_PLACE = 7
_PULSE_AGE_US = 0
_PULSE_AMPLITUDE = 1
_PULSE_ONSET_US = 3
_PULSE_CREST_US = 4
_PULSE_LENGTH = 5
_PULSE_CONTRAST = 6
_PULSE_DISTANCE = 7
_PULSE_EXCESS = 8
_PULSE_RIVAL = 9
_PULSE_WORDS = 10
_MEMORY_BEATS = 8
_LONGEST_US = 3_300_000
_OCTAVE = 256
_TWIN_RIVAL = 512
_TAPS = 16
_BEAT_SCORE = 124
_LOW_LEVELS = 384
_LOW_COST = 40
_UNLIKE_COST = 144
_LEAST_WORTH = 24
_SKIP_LEVELS = 96
_SKIP_COST = 40
_SECOND_WAVE_COST = 72
_SECOND_WAVE_FADE_US = 100_000
_MOST_LEVELS = 768
_LENGTH_SCORE = 12
_STEADY_TEMPOS = 20
_FASTEST_LENGTH = -629
_STEADY_STEP = 52
_STEADY_COST = 272
_EARLY_COST = 48
_LATE_COST = 92
_FAR_COST = 80
_IRREGULAR_TEMPOS = 4
_IRREGULAR_LENGTH = -373
_IRREGULAR_STEP = 128
_IRREGULAR_COST = 60
_IRREGULAR_FEE = 12
_DRIFT_COST = 48
_JUMP_COST = 104
_BREAK_COST = 208
_TWIN_SIXTEENTHS = 12
_TWIN_RISE_SIXTEENTHS = 13
_TWIN_LEVELS = 224
_YOUNG_BEATS = 3
_FIRST_DISTANCE = 80
_TEACHING_LEVELS = 128
_KEEPING_LEVELS = 512
_MOST_EXCESS_LEVELS = 384
_FALL_BITS = 4
_FADE_LEVELS = 44
_CLEAN_SCATTER = 50
_SCATTER_FADE = 2
_SCATTER_BITS = 2
_CHOICE_BITS = 8
_KEPT_WAVES = 12
_TICK_BITS = 12
_SECOND_LENGTH = 5096
_CHOICES = 255
_TEMPOS = 24
# End of declared

_ONE = 1 << _CHOICE_BITS


def run(p: Params, bus: Bus) -> Marks:
    window, waves = bus.tables[p.window], bus.tables[p.waves]
    rows = np.zeros((len(waves.rows), _PULSE_WORDS), np.int64)
    rows[:, :_WAVE_PLACE] = waves.rows[:, :_WAVE_PLACE]
    end_us = np.arange(1, bus.hops + 1) * p.hop_us
    at_us = end_us[waves.hop] - rows[:, _WAVE_AGE_US]
    turned = np.diff(np.cumsum(window.state == LEARNING)[waves.hop], prepend=0) > 0
    lengths, links = _links(p, at_us, rows[:, _WAVE_LEVEL])
    costs = _tempo_costs(np.arange(lengths.min(initial=0), lengths.max(initial=0) + 1))
    extremes = bus.extremes("signal scatter")
    shapes = shapes_of(p, window, waves)
    lengths -= lengths.min(initial=0)
    choices = _track(p, at_us, turned, lengths, links, costs, shapes, rows, extremes)

    # A wave is decided when it is old enough, or just before its bit would leave the choices.
    index = np.arange(len(rows))
    old_in = np.searchsorted(end_us, at_us + p.decided_us).clip(waves.hop, bus.hops - 1)
    full_in = np.append(waves.hop, [bus.hops] * _CHOICE_BITS)[index + _CHOICE_BITS - 1]
    hop = np.minimum(np.maximum.accumulate(old_in), full_in)
    seen = np.minimum(np.searchsorted(waves.hop, hop, "right"), index + _CHOICE_BITS) - 1
    beats = _keep(p, choices[seen] >> seen - index & 1, hop, at_us, rows)

    rows = rows[beats]
    rows[:, _PULSE_AGE_US] = end_us[hop[beats]] - at_us[beats]
    rows[:, _PULSE_LENGTH] = _length(np.diff(at_us[beats], prepend=0))
    return Marks(hop[beats], rows, window.state, window.rate)


def _length(span_us: Words) -> Words:
    """The binary logarithm of seconds in Q8, with straight lines between the powers of two."""
    rest = span_us.clip(0, 2 * _LONGEST_US) + 256
    halvings = np.frexp(rest)[1].astype(np.int64) - 9
    return _OCTAVE * (7 + halvings) + (rest >> halvings) - _SECOND_LENGTH


def _links(p: Params, at_us: Words, level: Words) -> tuple[Words, Words]:
    """For each wave and each of those before it, nearest first: the step's length and score."""
    earlier = (np.arange(len(at_us))[:, None] - np.arange(1, _KEPT_WAVES)).clip(0)
    span_us, drop = at_us[:, None] - at_us[earlier], level[earlier] - level[:, None]
    early_us = (p.second_wave_us + _SECOND_WAVE_FADE_US // 4 - span_us).clip(
        0, _SECOND_WAVE_FADE_US
    )
    cost = _SECOND_WAVE_COST * (drop.clip(0, _MOST_LEVELS) * early_us // _SECOND_WAVE_FADE_US)
    for k in range(1, _KEPT_WAVES - 1):
        between_us = span_us[:, :k]
        apart = (between_us > p.refractory_us) & (span_us[:, [k]] - between_us > p.second_wave_us)
        excess = drop[:, :k] - np.minimum(drop[:, [k]], 0) + _SKIP_LEVELS
        cost[:, k] += _SKIP_COST * (excess.clip(0, _MOST_LEVELS) * apart).sum(axis=1)
    lengths = _length(span_us)
    return lengths, _LENGTH_SCORE * lengths - cost >> 8


def _tempo_costs(lengths: Words) -> Words:
    """By length and tempo: what an interval costs, and what one costs that has not ended yet."""
    steady = lengths[:, None] - _FASTEST_LENGTH - _STEADY_STEP * np.arange(_STEADY_TEMPOS)
    loose = lengths[:, None] - _IRREGULAR_LENGTH - _IRREGULAR_STEP * np.arange(_IRREGULAR_TEMPOS)

    def cost(steady: Words, loose: Words) -> Words:
        far = _FAR_COST * (np.abs(steady) - _OCTAVE).clip(0) >> 8
        stray = np.where(steady > 0, _LATE_COST, _EARLY_COST) + far
        near = _STEADY_COST * np.abs(steady) >> 8
        wide = _IRREGULAR_FEE + (_IRREGULAR_COST * np.abs(loose) >> 8)
        return np.hstack([np.minimum(near, stray), wide])

    return np.stack([cost(steady, loose), cost(steady.clip(0), loose.clip(0))])


@njit(cache=True)
def _track(
    p: Params,
    at_us: Words,
    turned: NDArray[np.bool_],
    lengths: Words,
    links: Words,
    costs: Words,
    shapes: Words,
    rows: Words,
    extremes: Words,
) -> Words:
    """The best path's choices after each wave. Fills in each wave's distance, excess and worth."""
    choices = np.zeros(len(at_us), np.int64)
    paths = np.zeros((_KEPT_WAVES, _TEMPOS), np.int64)
    usual, arriving = np.zeros(_TAPS, np.int64), np.zeros(_TEMPOS, np.int64)
    best = oldest = signal = learnt = scatter = taught_us = 0
    for n in range(len(at_us)):
        level, distance = rows[n, _WAVE_LEVEL], distance_between(shapes[n], usual)
        ticks = min(max(at_us[n] - at_us[max(n - 1, 0)], 0), _LONGEST_US) >> _TICK_BITS
        fade = _FADE_LEVELS + _SCATTER_FADE * max(scatter - _CLEAN_SCATTER, 0)
        signal = max(signal - (ticks * fade >> 8), 0)
        outgrown = learnt < _YOUNG_BEATS and level > signal + _OCTAVE
        if turned[n] or not learnt or outgrown or at_us[n] - taught_us > _LONGEST_US:
            signal, learnt, taught_us = level, 0, at_us[n]
            distance = scatter = _FIRST_DISTANCE
            rows[n, _PULSE_CONTRAST] = 0
        excess = level - signal
        low = min(max(-excess - _LOW_LEVELS, 0), _MOST_LEVELS)
        worth = _BEAT_SCORE - (_LOW_COST * low + _UNLIKE_COST * distance >> 8)
        worth = worth if worth >= _LEAST_WORTH else -_BEAT_SCORE
        rows[n, _PULSE_DISTANCE], rows[n, _PULSE_EXCESS] = distance, excess
        rows[n, _PULSE_RIVAL] = worth

        arriving[:] = (best & ~_CHOICES | best << 1 & _CHOICES) - _BREAK_COST * _ONE
        best = -(1 << 62)
        for back in range(1, min(n - oldest + 1, _KEPT_WAVES)):
            span_us, length = at_us[n] - at_us[n - back], lengths[n, back - 1]
            if span_us > _LONGEST_US:
                oldest = n - back + 1
                break
            for k in range(_TEMPOS):
                path = paths[(n - back) % _KEPT_WAVES, k]
                path = path & ~_CHOICES | path << back & _CHOICES
                best = max(best, path - costs[1, length, k] * _ONE)
                if span_us >= p.refractory_us:
                    step = links[n, back - 1] - costs[0, length, k]
                    arriving[k] = max(arriving[k], path + step * _ONE)
        arriving += worth * _ONE + 1
        best = max(best, arriving.max())
        leaving = paths[n % _KEPT_WAVES]
        leaving[:] = arriving.max() - _JUMP_COST * _ONE
        for k in range(_TEMPOS):
            leaving[k] = max(leaving[k], arriving[k])
            if k not in (0, _STEADY_TEMPOS):
                leaving[k] = max(leaving[k], arriving[k - 1] - _DRIFT_COST * _ONE)
                leaving[k - 1] = max(leaving[k - 1], arriving[k] - _DRIFT_COST * _ONE)
        choices[n] = best & _CHOICES

        if best & 1:
            learnt = min(learnt + 1, _MEMORY_BEATS)
            scatter += distance - scatter >> _SCATTER_BITS
            if excess > -_TEACHING_LEVELS:
                blend(usual, shapes[n], learnt)
            if excess > -_KEEPING_LEVELS:
                taught_us = at_us[n]
            excess = min(max(excess, -_KEEPING_LEVELS), _MOST_EXCESS_LEVELS)
            signal += excess if excess > 0 else excess >> _FALL_BITS
        widen(extremes, (signal, scatter))
    return choices


@njit(cache=True)
def _keep(p: Params, chosen: Words, hop: Words, at_us: Words, rows: Words) -> NDArray[np.bool_]:
    """Which waves become rows. For those, the worth becomes the rival's."""
    kept, worth = np.zeros(len(chosen), np.bool_), rows[:, _PULSE_RIVAL]
    amplitude, rise_us = (
        rows[:, _PULSE_AMPLITUDE],
        rows[:, _PULSE_ONSET_US] + rows[:, _PULSE_CREST_US],
    )
    last_us = rival = count = twin_amplitude = twin_rise_us = 0
    for n in range(len(chosen)):
        count *= hop[n] == hop[max(n - 1, 0)]
        is_tall = amplitude[n] > twin_amplitude and rows[n, _PULSE_EXCESS] > -_TWIN_LEVELS
        if chosen[n] and at_us[n] - last_us >= p.refractory_us and count < p.room:
            kept[n], worth[n] = True, rival
            last_us, rival, count = at_us[n], 0, count + 1
            twin_amplitude = (amplitude[n] >> 4) * _TWIN_SIXTEENTHS
            twin_rise_us = (rise_us[n] >> 4) * _TWIN_RISE_SIXTEENTHS
        elif is_tall and rise_us[n] > twin_rise_us:
            rival = _TWIN_RIVAL
        elif at_us[n] - last_us > p.second_wave_us:
            rival = max(rival, worth[n])
    return kept
