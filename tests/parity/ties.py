"""Distorts a step's inputs so that values tie with each other and with the stage's constants.

Filtered signals almost never tie, so no input at the front of a pipeline tells `>` from `>=` in a
detector. Signals of a few levels do, and so do beats on a grid of round times. Every word stays
within the range that its place had, so the stage's bounds still hold.
"""

import ast
from dataclasses import replace

import numpy as np

from microbeat.declarations import declaration
from microbeat.declarations.names import device_source
from microbeat.plan import MARK_WORDS, Signal
from microbeat.reference.bus import AGE_US, CHANNEL, CLIPPED, FLAT, KIND
from tests.parity.alone import copied

VALUES = declaration("gain").constants["WINDOW_VALUES"]
_AGE_FIRST = ("qrs", "upstroke", "thresholds", "turns", "modulation")
_UNLIKE_CHANNELS = ("period",)
_PAIRED_ROWS = ("breath_tempo",)
_WINDOWS = ("gain", "orient")
_GRIDS_US = (1, 10_000, 20_000, 40_000, 50_000, 100_000, 250_000)


def constants(stage):
    """Each number in the stage's source with its neighbours, and how many comparisons it has."""
    nodes = []
    source = device_source(stage)
    for path in source.parent.glob(f"{source.stem}*.py"):
        nodes += ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    found = [node.value for node in nodes if type(getattr(node, "value", None)) is int]
    numbers = np.unique(np.outer([1, -1], [0, *found])[..., None] + [-1, 0, 1])
    return numbers, sum(isinstance(node, ast.Compare) for node in nodes)


def at_the_bounds(moment, random):
    """Every signal that the step reads, as large as the designer says that it can be."""
    bus = copied(moment.bus)
    for source in moment.sources:
        if isinstance(source.output, Signal) and source.stage not in _UNLIKE_CHANNELS:
            words = bus.signals[source.output.at]
            signs = np.sign(words) * np.where(_runs(len(words), random) % 3, 1, -1)[:, None]
            bus.signals[source.output.at] = source.output.bound * (
                signs if words.min() < 0 else np.abs(signs)
            )
    return moment._replace(bus=bus)


def _runs(length, random):
    """A random number for each stretch of a random length."""
    starts = random.random(length) < 2 ** random.uniform(0, 6) / length
    return random.integers(1 << 16, size=length + 1)[np.cumsum(starts)]


def distorted(moment, numbers, random):
    bus = copied(moment.bus)
    for flag in (FLAT, CLIPPED):
        if random.random() < 0.2:
            bus.header[:, 0] ^= flag * (_runs(bus.hops, random) % 4 == 0)
    for source in moment.sources:
        at = source.output.at
        if len(moment.sources) > 1 and random.random() < 0.3:
            continue
        if isinstance(source.output, Signal):
            params, alike = moment.step.param_words(), source.stage not in _UNLIKE_CHANNELS
            bus.signals[at] = _signal(bus.signals[at], params, alike, random)
        else:
            paired = moment.step.stage in _PAIRED_ROWS
            bus.tables[at] = _table(bus.tables[at], source, bus.plan, numbers, random, paired)
    moment = moment._replace(bus=bus)
    if moment.step.stage == "orient" and random.random() < 0.15:
        return _without_run_in(moment, random)
    return moment


def _without_run_in(moment, random):
    """`orient` skips a window's start, which hides how its filter starts. Leave it nothing else."""
    step, at = moment.step, moment.step.params.source
    rows = np.zeros_like(moment.bus.tables[at].rows)
    rows[:, VALUES : VALUES + 4] = random.integers(-3, 4, (len(rows), 4))
    moment.bus.tables[at] = replace(moment.bus.tables[at], rows=rows)
    params = step.params._replace(frames=step.params.length - 2)
    return moment._replace(step=replace(step, params=params))


def _coarse(words, random):
    """The top few bits of the usual peak, in place or as tiny values."""
    peak_bits = int(np.percentile(np.abs(words), 98)).bit_length()
    shift = max(0, peak_bits - int(random.integers(1, 8)))
    levels = np.sign(words) * (np.abs(words) >> shift)
    return (levels << shift * int(random.random() < 0.6)).clip(words.min(), words.max())


