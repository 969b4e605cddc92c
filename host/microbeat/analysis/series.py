"""Evenly sampled series from values that come once a beat."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from microbeat.analysis.timeline import Flags, Floats, runs

LONGEST_BRIDGE_S = 10.0


@dataclass(frozen=True, eq=False)
class Series:
    """Samples at whole multiples of the period, so that any two series line up.

    A hole of up to 10 s is bridged by a straight line and is not `measured`. A longer one is NaN.
    """

    times_s: Floats
    values: Floats
    measured: Flags
    rate_hz: float

    def stretches(self) -> list[slice]:
        """The parts between long holes."""
        return [slice(*run) for run in runs(np.isfinite(self.values))]


def splined(times_s: Floats, values: Floats, joined: Flags, rate_hz: float) -> Series:
    """A cubic spline through the values. `joined[i]` is false if a hole follows value `i`."""
    curve = CubicSpline(times_s, values, bc_type="natural")
    return sampled(curve, times_s, joined, rate_hz)


def sampled(
    curve: Callable[[Floats], Floats], knots_s: Floats, joined: Flags, rate_hz: float
) -> Series:
    """Sample a curve between its knots, except in holes, where a spline would swing freely."""
    grid = np.arange(np.ceil(knots_s[0] * rate_hz), np.floor(knots_s[-1] * rate_hz) + 1) / rate_hz
    step = np.clip(np.searchsorted(knots_s, grid, "right") - 1, 0, len(joined) - 1)
    measured = joined[step]
    values = np.where(measured, curve(grid), np.interp(grid, knots_s, curve(knots_s)))
    values[np.diff(knots_s)[step] > LONGEST_BRIDGE_S] = np.nan
    return Series(grid, values, measured & np.isfinite(values), rate_hz)


def overlap(first: Series, second: Series) -> tuple[Series, Series]:
    """Both series, cut to the times that they share and given the holes of either."""
    times, here, there = np.intersect1d(first.times_s, second.times_s, return_indices=True)
    measured = first.measured[here] & second.measured[there]
    hole = np.isnan(first.values[here] + second.values[there])
    return (
        Series(times, np.where(hole, np.nan, first.values[here]), measured, first.rate_hz),
        Series(times, np.where(hole, np.nan, second.values[there]), measured, first.rate_hz),
    )
