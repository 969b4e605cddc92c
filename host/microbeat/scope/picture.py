"""What the page draws, as numbers."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch

from microbeat.events import Event
from microbeat.plan import Plan
from microbeat.samples import MISSING
from microbeat.scope.bands import KEPT_S, Band, Floats, GeneralBands, PlanBands

Chart = dict[str, Any]

_BREATH_SPAN = 4
"""The breath band shows this many times the seconds of the others."""
LONGEST_S = KEPT_S // _BREATH_SPAN
_MOST_POINTS = 2000
_SPECTRUM_S, _SEGMENT_S = 60, 16
_LOWEST_HZ = 0.1
_SPECTRUM_POINTS = 400
_AROUND_BEAT_S = (-0.3, 0.5)
_AVERAGED_BEATS = 16


class Picture:
    def __init__(self, rate_hz: float, plan: Plan | None, first_frame: int) -> None:
        self._raw = Band("Raw", "raw", rate_hz)
        self._filtered = PlanBands(plan) if plan else GeneralBands(rate_hz)
        self._start_s = first_frame / rate_hz

    def add(self, counts: NDArray[np.int32]) -> None:
        self._raw.add(np.where(counts == MISSING, np.nan, counts))
        self._filtered.add(counts)

    def drawn(self, seconds: float, marks: Iterable[Event]) -> dict[str, Any]:
        marks = list(marks)
        bands = [band for band in (self._raw, *self._filtered.bands) if band.frames]
        return {
            "waves": [self._wave(band, seconds, marks) for band in bands],
            "spectrum": _spectrum(self._raw),
            "shape": self._template() or self._averaged_beat(marks),
        }

    def _wave(self, band: Band, seconds: float, marks: list[Event]) -> Chart:
        seconds *= _BREATH_SPAN if band.kind == "breath" else 1
        now_s = self._start_s + max(self._raw.frames / self._raw.rate_hz, seconds)
        group = math.ceil(seconds * band.rate_hz / _MOST_POINTS * 2)
        times_s = self._start_s + band.times_s()
        # Groups stay on the same frames, or the drawing would shimmer as it moves.
        first = int(np.searchsorted(times_s, now_s - seconds))
        first += -(band.frames - len(times_s) + first) % group
        times_s, values = _thinned(times_s[first:], band.values[first:], group)
        return {
            "title": band.title,
            "kind": band.kind,
            "range": [now_s - seconds, now_s],
            "x": times_s.round(4).tolist(),
            "rows": _rows(values),
            "marks": [
                [mark.kind, mark.t_ms / 1000, mark.interval_ms is not None, mark.premature]
                for mark in marks
                if mark.t_ms / 1000 > now_s - seconds and band.kind in ("raw", mark.kind)
            ],
        }

    def _template(self) -> Chart | None:
        found = self._filtered.template() if isinstance(self._filtered, PlanBands) else None
        return found and {
            "title": "Learned template",
            "x": found[0].tolist(),
            "rows": _rows(found[1]),
        }

    def _averaged_beat(self, marks: list[Event]) -> Chart | None:
        band = next((each for each in self._filtered.bands if each.kind == "beat"), None)
        if band is None or not band.frames:
            return None
        times_s = self._start_s + band.times_s()
        around_s = np.linspace(*_AROUND_BEAT_S, 161)
        beats_s = [mark.t_ms / 1000 for mark in marks if mark.kind == "beat" and mark.interval_ms]
        whole = [s for s in beats_s if times_s[0] - around_s[0] < s < times_s[-1] - around_s[-1]]
        if len(whole := whole[-_AVERAGED_BEATS:]) < 3:
            return None
        cuts_s = np.add.outer(whole, around_s)
        shape = np.array([np.interp(cuts_s, times_s, row).mean(axis=0) for row in band.values.T])
        title = f"Mean of the last {len(whole)} beats, filtered"
        return {"title": title, "x": (1000 * around_s).tolist(), "rows": _rows(shape.T)}


def _thinned(times_s: Floats, values: Floats, group: int) -> tuple[Floats, Floats]:
    """The lowest and the highest of each group of frames."""
    if group <= 2:
        return times_s, values
    whole = len(values) // group * group
    groups = values[:whole].reshape(-1, group, values.shape[1])
    extremes = np.stack([np.fmin.reduce(groups, 1), np.fmax.reduce(groups, 1)], axis=1)
    falling = groups[:, :1] > groups[:, -1:]
    in_order = np.where(falling, extremes[:, ::-1], extremes)
    return np.repeat(times_s[group // 2 : whole : group], 2), in_order.reshape(-1, values.shape[1])


def _rows(values: Floats) -> list[list[float | None]]:
    return [[None if math.isnan(v) else v for v in row] for row in values.T.round(2).tolist()]


def _spectrum(raw: Band) -> Chart | None:
    """In dB above 1 count² a hertz. On a logarithmic axis, each point is its stretch's highest."""
    values = raw.values[-round(_SPECTRUM_S * raw.rate_hz) :]
    known = np.flatnonzero(~np.isnan(values).any(axis=1))
    if len(known) < max(2 * raw.rate_hz, 16):
        return None
    bridged = [np.interp(np.arange(len(values)), known, row[known]) for row in values.T]
    segment = min(len(values), max(round(_SEGMENT_S * raw.rate_hz), 16))
    hz, power = welch(np.array(bridged), raw.rate_hz, nperseg=segment, nfft=2 * segment)
    hz, power = hz[:-1], power[:, :-1]  # The last bin has only half the width.
    wanted_hz = np.geomspace(min(_LOWEST_HZ, hz[-1] / 10), hz[-1], _SPECTRUM_POINTS)
    starts = np.unique(np.searchsorted(hz[:-1], wanted_hz))
    decibels = 10 * np.log10(np.maximum.reduceat(power, starts, axis=1) + 1e-4)
    middles_hz = (hz[starts] + hz[np.append(starts[1:], len(hz)) - 1]) / 2
    return {"x": middles_hz.round(4).tolist(), "rows": _rows(decibels.T)}
