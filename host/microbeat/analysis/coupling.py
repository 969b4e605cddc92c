"""How closely a folded scattergram follows the breathing cycle, after Mozzini et al.

>>> at = np.arange(0, 100, 2.5)
>>> points = Scattergram(at, 0.9 + 0.09 * np.cos(2 * np.pi * (at - 25) / 100))
>>> round(fit_harmonics(points).r2, 3)
1.0
>>> rhythm = cosinor(points)
>>> round(rhythm.acrophase_deg), round(rhythm.amplitude_over_mesor, 3), rhythm.p_value < 0.001
(90, 0.1, True)
>>> round(distances(points).to_fit, 3), round(distances(points).to_neighbour, 3)
(0.0, 0.027)
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.spatial import KDTree

from microbeat.analysis.scattergram import MIN_POINTS, Scattergram
from microbeat.analysis.shortage import NotEnoughDataError, require_count
from microbeat.analysis.timeline import Floats

_WIDEST_HOLE_PCT = 30


@dataclass(frozen=True)
class HarmonicFit:
    """mean + Σ magnitudes[k − 1] · cos(k · θ − phases_deg[k − 1]), with θ = 360° a cycle."""

    mean: float
    magnitudes: tuple[float, ...]
    phases_deg: tuple[float, ...]
    r2: float
    adjusted_r2: float

    def at(self, cycle_pct: ArrayLike) -> Floats:
        angles = _angles(np.atleast_1d(np.asarray(cycle_pct, float)), len(self.magnitudes))
        return self.mean + np.cos(angles - np.radians(self.phases_deg)) @ self.magnitudes


@dataclass(frozen=True)
class Cosinor:
    mesor: float
    amplitude: float
    amplitude_over_mesor: float
    acrophase_deg: float
    """How far into the cycle the crest lies, from 0 to 360."""
    p_value: float
    """Of the F test that the amplitude is zero."""


@dataclass(frozen=True)
class Distances:
    """Medians, in the plane where a cycle and the largest value both measure 1."""

    to_fit: float
    """The Euclidean distance from a point to the three-harmonic curve."""
    to_neighbour: float
    """The distance from a point to the nearest other."""


def fit_harmonics(points: Scattergram) -> HarmonicFit:
    """The least-squares Fourier series up to the third harmonic."""
    return _fit(points, 3)


def cosinor(points: Scattergram) -> Cosinor:
    """The single-component cosinor, whose period is the breathing cycle."""
    fit = _fit(points, 1)
    freedom = len(points.values) - 3
    f_ratio = (fit.r2 / 2) / (max(1 - fit.r2, np.finfo(float).eps) / freedom)
    amplitude = fit.magnitudes[0]
    p_value = float(stats.f.sf(f_ratio, 2, freedom))
    return Cosinor(fit.mean, amplitude, amplitude / fit.mean, fit.phases_deg[0], p_value)


def distances(points: Scattergram) -> Distances:
    """Two measures of scatter. The cycle's end meets its start."""
    along_pct = np.linspace(0, 100, 4000, endpoint=False)
    curve = np.column_stack([along_pct / 100, fit_harmonics(points).at(along_pct)])
    plane = np.column_stack([points.cycle_pct / 100 % 1, points.values])
    wrapped = [1, 0]
    to_fit, _ = KDTree(curve, boxsize=wrapped).query(plane)
    to_neighbour, _ = KDTree(plane, boxsize=wrapped).query(plane, k=[2])
    return Distances(float(np.median(to_fit)), float(np.median(to_neighbour)))


def coupling_figures(points: Scattergram) -> dict[str, float]:
    """Every figure that Mozzini et al. take from a scattergram, by name, for tests between phases.

    Names that end in `_deg` are angles: pass their rows through `unwrapped_deg` first.
    """
    fit, rhythm, scatter = fit_harmonics(points), cosinor(points), distances(points)
    return {
        "r2": fit.r2,
        "adjusted_r2": fit.adjusted_r2,
        "acrophase_deg": rhythm.acrophase_deg,
        "amplitude_over_mesor": rhythm.amplitude_over_mesor,
        "zero_amplitude_p": rhythm.p_value,
        "distance_to_fit": scatter.to_fit,
        "distance_to_neighbour": scatter.to_neighbour,
        **{f"harmonic_{k}": size for k, size in enumerate(fit.magnitudes, 1)},
        **{f"harmonic_{k}_deg": angle for k, angle in enumerate(fit.phases_deg, 1)},
    }


def _angles(cycle_pct: Floats, harmonics: int) -> Floats:
    return np.outer(2 * np.pi * cycle_pct / 100, np.arange(1, harmonics + 1))


def _fit(points: Scattergram, harmonics: int) -> HarmonicFit:
    values, count = points.values, len(points.values)
    require_count(count, MIN_POINTS, "points in the scattergram")
    ordered = np.sort(points.cycle_pct)
    hole_pct = np.diff(ordered, append=ordered[0] + 100).max()
    if hole_pct > _WIDEST_HOLE_PCT:
        raise NotEnoughDataError(f"no beat falls in {hole_pct:.0f} % of the breathing cycle")
    if np.ptp(values) < 1e-9:
        raise NotEnoughDataError("the values do not vary")
    angles = _angles(points.cycle_pct, harmonics)
    terms = np.column_stack([np.ones(count), np.cos(angles), np.sin(angles)])
    weights, _, rank, _ = np.linalg.lstsq(terms, values, rcond=1e-2)
    if rank < terms.shape[1]:
        raise NotEnoughDataError("the beats fall on too few places in the breathing cycle")
    r2 = float(1 - np.var(values - terms @ weights) / np.var(values))
    waves = weights[1 : 1 + harmonics] + 1j * weights[1 + harmonics :]
    return HarmonicFit(
        float(weights[0]),
        tuple(np.abs(waves).tolist()),
        tuple((np.degrees(np.angle(waves)) % 360).tolist()),
        r2,
        1 - (1 - r2) * (count - 1) / (count - terms.shape[1]),
    )
