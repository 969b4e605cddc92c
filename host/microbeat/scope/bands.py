"""The last stretch of a signal, raw or filtered."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt, sosfilt_zi

from microbeat.filter_delay import crest_delay_s
from microbeat.plan import Plan, Signal
from microbeat.samples import MISSING
from microbeat.targets.native import NativeRun

Floats = NDArray[np.float64]

KEPT_S = 130
_SLOWEST_HEART_BAND_HZ = 20
_GENERAL_BANDS_HZ = {"beat": (1.0, 20.0), "breath": (0.1, 0.7)}


@dataclass
class Band:
    title: str
    kind: str
    """Whose marks belong on it: `beat`, `breath`, or for the raw signal `raw`."""
    rate_hz: float
    values: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """(frames, channels) in the input's counts, with NaN where one is lost."""
    frames: int = 0
    """How many there have been."""
    delay_s: float = 0.0

    def add(self, values: Floats) -> None:
        joined = np.concatenate([self.values, values]) if self.frames else values
        self.values = joined[-round(KEPT_S * self.rate_hz) - 1 :]
        self.frames += len(values)

    def times_s(self) -> Floats:
        return np.arange(self.frames - len(self.values), self.frames) / self.rate_hz - self.delay_s


class PlanBands:
    """The plan's first band-pass for beats and its first for breaths, run as a board runs them."""

    def __init__(self, plan: Plan) -> None:
        self._run = NativeRun(plan, trace=True)
        self._plan = plan
        self._signals: dict[str, tuple[Signal, Band]] = {}
        for step in plan.steps:
            if step.stage == "bandpass" and isinstance(signal := step.output, Signal):
                kind = "beat" if signal.rate_hz >= _SLOWEST_HEART_BAND_HZ else "breath"
                band = Band(f"Filtered, {step.summary}", kind, signal.rate_hz)
                self._signals.setdefault(kind, (signal, band))
        self.bands = [band for _, band in self._signals.values()]

    def add(self, counts: NDArray[np.int32]) -> None:
        if not (buses := [chunk.buses[0] for chunk in self._run.feed(counts)]):
            return
        for signal, band in self._signals.values():
            words = np.array(buses)[:, signal.at : signal.at + signal.words]
            band.add(words.reshape(-1, signal.channels) / (signal.units_per_count or 1))
            band.delay_s = crest_delay_s(signal, band.values)

    def template(self) -> tuple[Floats, Floats] | None:
        """Times in ms and (taps, channels) values, if the plan has learnt a template."""
        found = self._run.template()
        if found is None or not found[1].any():
            return None
        step, taps = found
        frame_ms = self._plan.steps[step].params.frame_us / 1000
        return frame_ms * np.arange(len(taps), dtype=float), taps.astype(float)


class GeneralBands:
    """Without a plan: where most sensors have their beats and their breaths."""

    def __init__(self, rate_hz: float) -> None:
        self.bands: list[Band] = []
        self._sections: list[Floats] = []
        self._states: dict[str, Floats] = {}
        for kind, (low_hz, high_hz) in _GENERAL_BANDS_HZ.items():
            if (high_hz := min(high_hz, 0.4 * rate_hz)) > 2 * low_hz:
                self.bands.append(Band(f"Filtered, {low_hz:g} to {high_hz:.3g} Hz", kind, rate_hz))
                self._sections.append(
                    butter(2, [low_hz, high_hz], "band", fs=rate_hz, output="sos")
                )

    def add(self, counts: NDArray[np.int32]) -> None:
        present = (counts != MISSING).all(axis=1)
        known = counts[present].astype(float)
        for band, sections in zip(self.bands, self._sections, strict=True):
            values = np.full(counts.shape, np.nan)
            if len(known):
                state = self._states.get(band.kind, sosfilt_zi(sections)[..., None] * known[0])
                values[present], self._states[band.kind] = sosfilt(sections, known, 0, state)
            band.add(values)
