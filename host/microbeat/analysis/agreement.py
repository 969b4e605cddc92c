"""Agreement between two ways of measuring one thing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import Floats
from microbeat.errors import InputError

_MIN_PAIRS = 5
_LIMITS_SD = 1.96


@dataclass(frozen=True)
class Regression:
    """measured = slope · reference + intercept."""

    pairs: int
    slope: float
    intercept: float
    r2: float
    p_value: float
    """Of the t test that the slope is zero."""


@dataclass(frozen=True)
class BlandAltman:
    """Of the differences measured − reference. A test that equal values rule out is None."""

    pairs: int
    bias: float
    sd: float
    lower_limit: float
    upper_limit: float
    within_limits_pct: float
    mean_absolute_error: float
    fixed_bias_p: float | None
    """Of the t test that the bias is zero."""
    proportional_bias_p: float | None
    """Of the t test that the difference does not grow with the mean."""


def regression(reference: ArrayLike, measured: ArrayLike) -> Regression:
    """Ordinary least squares. Pairs with a NaN are left out.

    >>> fit = regression([10, 12, 14, 16, 18], [21, 25, 29, 33, 37])
    >>> round(fit.slope, 6), round(fit.intercept, 6), round(fit.r2, 6)
    (2.0, 1.0, 1.0)
    """
    x, y = _complete_pairs(reference, measured)
    for name, values in (("reference", x), ("measured", y)):
        if not _varies(values, values):
            raise NotEnoughDataError(f"the {name} values do not vary")
    fit = stats.linregress(x, y)
    return Regression(len(x), *map(float, (fit.slope, fit.intercept, fit.rvalue**2, fit.pvalue)))


def bland_altman(reference: ArrayLike, measured: ArrayLike) -> BlandAltman:
    """The bias and its 95 % limits of agreement. Pairs with a NaN are left out.

    >>> found = bland_altman([10, 12, 14, 16, 18], [10, 14, 15, 16, 20])
    >>> found.bias, round(found.lower_limit, 2), round(found.upper_limit, 2)
    (1.0, -0.96, 2.96)
    """
    x, y = _complete_pairs(reference, measured)
    difference, mean = y - x, (x + y) / 2
    bias, sd = float(difference.mean()), float(difference.std(ddof=1))
    varies = _varies(difference, mean)
    within = np.abs(difference - bias) <= _LIMITS_SD * sd
    return BlandAltman(
        len(x),
        bias,
        sd,
        bias - _LIMITS_SD * sd,
        bias + _LIMITS_SD * sd,
        100 * float(within.mean()) if varies else 100.0,
        float(np.abs(difference).mean()),
        float(stats.ttest_1samp(difference, 0).pvalue) if varies else None,
        float(stats.linregress(mean, difference).pvalue)
        if varies and _varies(mean, mean)
        else None,
    )


def _varies(values: Floats, scale: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * np.abs(scale).max())


def _complete_pairs(reference: ArrayLike, measured: ArrayLike) -> tuple[Floats, Floats]:
    x, y = np.asarray(reference, float), np.asarray(measured, float)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"need two lists of equal length, not shapes {x.shape} and {y.shape}")
    complete = np.isfinite(x) & np.isfinite(y)
    require_count(int(complete.sum()), _MIN_PAIRS, "pairs")
    return x[complete], y[complete]
