"""shared_specs/stages/breathing/turning_points.md"""

import numpy as np
from numba import njit

from microbeat.design.breathing.turning_points import (
    DOUBTED,
    LANES,
    LONG_AGO_US,
    PEAK,
    RAIL,
    ROUGHNESS_RAIL,
    ROW_WORDS,
    TROUGH,
    TWICE_SMOOTHED,
    Params,
)
from microbeat.reference.bus import MOTION, NO_SIGNAL, NOISY, OK, Bus, Marks, Words

_SECOND_US = 1_000_000
_MEMORY_US = 120 * _SECOND_US
_FIRST_PERIOD_US = 3 * _SECOND_US
_WORST_MERIT = -640
_ENOUGH_EVIDENCE = 448
_AMPLE_EVIDENCE = 1280
_MOST_EVIDENCE = 2560
_SURE_SKEW = 64

_LANE = np.dtype(
    [
        (name, np.int64)
        for name in (
            *("sign", "base", "best", "turned_at", "leg", "last_leg", "threshold", "fade", "carry"),
            *("period", "size", "interval_1", "interval_2", "swing_1", "swing_2"),
            *("evidence", "score", "trusted", "start_merit"),
        )
    ]
)


def run(p: Params, bus: Bus) -> Marks:
    band = np.clip(bus.signals[p.source], -RAIL, RAIL)
    smoothed = _smooth(band, p.smoothing)
    twice = _smooth(smoothed, p.smoothing)
    sharpened = np.clip(band - 2 * smoothed + twice, -2 * RAIL, 2 * RAIL)
    waves = np.stack([band, smoothed, twice, sharpened], axis=2).reshape(len(band), -1)
    bends = np.diff(bus.signals[p.unfiltered], 2, axis=0, prepend=np.zeros((2, p.channels), int))
    bends = np.minimum(np.abs(bends), ROUGHNESS_RAIL)
    roughness = _leaky_sum(bends)
    lanes = np.zeros(waves.shape[1], _LANE)
    lanes["sign"], lanes["period"] = 1, _FIRST_PERIOD_US
    lanes["start_merit"] = p.start_merit
    lanes["start_merit"][TWICE_SMOOTHED::LANES] -= p.handicap
    frame, rows, states = _follow(
        np.pad(waves, ((2, 0), (0, 0))),
        ((roughness >> 4) + 1) * p.clean_ratio,
        np.where(3 * bends > roughness, bends, 0),
        lanes,
        p.frame_us,
        p.least_swing,
    )
    rows[:, 0] += (p.frames - frame % p.frames) * p.frame_us
    state = states[p.frames - 1 :: p.frames].copy()
    return Marks(frame // p.frames, rows, state, np.zeros_like(state))


@njit(cache=True)
def _smooth(band: Words, frames: int) -> Words:
    smoothed = np.empty_like(band)
    for channel in range(band.shape[1]):
        # The level and its remainder, as one wide number.
        total = 0
        for n in range(len(band)):
            total += band[n, channel] - total // frames
            smoothed[n, channel] = total // frames
    return smoothed


@njit(cache=True)
def _leaky_sum(values: Words) -> Words:
    sums = values.copy()
    for n in range(1, len(sums)):
        for channel in range(sums.shape[1]):
            sums[n, channel] += sums[n - 1, channel] - (sums[n - 1, channel] >> 4)
    return sums


@njit(cache=True)
def mismatch(a: int, b: int) -> int:
    most = max(a, b)
    return abs(a - b) // (most >> 8) if most >= 1 << 22 else abs(a - b) * 256 // (most + 1)


@njit(cache=True)
def _merit(lane: np.void, interval: int, swing: int, clean_swing: int) -> int:
    if not 1_200_000 <= interval <= 20 * _SECOND_US:
        return _WORST_MERIT
    timing = mismatch(interval, lane["interval_1"]) + mismatch(interval, lane["interval_2"])
    height = 3 * mismatch(swing, lane["swing_1"]) + mismatch(swing, lane["swing_2"])
    clean = mismatch(swing, min(swing, clean_swing))
    start = lane["start_merit"] + (min(interval, 4 * _SECOND_US) >> 15)
    return start - 2 * timing - (height >> 1) + clean


@njit(cache=True)
def _learn(lane: np.void, interval: int, swing: int, merit: int, frame_us: int) -> None:
    lane["evidence"] = min(max(lane["evidence"] + merit, 0), _MOST_EVIDENCE)
    lane["score"] += (merit - lane["score"]) >> 3
    lane["trusted"] = lane["evidence"] > (0 if lane["trusted"] else _ENOUGH_EVIDENCE)
    size, period = lane["size"], lane["period"]
    lane["size"] += ((min(swing, 2 * size) if lane["trusted"] else swing) - size) >> 2
    lane["period"] += (min(max(interval, _SECOND_US), 2 * period, 16 * _SECOND_US) - period) // 3
    height = min(lane["size"], 2 * swing)
    lane["threshold"] = (height >> 1) - (height >> 4)
    lane["fade"] = lane["period"] * 11 // (16 * frame_us)
    lane["interval_2"], lane["interval_1"] = lane["interval_1"], interval
    lane["swing_2"], lane["swing_1"] = lane["swing_1"], swing


@njit(cache=True)
def _follow(
    waves: Words,
    clean_swings: Words,
    jolts: Words,
    lanes: np.ndarray,
    frame_us: int,
    least_swing: int,
) -> tuple[Words, Words, Words]:
    """Rows with their ages at their own frames, and the state after every frame.

    `waves` has two frames of zeros in front.
    """
    frames, channels = clean_swings.shape
    at = np.empty(frames, np.int64)
    rows = np.empty((frames, ROW_WORDS), np.int64)
    states = np.empty(frames, np.int64)
    skew = np.zeros(channels, np.int64)
    upright = np.ones(channels, np.int64)
    count = leader = led_at = credit = usual_swing = usual_us = shaken_until = 0
    late = False
    for n in range(frames):
        now = (n + 1) * frame_us
        period = lanes[leader]["period"]
        if credit and not late and now - led_at > period + (period >> 2) + _SECOND_US:
            late = True
            for other in range(len(lanes)):
                if other != leader:
                    lanes[other]["evidence"] = lanes[other]["trusted"] = 0
        if credit and now - led_at > _MEMORY_US:
            credit = lanes[leader]["evidence"] = lanes[leader]["trusted"] = 0
        for number in range(len(lanes)):
            lane, channel = lanes[number], number // LANES
            before, last = lane["sign"] * waves[n, number], lane["sign"] * waves[n + 1, number]
            value = lane["sign"] * waves[n + 2, number]
            since = min(now - lane["turned_at"], LONG_AGO_US)
            if last > max(value, lane["best"]):
                rise = max(last - before, 0)
                ago = frame_us * (128 + mismatch(rise, rise + last - value)) >> 8
                lane["best"], lane["leg"] = last, max(since - ago, 0)
            drop, lane["carry"] = divmod(lane["carry"] + lane["threshold"], lane["fade"] + 1)
            lane["threshold"] = max(lane["threshold"] - drop, 0)
            needed = max(lane["threshold"], least_swing)
            guarded = number == leader and credit > 0
            if guarded:
                height = max(usual_swing, min(lane["swing_1"] >> 1, 3 * usual_swing))
                needed = max(needed, (height >> 2) - (height >> 5))
            swing = lane["best"] - lane["base"]
            if swing <= 0 or lane["best"] - value <= needed:
                continue

            interval = counted = lane["leg"] + lane["last_leg"]
            if guarded and interval > lane["period"] + 8 * _SECOND_US:
                counted, merit = lane["period"] + (lane["period"] >> 2), 0
            else:
                merit = _merit(lane, interval, swing, clean_swings[n, channel])
            _learn(lane, counted, swing, merit, frame_us)
            if merit > 0 and number % LANES == 0:
                middle = lane["best"] + lane["base"]
                lean = min(mismatch(swing, swing + abs(middle)), 128) >> 1
                skew[channel] += lane["sign"] * np.sign(middle) * lean - (skew[channel] >> 5)
                if abs(skew[channel]) > _SURE_SKEW:
                    upright[channel] = np.sign(skew[channel])

            first = count == 0 or at[count - 1] != n
            if first and number != leader and lane["trusted"] and merit > 0:
                lead = lane["score"] - lanes[leader]["score"]
                lead += 13 * (int(number % LANES == 0) - int(leader % LANES == 0))
                if late:
                    # What goes on faintly through a pause is more likely noise or the heart.
                    wins = swing > usual_swing >> (5 if lane["evidence"] > _AMPLE_EVIDENCE else 2)
                else:
                    wins = not lanes[leader]["trusted"] or lead > 38
                if wins or credit == 0:
                    leader, usual_swing = number, swing
            if number == leader:
                if credit == 0:
                    usual_swing, usual_us = swing, lane["period"]
                elif merit > 0:
                    usual_swing += (min(swing, 2 * usual_swing) - usual_swing) >> 3
                    usual_us += (min(counted, 2 * usual_us) - usual_us) >> 3
                role = PEAK if lane["sign"] == upright[channel] else TROUGH
                at[count] = n
                row = (
                    since - lane["leg"],
                    interval,
                    lane["leg"],
                    swing,
                    number,
                    role if lane["trusted"] else DOUBTED,
                    merit,
                    usual_us if credit else 0,
                )
                for word, value in enumerate(np.array(row)):
                    rows[count, word] = value
                count += 1
                credit = _MEMORY_US if lane["trusted"] else max(credit - (now - led_at), 0)
                led_at, late = now, False
            lane["turned_at"], lane["last_leg"] = now - (since - lane["leg"]), lane["leg"]
            lane["best"] = lane["base"] = -lane["best"]
            lane["sign"] = -lane["sign"]

        if credit and jolts[n, leader // LANES] > usual_swing:
            shaken_until = now + 3 * _SECOND_US
        if now < shaken_until:
            states[n] = MOTION
        elif credit == 0 or now - led_at > usual_us + 3 * _SECOND_US:
            states[n] = NO_SIGNAL
        else:
            states[n] = OK if lanes[leader]["trusted"] else NOISY
    return at[:count], rows[:count], states
