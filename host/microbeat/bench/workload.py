"""A plan, and a signal for it to work on."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from microbeat.design import design
from microbeat.errors import InputError, ProfileError
from microbeat.plan import Plan
from microbeat.profiles import Profile
from microbeat.reference.camera import thinned
from microbeat.samples import to_counts
from microbeat.simulate import KINDS, simulate

_MIN_SECONDS, _MAX_SECONDS = 2, 900


@dataclass(frozen=True, eq=False)
class Workload:
    profile: Profile
    plan: Plan
    samples: NDArray[Any]
    """Whole hops of counts, or of camera frames."""

    @classmethod
    def of(
        cls,
        profile: Profile,
        rate_hz: float | None = None,
        channels: int | None = None,
        seconds: float = 60,
    ) -> Self:
        """A synthetic signal with beats and breaths."""
        _check_length(seconds)
        if profile.signal not in KINDS:
            raise ProfileError(
                f"profile {profile.name}: a benchmark needs `signal`, one of {', '.join(KINDS)}"
            )
        plan = design(
            profile,
            profile.default_rate_hz if rate_hz is None else rate_hz,
            profile.default_channels if channels is None else channels,
        )
        samples = simulate(profile.signal, seconds=seconds, rate_hz=plan.rate_hz).samples
        samples = samples[: len(samples) // plan.hop * plan.hop]
        if samples.ndim == 2:
            samples = samples[:, np.arange(plan.channels) % samples.shape[1]]
        elif plan.channels != 2:
            raise ProfileError(f"a camera gives 2 channels, not {plan.channels}")
        return cls(profile, plan, samples)

    @classmethod
    def recorded(
        cls, profile: Profile, samples: NDArray[Any], rate_hz: float, seconds: float = 60
    ) -> Self:
        """The first `seconds` of a recording."""
        _check_length(seconds)
        samples = samples[: round(seconds * rate_hz)]
        _check_length(len(samples) / rate_hz)
        samples = thinned(samples)[:, None] if samples.ndim == 3 else to_counts(samples)
        plan = design(profile, rate_hz, 2 if samples.ndim == 3 else samples.shape[1])
        return cls(profile, plan, samples[: len(samples) // plan.hop * plan.hop])

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.plan.rate_hz

    @property
    def hops(self) -> int:
        return len(self.samples) // self.plan.hop

    @property
    def pixels(self) -> int:
        """In a camera frame; 0 for any other signal."""
        return self.samples[0].size if self.samples.ndim == 3 else 0

    def blocks(self) -> NDArray[Any]:
        """One row for each call of `feed`: a hop of little-endian counts, or a frame."""
        if self.pixels:
            return self.samples.reshape(-1, self.pixels)
        return self.samples.astype("<i4").reshape(-1, self.plan.hop * self.plan.channels)


def _check_length(seconds: float) -> None:
    if not _MIN_SECONDS <= seconds <= _MAX_SECONDS:
        raise InputError(
            f"the signal must last {_MIN_SECONDS} to {_MAX_SECONDS} s, not {seconds:g}"
        )
