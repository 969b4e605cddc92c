"""Signs that a rate which the user gave is wrong. The samples alone can only hint at it."""

from collections.abc import Iterator
from dataclasses import replace

from microbeat.inspection.shape import bridged, shape_of
from microbeat.inspection.tones import faint_lines_hz, mains_of
from microbeat.inspection.trials import SELDOM_KNOWN, WELL_KNOWN, Trial, excerpt, try_profile
from microbeat.mains import MAINS_HZ, folded_hz
from microbeat.profiles import MAX_RATE_HZ, load_profile
from microbeat.readers import Recording

COUNT_THEM = "Count the samples that come in 10 s."
_USUAL_RATES_HZ = (50, 100, 125, 128, 200, 250, 256, 360, 400, 500, 512, 1000, 2000)
_RESTING_A_MINUTE, _USUAL_A_MINUTE = (42, 130), (56, 100)
# A beat's slopes keep their frequency whatever the heart rate, and a wrong rate moves it.
_USUAL_SLOPES_HZ = {"ecg": (10, 27), "pulse": (2, 5.6)}
# A loop with a delay in it runs slower than its author thinks, by up to this share.
_SLOW_LOOP = 0.12


def doubts(recording: Recording, trial: Trial | None) -> Iterator[str]:
    """The surest first."""
    if given_hz := recording.given_rate_hz:
        yield from _by_hum(recording, given_hz)
        if trial and trial.known >= SELDOM_KNOWN:
            yield from _by_beats(trial, given_hz)


def hum_agrees(recording: Recording) -> int:
    """The mains frequency that the recording shows where its rate puts it, or 0."""
    found = (mains_of(hz, recording.rate_hz) for hz in _lines_hz(recording))
    return next(filter(None, found), 0)


def _lines_hz(recording: Recording) -> list[float]:
    channels = bridged(recording.samples).T
    return [hz for values in channels for hz in faint_lines_hz(values, recording.rate_hz)]


def _by_hum(recording: Recording, given_hz: float) -> Iterator[str]:
    if hum_agrees(recording):
        return
    for line_hz in _lines_hz(recording)[:2]:
        # Each choice is a factor on the rate, which would move the line to where the mains is.
        factors = [
            factor
            for factor in sorted({0.5, 2, *(hz / given_hz for hz in _USUAL_RATES_HZ)})
            if any(_is_mains(factor * line_hz, factor * recording.rate_hz, hz) for hz in MAINS_HZ)
        ]
        near = [hz / line_hz for hz in MAINS_HZ if 1 - _SLOW_LOOP < hz / line_hz < 1]
        if choices := [f"--rate {factor * given_hz:.4g}" for factor in factors or near]:
            yield (
                f"If the steady tone at {line_hz:.1f} Hz is mains hum, the rate is not "
                f"{given_hz:g} Hz; try {' or '.join(choices)}. {COUNT_THEM}"
            )


def _is_mains(line_hz: float, rate_hz: float, mains_hz: int) -> bool:
    """Stricter than `mains_of`, since many rates are tried. Transformers add a third harmonic."""
    return min(abs(folded_hz(mains_hz, rate_hz) - line_hz), abs(3 * mains_hz - line_hz) / 3) < 0.15


def _by_beats(trial: Trial, given_hz: float) -> Iterator[str]:
    if trial.what != "heart rate":
        return
    is_low = trial.rate < _USUAL_A_MINUTE[0]
    advice = f"so --rate {given_hz:g} may be too {'low' if is_low else 'high'}. {COUNT_THEM}"
    if not _RESTING_A_MINUTE[0] <= trial.rate <= _RESTING_A_MINUTE[1]:
        yield f"{trial.rate:.0f} beats a minute is unusual at rest, {advice}"
    elif (is_low or trial.rate > _USUAL_A_MINUTE[1]) and (shape := shape_of(trial)):
        least_hz, most_hz = _USUAL_SLOPES_HZ.get(trial.profile.signal or "", (0, MAX_RATE_HZ))
        if shape.slopes_hz < least_hz if is_low else shape.slopes_hz > most_hz:
            how = (
                "slow and each is unusually long" if is_low else "fast and each is unusually short"
            )
            yield f"The beats are {how}, {advice}"


def better_rates(recording: Recording, trial: Trial | None) -> Iterator[str]:
    """Where no heart was found, another rate may show one."""
    given_hz = recording.given_rate_hz
    if not given_hz or (trial and trial.known >= SELDOM_KNOWN):
        return
    for factor in (f for f in (2, 1 / 2, 4, 1 / 4) if f * recording.rate_hz <= MAX_RATE_HZ):
        played = excerpt(replace(recording, rate_hz=recording.rate_hz * factor), 90)
        for profile in [trial.profile] if trial else map(load_profile, ("ecg", "pulse", "piezo")):
            other = try_profile(played, profile)
            if other.what == "heart rate" and other.known > WELL_KNOWN and 50 < other.rate < 110:
                yield (
                    f"With --rate {given_hz * factor:g} in place of {given_hz:g}, profile "
                    f"{profile.name} finds {other.rate:.0f} beats a minute. {COUNT_THEM}"
                )
