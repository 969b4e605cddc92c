"""shared_specs/stages/cycles/cycle_match.md"""

import numpy as np
from numba import njit

from microbeat.design.cycles.cycle_match import Params
from microbeat.design.cycles.standard_interval import COEFFICIENT, FIRST, LAG
from microbeat.plan import MARK_WORDS
from microbeat.reference.bus import LEARNING, NO_SIGNAL, OK, Bus, Marks, Words

_ONE = 4096


def run(p: Params, bus: Bus) -> Marks:
    signals = np.ascontiguousarray(np.pad(bus.signals[p.source].T, ((0, 0), (p.history, 0))))
    found, state = _match(
        p,
        signals,
        bus.tables[p.loudness].state,
        bus.tables[p.standard].rows,
        bus.tables[p.standard].state,
    )
    return Marks(found[:, 0].copy(), found[:, 1:].copy(), state, np.zeros_like(state))


@njit(cache=True)
def _match(
    p: Params, signals: Words, sound: Words, standards: Words, steady: Words
) -> tuple[Words, Words]:
    anchor = 2 * p.taps // 5
    behind = p.taps - anchor + 1
    states = sound.copy()
    found = np.zeros((len(sound) * (p.frames // 2 + 1), 1 + MARK_WORDS), np.int64)
    template = np.zeros((2, p.taps), np.int64)
    curve = np.zeros(p.frames + 2, np.int64)
    pair = np.zeros(2, np.int64)
    count = quiet = doubt = cycles = fit = typical = top = top_at = lag = 0
    learnt = locked = False
    for hop in range(len(sound)):
        end = p.history + (hop + 1) * p.frames
        if sound[hop] != OK:
            quiet = doubt = cycles = top = 0
            locked = False
            continue
        quiet = min(quiet + p.frames, p.history)
        periodic = standards[hop, LAG] > 0
        lag = standards[hop, LAG] if periodic else lag
        poor = not learnt or (cycles > 1 and not locked and 16 * fit < 9 * p.least_evidence)
        if poor and periodic and quiet >= max(p.learning, 2 * lag + p.taps):
            pair[:] = standards[hop, FIRST:]
            template = _average(signals[:, end - quiet : end][pair], lag, p.taps)
            learnt = True
            cycles = top = typical = 0
        if learnt and quiet > p.taps + p.frames + 2:
            terms = min(lag, p.taps)
            lead = 2 * terms // 5
            part = slice(anchor - lead, anchor - lead + terms)
            first = end - behind - p.frames - 1
            recent = signals[:, first - lead : first - lead + terms + p.frames + 1][pair]
            curve[:2] = curve[-2:].copy()
            for k in range(2, p.frames + 2):
                curve[k] = _coefficient(template[:, part], recent[:, k : k + terms])
            for k in range(1, p.frames + 1):
                before, here, after = curve[k - 1 : k + 2]
                if top and first + k - top_at > 11 * lag >> 4:
                    seen = signals[:, top_at - anchor - 1 : top_at - anchor + p.taps + 1][pair]
                    slopes = np.diff(seen[:, 1:-1][:, part].copy()) >> 1
                    sharp = _coefficient(np.diff(template[:, part].copy()) >> 1, slopes)
                    cycles = min(cycles + 1, 16)
                    fit += (sharp - fit) // min(cycles, 6)
                    typical += (top - typical) // min(cycles, 6)
                    _refresh(template, seen, anchor, min(cycles + 2, 8))
                    top = 0
                if here > before and here >= after and here > 0:
                    if here > top:
                        top, top_at = here, first + k
                    if here >= max(p.threshold, 5 * typical >> 3):
                        offset = (after - before) * 128 // (2 * here - before - after)
                        age_us = (end - first - k) * p.frame_us - (offset * p.frame_us >> 8)
                        quality = min(100 * here >> 12, 100)
                        found[count, :6] = (hop, 0, age_us + p.delay_us, 0, quality, pair[0])
                        count += 1
        evidence = fit + 4 * standards[hop, COEFFICIENT]
        needed = p.least_evidence - (p.least_evidence >> 3 if locked else 0)
        locked = steady[hop] == OK and cycles >= p.least_cycles and evidence >= needed
        doubt = 0 if locked else min(doubt + p.frames, p.patience)
        states[hop] = OK if locked else NO_SIGNAL if doubt == p.patience else LEARNING
    return found[:count], states


@njit(cache=True)
def _coefficient(a: Words, b: Words) -> int:
    """The normalised correlation of two blocks, in Q12."""
    norm = int(np.sqrt((a * a).sum() << 8)) * int(np.sqrt((b * b).sum() << 8))
    return ((a * b).sum() << 8) // ((norm >> 12) + 1)


@njit(cache=True)
def _average(signals: Words, lag: int, taps: int) -> Words:
    """Cut the signals every `lag` frames back from their end, around the first one's peak."""
    length, anchor = signals.shape[1], 2 * taps // 5
    starts = length - taps - lag * np.arange((length - taps) // lag)
    heights = np.array([signals[0][starts + anchor - phase].sum() for phase in range(lag)])
    total = np.zeros((2, taps), np.int64)
    for start in starts - np.argmax(heights):
        total += signals[:, start : start + taps]
    return total // len(starts)


@njit(cache=True)
def _refresh(template: Words, seen: Words, anchor: int, weight: int) -> None:
    """Average a cycle in, shifted by a frame if that keeps the template's peak on the anchor."""
    before, here, after = template[0, anchor - 1 : anchor + 2]
    start = 2 if after > here else 0 if before > here else 1
    template += (seen[:, start : start + template.shape[1]] - template + (weight >> 1)) // weight
