"""shared_specs/stages/breathing/turning_points.md"""

import numpy as np
from numba import njit

from microbeat.design.breathing.turning_points import Params
from microbeat.reference.bus import MOTION, NO_SIGNAL, NOISY, OK, Bus, Marks, Words, widen

# Declared: turning_points
_LANE_PLAIN = 0
_LANE_TWICE_SMOOTHED = 2
_ROLE_DOUBTED = 0
_ROLE_TROUGH = 1
_ROLE_PEAK = 2
_TURN_AGE_US = 0
_TURN_INTERVAL_US = 1
_TURN_LEG_US = 2
_TURN_SWING = 3
_TURN_LANE = 4
_TURN_ROLE = 5
_TURN_MERIT = 6
_TURN_USUAL_US = 7
_TURN_WORDS = 8
_LONGEST_BREATH_US = 20_000_000
_PAUSE_BEYOND_US = 8_000_000
_WAVE_RAIL = 67_108_864
_LONGEST_LEG_US = 134_217_728
_LANES = 4
_ROUGHNESS_BITS = 4
_SHORTEST_BREATH_US = 1_200_000
_WORST_MERIT = -640
_SLOW_BONUS_BITS = 15
_SLOW_BONUS_UNTIL_US = 4_000_000
_TIMING_WEIGHT_BITS = 1
_LAST_SWING_WEIGHT = 3
_SWING_COST_BITS = 1
_PAUSED_STRETCH_BITS = 2
_ENOUGH_EVIDENCE = 448
_AMPLE_EVIDENCE = 1280
_MOST_EVIDENCE = 2560
_SCORE_BITS = 3
_SIZE_BITS = 2
_SIZE_OVER_SWING_BITS = 1
_FIRST_PERIOD_US = 3_000_000
_SHORTEST_PERIOD_US = 1_000_000
_LONGEST_PERIOD_US = 16_000_000
_PERIOD_TURNS = 3
_THRESHOLD_BITS = 1
_THRESHOLD_LESS_BITS = 4
_FADE_SIXTEENTHS = 11
_GUARD_BITS = 2
_GUARD_LESS_BITS = 5
_GUARD_LAST_BITS = 1
_MOST_GUARD_SWINGS = 3
_FULL_LEAN = 128
_LEAN_BITS = 1
_SKEW_BITS = 5
_SURE_SKEW = 64
_PLAIN_BONUS = 13
_LEAD_MARGIN = 38
_FAINT_BITS = 2
_FAINTEST_BITS = 5
_USUAL_BITS = 3
_LATE_BITS = 2
_LATE_BEYOND_US = 1_000_000
_SILENT_BEYOND_US = 3_000_000
_MEMORY_US = 120_000_000
_JOLT_SHARE = 3
_JOLT_LASTS_US = 3_000_000
_ROUGHNESS_RAIL = 33_554_432
_MISMATCH_BITS = 8
_FADE_BITS = 4
_HALF_MISMATCH = 128
_LARGE_BITS = 22
# End of declared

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
    band = np.clip(bus.signals[p.source], -_WAVE_RAIL, _WAVE_RAIL)
    smoothed = _smooth(band, p.smoothing)
    twice = _smooth(smoothed, p.smoothing)
    sharpened = np.clip(band - 2 * smoothed + twice, -2 * _WAVE_RAIL, 2 * _WAVE_RAIL)
    waves = np.stack([band, smoothed, twice, sharpened], axis=2).reshape(len(band), -1)
    bends = np.diff(bus.signals[p.unfiltered], 2, axis=0, prepend=np.zeros((2, p.channels), int))
    bends = np.minimum(np.abs(bends), _ROUGHNESS_RAIL)
    roughness = _leaky_sum(bends)
    lanes = np.zeros(waves.shape[1], _LANE)
    lanes["sign"], lanes["period"] = 1, _FIRST_PERIOD_US
    lanes["start_merit"] = p.start_merit
    lanes["start_merit"][_LANE_TWICE_SMOOTHED::_LANES] -= p.handicap
    frame, rows, states = _find_turns(
        np.pad(waves, ((2, 0), (0, 0))),
        ((roughness >> _ROUGHNESS_BITS) + 1) * p.clean_ratio,
        np.where(_JOLT_SHARE * bends > roughness, bends, 0),
        lanes,
        p.frame_us,
        p.least_swing,
        bus.extremes("size threshold fade carry evidence score period_beyond_first_us skew"),
        bus.extremes("usual_swing usual_us credit_us"),
    )
    bus.hold(roughness=roughness, smoothed=smoothed, twice=twice, last=waves)
    rows[:, _TURN_AGE_US] += (p.frames - frame % p.frames) * p.frame_us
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
            sums[n, channel] += sums[n - 1, channel] - (sums[n - 1, channel] >> _ROUGHNESS_BITS)
    return sums


