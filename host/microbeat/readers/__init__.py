"""Recordings from the files that people have. docs/files.md gives the rules.

>>> import numpy as np, pathlib, tempfile
>>> path = pathlib.Path(tempfile.mkdtemp()) / "log.csv"
>>> _ = path.write_text("time_ms;ecg\\n0;0,5\\n4;0,7\\n8;0,4\\n12;0,6\\n")
>>> recording = read(path)
>>> recording.rate_hz, recording.columns
(250.0, ('ecg',))
"""

import os
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from microbeat.errors import InputError
from microbeat.link.capture import is_capture
from microbeat.profiles import Profile, load_profile, profile_names
from microbeat.readers import assemble, captures, limits, source
from microbeat.readers.columns import Choice
from microbeat.readers.frames import Frames
from microbeat.readers.recording import Recording
from microbeat.readers.series import held
from microbeat.readers.table import Progress

__all__ = ["Recording", "read"]


def read(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    columns: Choice | None = None,
    profile: str | os.PathLike[str] | Profile | None = None,
    progress: Progress | None = None,
) -> Recording:
    """Read a file, a folder of images, or standard input if `path` is "-".

    `rate_hz` and `columns` (names, or numbers from 1) override what the file suggests. `profile`
    guides the choice of columns. `progress` is called with the share done. Whatever is wrong with
    the file raises InputError.
    """
    return _read(path, profile, rate_hz, columns, (), progress, needs_profile=False)


def read_for_profile(
    path: str | os.PathLike[str],
    profile: str | None,
    rate_hz: float | None,
    columns: Choice | None,
    *,
    exclude: Iterable[str] = (),
    progress: Progress | None = None,
    streamed: bool = False,
) -> Recording:
    """As `read`, for commands: only a capture may lack a profile, and `exclude` is never chosen.

    With `streamed`, a long recording is left on disk.
    """
    most_values = limits.STREAMED_VALUES if streamed else None
    return _read(path, profile, rate_hz, columns, exclude, progress, True, most_values)


def _read(
    path: str | os.PathLike[str],
    profile_name: str | os.PathLike[str] | Profile | None,
    rate_hz: float | None,
    columns: Choice | None,
    exclude: Iterable[str],
    progress: Progress | None,
    needs_profile: bool,
    most_values: int | None = None,
) -> Recording:
    name = os.fspath(path)
    profile = None if profile_name is None else load_profile(profile_name)
    rate_hz = None if rate_hz is None else limits.check_rate(rate_hz)
    progress = progress or (lambda share: None)
    with source.named_errors(name), source.local_file(name) as file, np.errstate(all="ignore"):
        if is_capture(source.read_head(file)):
            recording = captures.read_captured(file, rate_hz, columns)
            own = recording.profile
            if most_values and recording.samples.size > most_values:
                recording = replace(recording, on_disk=held(recording.samples))
            if profile and own and profile.name != own.name and not len(recording.samples):
                raise InputError(f"it holds only the events of profile {own.name}, and no samples")
        elif needs_profile and profile is None:
            raise InputError(f"say which sensor it is with --profile: {', '.join(profile_names())}")
        elif isinstance(parsed := source.parse(file, rate_hz, progress), Frames):
            if profile and profile.signal != "speckle":
                raise InputError(
                    f"it holds camera frames, which profile {profile.name} cannot take"
                )
            recording = assemble.from_frames(parsed, rate_hz, columns)
        else:
            recording = assemble.from_table(
                parsed, rate_hz, columns, profile, list(exclude), most_values
            )
    progress(1.0)
    files = (name, *recording.files)
    profile = profile or recording.profile
    return replace(recording, profile=profile, given_rate_hz=rate_hz, files=files)
