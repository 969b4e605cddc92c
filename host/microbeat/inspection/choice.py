"""The profile and columns to use: by the columns' names if that works, and else by trial."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from microbeat.errors import InputError
from microbeat.inspection.damage import repaired
from microbeat.inspection.shape import breathing_share, bridged, shape_of
from microbeat.inspection.tones import without_tones
from microbeat.inspection.trials import Trial, excerpt, try_profile
from microbeat.profiles import Profile, load_profile
from microbeat.readers import Opened, Recording
from microbeat.readers.columns import is_named_for

# Where several work, the earlier times beats better.
_SHAPES = {
    "ecg": "a sharp spike, as in an ECG",
    "pulse": "one smooth wave, as in a pulse",
    "piezo": "a few slow swings, as when a body recoils",
    "imu": "a quick vibration, as a motion sensor feels it",
}
_TRIED_S = 150
_MOST_COLUMNS = 24
# Shares of the time with a rate.
_FOUND, _CLEAR, _AS_GOOD = 0.25, 0.5, 0.15
_BREATHING = 3


@dataclass(frozen=True)
class Choice:
    profile: Profile | None
    columns: str | None
    """For --columns; None where the profile picks them by itself."""
    is_clear: bool
    why: str


def choose(opened: Opened, columns: str | None) -> Choice:
    if opened.own_profile:
        return Choice(opened.own_profile, columns, True, "the file itself tells")
    brief = opened.shortened()
    named = list(_named_trials(brief, columns))
    if working := [trial for trial in named if trial.known >= _FOUND]:
        best = _best([trial for trial in working if trial.what == "heart rate"] or working)
        return Choice(best.profile, columns, True, "the columns are named for it")
    pool = _tried(brief, None, columns)
    if not (found := _by_shape(pool)):
        if named:
            return Choice(
                named[0].profile, columns, len(named) == 1, "the columns are named for it"
            )
        return Choice(None, columns, False, "no profile finds a heartbeat or breathing")
    trial, why, is_clear = found
    labels = trial.recording.columns
    with suppress(InputError):
        if brief.recording(trial.profile, columns, streamed=True).columns == labels:
            return Choice(trial.profile, columns, is_clear, why)
    return Choice(trial.profile, brief.spelled(labels), is_clear, why)


def _tried(opened: Opened, profile: Profile | None, columns: str | None) -> Recording:
    """A stretch without the faults that would hide what kind of signal it is."""
    recording = excerpt(opened.recording(profile, columns, streamed=True), _TRIED_S)
    samples = repaired(recording.samples)
    quiet = np.stack([without_tones(v, recording.rate_hz) for v in bridged(samples).T], axis=1)
    return replace(recording, samples=np.where(np.isnan(samples), np.nan, quiet))


def _named_trials(opened: Opened, columns: str | None) -> Iterator[Trial]:
    for profile in map(load_profile, [*_SHAPES, "breath"]):
        if is_named_for(opened.names(columns), profile.column_hints):
            with suppress(InputError):
                trial = try_profile(_tried(opened, profile, columns), profile)
                if is_named_for(trial.recording.columns, profile.column_hints):
                    yield trial


def _best(trials: list[Trial]) -> Trial:
    """The first that is nearly as good as any, or that has half as many rates but the same."""
    top = max(trials, key=lambda trial: trial.known)
    return next(
        trial
        for trial in trials
        if trial.known >= top.known - _AS_GOOD
        or (trial.known >= max(top.known / 2, _FOUND) and abs(trial.rate / top.rate - 1) < 0.1)
    )


def _part(pool: Recording, indices: list[int]) -> Recording:
    columns = tuple(pool.columns[index] for index in indices)
    return replace(pool, samples=pool.samples[:, indices], columns=columns)


def _by_shape(pool: Recording) -> tuple[Trial, str, bool] | None:
    """The trial to follow, why, and whether that is clear."""
    pool = _part(pool, list(range(min(len(pool.columns), _MOST_COLUMNS))))
    heart, belt = _heart(pool), _belt(pool)
    heart = heart if heart and heart.known >= _FOUND else None
    if belt and belt.known >= _FOUND and (not heart or _is_crosstalk(heart)):
        return belt, "it swings slowly, with little of the heart in it", belt.known >= _CLEAR
    if not heart:
        return None
    shape = shape_of(heart)
    if shape and shape.sensor == heart.profile.name:
        return heart, f"each beat is {_SHAPES[shape.sensor]}", True
    return heart, "it finds the heart best", heart.known >= _CLEAR


def _belt(pool: Recording) -> Trial | None:
    profile = load_profile("breath")
    shares = [breathing_share(values, pool.rate_hz) for values in bridged(pool.samples).T]
    slow = [index for index, share in enumerate(shares) if share > 1][: profile.max_channels]
    return try_profile(_part(pool, slow), profile) if slow else None


def _heart(pool: Recording) -> Trial | None:
    """Each column is tried alone, since they may be from different sensors, and all together."""
    count = len(pool.columns)
    profiles = {name: load_profile(name) for name in _SHAPES}
    tried = {i: _suited(_part(pool, [i]), profiles, count > 2) for i in range(count)}
    alone = {index: trial for index, trial in tried.items() if trial}
    if count == 1 or not alone:
        return alone.get(0)
    ranked = sorted(alone, key=lambda index: -alone[index].known)
    options = []
    for name in ("ecg", "pulse", *(("imu", "piezo") if count > 2 else ("piezo", "imu"))):
        fit = ranked
        # An axis may show no beat alone and still help the others, but a lead or a pulse does not.
        if name in ("ecg", "pulse"):
            fit = [i for i in fit if alone[i].profile.name == name and alone[i].known >= _FOUND]
            # One or two axes of six may look like a pulse by chance.
            fit = fit if name == "ecg" or count != 6 or len(fit) > 2 else []
        if fit := sorted(fit[: profiles[name].max_channels]):
            options.append(try_profile(_part(pool, fit), profiles[name]))
    return _best(options)


def _suited(recording: Recording, profiles: dict[str, Profile], may_be_axis: bool) -> Trial | None:
    """The profile that the beat's shape speaks for, unless another does far better.

    None for a machine.
    """
    trials = {name: try_profile(recording, profile) for name, profile in profiles.items()}
    if any(trial.shares("reason")["machine"] > 100 * _FOUND for trial in trials.values()):
        return None
    # A template lines the beats up best, whatever their shape.
    by_template = [trials["piezo"], trials["imu"]]
    if not (shape := shape_of(_best([*by_template, trials["ecg"], trials["pulse"]]))):
        return _best(by_template)
    sensor = shape.sensor
    if may_be_axis and sensor == "ecg" and shape.spike < 0.9:
        sensor = "imu"
    elif sensor == "piezo" and not may_be_axis and shape.lobes == 2 and shape.breathing < 1:
        # A wide QRS, or a pulse with a large second wave. A recoil would mislead their detectors.
        other = "ecg" if shape.above_8_hz > 0.06 else "pulse"
        sensor = other if trials[other].known > 0.95 else sensor
    return _best([trials[sensor], *by_template])


def _is_crosstalk(heart: Trial) -> bool:
    """Whether the beats are only a trace in a breathing signal, such as an ECG's in a belt's."""
    shape = shape_of(heart)
    if not shape or shape.breathing < _BREATHING or len(heart.recording.columns) > 2:
        return False
    return shape.sensor == "ecg" or (
        shape.lowest > 0.7 and (heart.known < 0.7 or shape.breathing > 40)
    )
