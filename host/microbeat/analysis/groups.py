"""Differences between phases, across people or across the rounds of one person.

Each function takes one row for each person, which maps a phase's label to a value. A value that
is absent, None, NaN or a `NotEnoughDataError` is missing.

>>> people = [{"rest": 40 + k, "slow": 70 + 2 * k, "fast": 25 - k} for k in range(8)]
>>> friedman(people).p_value < 0.001
True
>>> pair = wilcoxon_pairs(people)[0]
>>> pair.first, pair.second, round(pair.p_value, 4), round(pair.bonferroni_p, 4)
('rest', 'slow', 0.0078, 0.0234)
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import stats

from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import Floats

Row = Mapping[str, float | NotEnoughDataError | None]

_MIN_ROWS = 5
_SIGNIFICANT_P = 0.05


@dataclass(frozen=True)
class Friedman:
    rows: int
    statistic: float
    p_value: float


@dataclass(frozen=True)
class Wilcoxon:
    first: str
    second: str
    rows: int
    median_difference: float
    """Of second − first."""
    statistic: float
    p_value: float
    bonferroni_p: float
    """`p_value` times the number of pairs, and at most 1."""


def friedman(rows: Sequence[Row]) -> Friedman:
    """Friedman's test that three or more phases are alike, on the rows that have them all."""
    _, table = _complete(rows, 3)
    if not np.ptp(table, axis=1).any():
        raise NotEnoughDataError("every row has one value for all its phases")
    found = stats.friedmanchisquare(*table.T)
    return Friedman(len(table), float(found.statistic), float(found.pvalue))


def wilcoxon_pairs(rows: Sequence[Row]) -> list[Wilcoxon]:
    """The two-sided signed-rank test of each pair of phases, on the rows that have them all."""
    labels, table = _complete(rows, 2)
    pairs = list(combinations(range(len(labels)), 2))
    tests = []
    for first, second in pairs:
        change = table[:, second] - table[:, first]
        statistic, p_value = map(float, stats.wilcoxon(change)) if change.any() else (0.0, 1.0)
        tests.append(
            Wilcoxon(
                labels[first],
                labels[second],
                len(table),
                float(np.median(change)),
                statistic,
                p_value,
                min(1.0, p_value * len(pairs)),
            )
        )
    return tests


def post_hoc_pairs(rows: Sequence[Row]) -> list[Wilcoxon]:
    """`wilcoxon_pairs` as Mozzini et al. use it: only after a significant Friedman test.

    Two phases need no such test. With so few rows that no pair could be significant, whatever the
    values, there is no answer.
    """
    pairs = math.comb(len({label for row in rows for label in row}), 2)
    # If all n rows agree, the two-sided p is 2 / 2^n.
    labels, _ = _complete(rows, 2, math.floor(math.log2(2 * max(pairs, 1) / _SIGNIFICANT_P)) + 1)
    if len(labels) > 2 and (p_value := friedman(rows).p_value) >= _SIGNIFICANT_P:
        raise NotEnoughDataError(f"Friedman's test finds no difference (p = {p_value:.2f})")
    return wilcoxon_pairs(rows)


def unwrapped_deg(rows: Sequence[Row]) -> list[Row]:
    """Each row's angles within 180° of their circular mean, so that 359° ranks just below 1°.

    >>> unwrapped_deg([{"slow": 350.0, "fast": 30.0}])
    [{'slow': -10.0, 'fast': 30.0}]
    """
    unwrapped: list[Row] = []
    for row in rows:
        known = {k: v for k, v in row.items() if isinstance(v, int | float) and math.isfinite(v)}
        mean = float(stats.circmean(list(known.values()), 360)) if known else 0
        unwrapped.append(
            {**row, **{k: v - 360 * round((v - mean) / 360) for k, v in known.items()}}
        )
    return unwrapped


def _complete(
    rows: Sequence[Row], phases_needed: int, rows_needed: int = _MIN_ROWS
) -> tuple[list[str], Floats]:
    labels = list(dict.fromkeys(label for row in rows for label in row))
    require_count(len(labels), phases_needed, "phases")
    cells = [[row.get(label) for label in labels] for row in rows]
    table = np.array(
        [[None if isinstance(cell, NotEnoughDataError) else cell for cell in row] for row in cells],
        float,
    )
    table = table[np.isfinite(table).all(axis=1)]
    who = "person or round" if len(table) == 1 else "people or rounds"
    require_count(len(table), rows_needed, f"{who} with a value for every phase")
    return labels, table