@njit(cache=True)
def mismatch(a: int, b: int) -> int:
    most = max(a, b)
    if most >= 1 << _LARGE_BITS:
        return abs(a - b) // (most >> _MISMATCH_BITS)
    return (abs(a - b) << _MISMATCH_BITS) // (most + 1)


@njit(cache=True)
def _merit(lane: np.void, interval: int, swing: int, clean_swing: int) -> int:
    if not _SHORTEST_BREATH_US <= interval <= _LONGEST_BREATH_US:
        return _WORST_MERIT
    timing = mismatch(interval, lane["interval_1"]) + mismatch(interval, lane["interval_2"])
    height = _LAST_SWING_WEIGHT * mismatch(swing, lane["swing_1"]) + mismatch(
        swing, lane["swing_2"]
    )
    clean = mismatch(swing, min(swing, clean_swing))
    start = lane["start_merit"] + (min(interval, _SLOW_BONUS_UNTIL_US) >> _SLOW_BONUS_BITS)
    return start - (timing << _TIMING_WEIGHT_BITS) - (height >> _SWING_COST_BITS) + clean


@njit(cache=True)
def _learn(lane: np.void, interval: int, swing: int, merit: int, frame_us: int) -> None:
    lane["evidence"] = min(max(lane["evidence"] + merit, 0), _MOST_EVIDENCE)
    lane["score"] += (merit - lane["score"]) >> _SCORE_BITS
    lane["trusted"] = lane["evidence"] > (0 if lane["trusted"] else _ENOUGH_EVIDENCE)
    size, period = lane["size"], lane["period"]
    lane["size"] += ((min(swing, 2 * size) if lane["trusted"] else swing) - size) >> _SIZE_BITS
    aim = min(max(interval, _SHORTEST_PERIOD_US), 2 * period, _LONGEST_PERIOD_US)
    lane["period"] += (aim - period) // _PERIOD_TURNS
    height = min(lane["size"], swing << _SIZE_OVER_SWING_BITS)
    lane["threshold"] = (height >> _THRESHOLD_BITS) - (height >> _THRESHOLD_LESS_BITS)
    lane["fade"] = lane["period"] * _FADE_SIXTEENTHS // (frame_us << _FADE_BITS)
    lane["interval_2"], lane["interval_1"] = lane["interval_1"], interval
    lane["swing_2"], lane["swing_1"] = lane["swing_1"], swing


