"""shared_specs/stages/cycles/cycle_match.md"""

import numpy as np
from numba import njit

from microbeat.design.cycles.cycle_match import Params
from microbeat.reference.bus import LEARNING, NO_SIGNAL, OK, Bus, Marks, Words, widen

# Declared: cycle_match
_MARK_AGE_US = 1
_MARK_QUALITY = 3
_MARK_CHANNEL = 4
_MARK_WORDS = 9
_STANDARD_LAG = 0
_STANDARD_COEFFICIENT = 2
_STANDARD_FIRST = 3
_BEST_QUALITY = 100
_VERTEX_BITS = 8
_FULL_COEFFICIENT = 1024
_HALF_FRAME = 128
_ANCHOR_FIFTHS = 2
_LEAST_CUTS = 2
_MOST_CYCLES = 16
_FIT_CYCLES = 6
_FIRST_WEIGHT = 2
_MOST_WEIGHT = 8
_CYCLE_ENDS_SIXTEENTHS = 11
_TYPICAL_EIGHTHS = 5
_STALE_SIXTEENTHS = 9
_LOCKED_BITS = 3
_SIGNALS = 2
_NEIGHBOURS = 2
_ONE_BITS = 12
_ENERGY_BITS = 8
_ONE = 4096
# End of declared


def run(p: Params, bus: Bus) -> Marks:
    signals = np.ascontiguousarray(np.pad(bus.signals[p.source].T, ((0, 0), (p.history, 0))))
    found, state = _match(
        p,
        signals,
        bus.tables[p.loudness].state,
        bus.tables[p.standard].rows,
        bus.tables[p.standard].state,
        bus.extremes("fit typical top here"),
    )
    return Marks(found[:, 0].copy(), found[:, 1:].copy(), state, np.zeros_like(state))


@njit(cache=True)
def _match(
    p: Params, signals: Words, sound: Words, standards: Words, steady: Words, extremes: Words
) -> tuple[Words, Words]:
    anchor = _ANCHOR_FIFTHS * p.taps // 5
    behind = p.taps - anchor + 1
    states = sound.copy()
    found = np.zeros((len(sound) * (p.frames // 2 + 1), 1 + _MARK_WORDS), np.int64)
    template = np.zeros((_SIGNALS, p.taps), np.int64)
    curve = np.zeros(p.frames + _NEIGHBOURS, np.int64)
    pair = np.zeros(_SIGNALS, np.int64)
    count = quiet = doubt = cycles = fit = typical = top = top_at = lag = 0
    learnt = locked = False
    for hop in range(len(sound)):
        end = p.history + (hop + 1) * p.frames
        if sound[hop] != OK:
            quiet = doubt = cycles = top = 0
            locked = False
            continue
        quiet = min(quiet + p.frames, p.history)
        periodic = standards[hop, _STANDARD_LAG] > 0
        lag = standards[hop, _STANDARD_LAG] if periodic else lag
        unfit = 16 * fit < _STALE_SIXTEENTHS * p.least_evidence
        poor = not learnt or (cycles > 1 and not locked and unfit)
        if poor and periodic and quiet >= max(p.learning, _LEAST_CUTS * lag + p.taps):
            pair[:] = standards[hop, _STANDARD_FIRST:]
            template = _average(signals[:, end - quiet : end][pair], lag, p.taps)
            learnt = True
            cycles = top = typical = 0
        if learnt and quiet > p.taps + p.frames + _NEIGHBOURS:
            terms = min(lag, p.taps)
            lead = _ANCHOR_FIFTHS * terms // 5
            part = slice(anchor - lead, anchor - lead + terms)
            first = end - behind - p.frames - 1
            recent = signals[:, first - lead : first - lead + terms + p.frames + 1][pair]
            curve[:2] = curve[-2:].copy()
            for k in range(_NEIGHBOURS, p.frames + _NEIGHBOURS):
                curve[k] = _coefficient(template[:, part], recent[:, k : k + terms])
            for k in range(1, p.frames + 1):
                before, here, after = curve[k - 1 : k + 2]
                if top and first + k - top_at > _CYCLE_ENDS_SIXTEENTHS * lag >> 4:
                    seen = signals[:, top_at - anchor - 1 : top_at - anchor + p.taps + 1][pair]
                    slopes = np.diff(seen[:, 1:-1][:, part].copy()) >> 1
                    sharp = _coefficient(np.diff(template[:, part].copy()) >> 1, slopes)
                    cycles = min(cycles + 1, _MOST_CYCLES)
                    fit += (sharp - fit) // min(cycles, _FIT_CYCLES)
                    typical += (top - typical) // min(cycles, _FIT_CYCLES)
                    _refresh(template, seen, anchor, min(cycles + _FIRST_WEIGHT, _MOST_WEIGHT))
                    top = 0
                widen(extremes, (fit, typical, top, here))
                if here > before and here >= after and here > 0:
                    if here > top:
                        top, top_at = here, first + k
                    if here >= max(p.threshold, _TYPICAL_EIGHTHS * typical >> 3):
                        offset = (after - before) * _HALF_FRAME // (2 * here - before - after)
                        age_us = (end - first - k) * p.frame_us + p.delay_us
                        age_us -= offset * p.frame_us >> _VERTEX_BITS
                        quality = min(_BEST_QUALITY * here >> _ONE_BITS, _BEST_QUALITY)
                        found[count, 0], row = hop, found[count, 1:]
                        row[_MARK_AGE_US], row[_MARK_QUALITY] = age_us, quality
                        row[_MARK_CHANNEL] = pair[0]
                        count += 1
        evidence = fit + _ONE // _FULL_COEFFICIENT * standards[hop, _STANDARD_COEFFICIENT]
        needed = p.least_evidence - (p.least_evidence >> _LOCKED_BITS if locked else 0)
        locked = steady[hop] == OK and cycles >= p.least_cycles and evidence >= needed
        doubt = 0 if locked else min(doubt + p.frames, p.patience)
        states[hop] = OK if locked else NO_SIGNAL if doubt == p.patience else LEARNING
    return found[:count], states


@njit(cache=True)
def _coefficient(a: Words, b: Words) -> int:
    """The normalised correlation of two blocks, in Q12."""
    norm = int(np.sqrt((a * a).sum() << _ENERGY_BITS)) * int(np.sqrt((b * b).sum() << _ENERGY_BITS))
    return ((a * b).sum() << _ENERGY_BITS) // ((norm >> _ONE_BITS) + 1)


@njit(cache=True)
def _average(signals: Words, lag: int, taps: int) -> Words:
    """Cut the signals every `lag` frames back from their end, around the first one's peak."""
    length, anchor = signals.shape[1], _ANCHOR_FIFTHS * taps // 5
    starts = length - taps - lag * np.arange((length - taps) // lag)
    heights = np.array([signals[0][starts + anchor - phase].sum() for phase in range(lag)])
    total = np.zeros((_SIGNALS, taps), np.int64)
    for start in starts - np.argmax(heights):
        total += signals[:, start : start + taps]
    return total // len(starts)


@njit(cache=True)
def _refresh(template: Words, seen: Words, anchor: int, weight: int) -> None:
    """Average a cycle in, shifted by a frame if that keeps the template's peak on the anchor."""
    before, here, after = template[0, anchor - 1 : anchor + 2]
    start = 2 if after > here else 0 if before > here else 1
    template += (seen[:, start : start + template.shape[1]] - template + (weight >> 1)) // weight