def _signal(words, params, alike, random):
    """`alike` says whether one channel's values would do for another."""
    frames = np.arange(len(words))
    if random.random() < 0.2:  # Plateaus.
        frames -= frames % random.integers(2, 5)
    if random.random() < 0.3:  # Another pace.
        frames = (frames * 2 ** random.uniform(-2, 1)).astype(int) % len(words)
    if random.random() < 0.3:  # A stretch that repeats exactly, at about a length of the step's.
        start = random.integers(len(words) // 2 + 1)
        lengths = [n for n in params[2:] if 16 <= n < 512] + [int(2 ** random.uniform(3, 9))]
        frames[start:] = np.resize(
            frames[start:][: random.choice(lengths) + random.integers(2)], len(words) - start
        )
    words = words[frames]
    if alike and random.random() < 0.4:  # Channels that change places, or are the same.
        others = words[:, ::-1] if random.random() < 0.7 else words[:, :1]
        words = np.where(_runs(len(words), random)[:, None] % 2, words, others)
    return _coarse(words, random)


def _table(table, source, plan, numbers, random, paired):
    """`paired` says that the reader takes its tables row by row together, so none may go."""
    if len(table.rows) == 0:
        return table
    if random.random() < 0.3:
        states, runs = np.unique(table.state), _runs(len(table.state), random)
        table = replace(table, state=np.where(runs % 5, table.state, states[runs % len(states)]))
    hop_us = round(1e6 * plan.hop / plan.rate_hz)
    grid_us = random.choice([*_GRIDS_US, hop_us, hop_us, hop_us // 2])
    rows = table.rows.copy()
    if source.stage in _WINDOWS:
        rows[:, VALUES:] = _coarse(rows[:, VALUES:], random)
        rows[:, :VALUES] *= random.integers(2)  # With no gain to undo, the last bit counts.
        return replace(table, rows=rows)
    marks = source.output.width == MARK_WORDS and source.stage not in _AGE_FIRST
    age = AGE_US if marks else 0
    fixed = (KIND, AGE_US, CHANNEL) if marks else (0,)
    for column in range(rows.shape[1]):
        if column not in fixed and random.random() < 0.5:
            rows[:, column] = _column(rows[:, column], numbers, grid_us, random)
    kept = np.ones(len(rows), bool)
    if (marks or source.stage in _AGE_FIRST) and not paired:
        kept = _onto_a_grid(rows[:, age], (table.hop + 1) * hop_us, grid_us, random)
        kept &= random.random(len(rows)) < random.choice([1, 1, 0.8, 0.4])
    return replace(table, hop=table.hop[kept], rows=rows[kept])


def _column(values, numbers, grid_us, random):
    near = numbers[(numbers >= values.min()) & (numbers <= values.max())]
    match random.integers(8):
        case 0 if len(near):
            others = near[np.abs(values[:, None] - near).argmin(axis=1)]
        case 1 if len(near):
            others = random.choice(near, len(values))
        case 2:
            others = random.choice(random.choice(values, 3), len(values))
        case 3 | 4:
            step = grid_us if values.max() > 2 * grid_us > 2 else 1 << random.integers(2, 7)
            rounded = values // step * step
            return np.where(
                rounded < values[values != 0].min(initial=values.max()), values, rounded
            )
        case 5 | 6:  # Values that differ by one of the numbers.
            drops = numbers[(numbers >= 0) & (numbers <= np.ptp(values))]
            return values.max() - random.choice(drops, len(values)) * random.integers(
                2, size=len(values)
            )
        case _:
            others = random.permutation(values)
    return np.where(random.random(len(values)) < random.choice([0.1, 0.5, 1]), others, values)


def _onto_a_grid(ages_us, end_us, grid_us, random):
    """Change the ages in place, and say which rows still keep their range and their order."""
    least_us, most_us = ages_us.min(), ages_us.max()
    at_us = (end_us - ages_us + grid_us // 2) // grid_us * grid_us
    at_us += random.integers(2, size=len(at_us)) * (random.random() < 0.3)
    ages_us[:] = end_us - at_us
    rising = np.append(True, at_us[1:] > np.maximum.accumulate(at_us)[:-1])
    return rising & (ages_us >= least_us) & (ages_us <= most_us)