@njit(cache=True)
def _find_turns(
    waves: Words,
    clean_swings: Words,
    jolts: Words,
    lanes: np.ndarray,
    frame_us: int,
    least_swing: int,
    of_lanes: Words,
    of_leader: Words,
) -> tuple[Words, Words, Words]:
    """Rows with their ages at their own frames, and the state after every frame.

    `waves` has two frames of zeros in front.
    """
    frames, channels = clean_swings.shape
    at = np.empty(frames, np.int64)
    rows = np.empty((frames, _TURN_WORDS), np.int64)
    states = np.empty(frames, np.int64)
    skew = np.zeros(channels, np.int64)
    upright = np.ones(channels, np.int64)
    count = leader = led_at = credit = usual_swing = usual_us = shaken_until = 0
    late = False
    for n in range(frames):
        now = (n + 1) * frame_us
        period = lanes[leader]["period"]
        if credit and not late and now - led_at > period + (period >> _LATE_BITS) + _LATE_BEYOND_US:
            late = True
            for other in range(len(lanes)):
                if other != leader:
                    lanes[other]["evidence"] = lanes[other]["trusted"] = 0
        if credit and now - led_at > _MEMORY_US:
            credit = lanes[leader]["evidence"] = lanes[leader]["trusted"] = 0
        for number in range(len(lanes)):
            lane, channel = lanes[number], number // _LANES
            before, last = lane["sign"] * waves[n, number], lane["sign"] * waves[n + 1, number]
            value = lane["sign"] * waves[n + 2, number]
            since = min(now - lane["turned_at"], _LONGEST_LEG_US)
            if last > max(value, lane["best"]):
                rise = max(last - before, 0)
                ago = frame_us * (_HALF_MISMATCH + mismatch(rise, rise + last - value))
                lane["best"], lane["leg"] = last, max(since - (ago >> _MISMATCH_BITS), 0)
            drop, lane["carry"] = divmod(lane["carry"] + lane["threshold"], lane["fade"] + 1)
            lane["threshold"] = max(lane["threshold"] - drop, 0)
            needed = max(lane["threshold"], least_swing)
            guarded = number == leader and credit > 0
            if guarded:
                height = min(lane["swing_1"] >> _GUARD_LAST_BITS, _MOST_GUARD_SWINGS * usual_swing)
                height = max(height, usual_swing)
                needed = max(needed, (height >> _GUARD_BITS) - (height >> _GUARD_LESS_BITS))
            swing = lane["best"] - lane["base"]
            if swing <= 0 or lane["best"] - value <= needed:
                continue

            interval = counted = lane["leg"] + lane["last_leg"]
            if guarded and interval > lane["period"] + _PAUSE_BEYOND_US:
                counted, merit = lane["period"] + (lane["period"] >> _PAUSED_STRETCH_BITS), 0
            else:
                merit = _merit(lane, interval, swing, clean_swings[n, channel])
            _learn(lane, counted, swing, merit, frame_us)
            if merit > 0 and number % _LANES == _LANE_PLAIN:
                middle = lane["best"] + lane["base"]
                lean = min(mismatch(swing, swing + abs(middle)), _FULL_LEAN) >> _LEAN_BITS
                skew[channel] -= skew[channel] >> _SKEW_BITS
                skew[channel] += lane["sign"] * np.sign(middle) * lean
                if abs(skew[channel]) > _SURE_SKEW:
                    upright[channel] = np.sign(skew[channel])

            threshold = lane["size"], lane["threshold"], lane["fade"], lane["carry"]
            rhythm = lane["evidence"], lane["score"], lane["period"] - _FIRST_PERIOD_US
            widen(of_lanes, (*threshold, *rhythm, skew[channel]))

            first = count == 0 or at[count - 1] != n
            if first and number != leader and lane["trusted"] and merit > 0:
                lead = lane["score"] - lanes[leader]["score"]
                lead += _PLAIN_BONUS * (number % _LANES == _LANE_PLAIN)
                lead -= _PLAIN_BONUS * (leader % _LANES == _LANE_PLAIN)
                if late:
                    ample = lane["evidence"] > _AMPLE_EVIDENCE
                    wins = swing > usual_swing >> (_FAINTEST_BITS if ample else _FAINT_BITS)
                else:
                    wins = not lanes[leader]["trusted"] or lead > _LEAD_MARGIN
                if wins or credit == 0:
                    leader, usual_swing = number, swing
            if number == leader:
                if credit == 0:
                    usual_swing, usual_us = swing, lane["period"]
                elif merit > 0:
                    usual_swing += (min(swing, 2 * usual_swing) - usual_swing) >> _USUAL_BITS
                    usual_us += (min(counted, 2 * usual_us) - usual_us) >> _USUAL_BITS
                role = _ROLE_PEAK if lane["sign"] == upright[channel] else _ROLE_TROUGH
                at[count] = n
                row = rows[count]
                row[_TURN_AGE_US], row[_TURN_INTERVAL_US] = since - lane["leg"], interval
                row[_TURN_LEG_US], row[_TURN_SWING], row[_TURN_LANE] = lane["leg"], swing, number
                row[_TURN_ROLE] = role if lane["trusted"] else _ROLE_DOUBTED
                row[_TURN_MERIT], row[_TURN_USUAL_US] = merit, usual_us if credit else 0
                count += 1
                credit = _MEMORY_US if lane["trusted"] else max(credit - (now - led_at), 0)
                led_at, late = now, False
                widen(of_leader, (usual_swing, usual_us, credit))
            lane["turned_at"], lane["last_leg"] = now - (since - lane["leg"]), lane["leg"]
            lane["best"] = lane["base"] = -lane["best"]
            lane["sign"] = -lane["sign"]

        if credit and jolts[n, leader // _LANES] > usual_swing:
            shaken_until = now + _JOLT_LASTS_US
        if now < shaken_until:
            states[n] = MOTION
        elif credit == 0 or now - led_at > usual_us + _SILENT_BEYOND_US:
            states[n] = NO_SIGNAL
        else:
            states[n] = OK if lanes[leader]["trusted"] else NOISY
    return at[:count], rows[:count], states
