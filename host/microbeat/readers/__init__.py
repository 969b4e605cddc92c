"""Recordings from the files that people have. shared_specs/files.md gives the rules.

>>> import numpy as np, pathlib, tempfile
>>> path = pathlib.Path(tempfile.mkdtemp()) / "log.csv"
>>> _ = path.write_text("time_ms;ecg\\n0;0,5\\n4;0,7\\n8;0,4\\n12;0,6\\n")
>>> recording = read(path)
>>> recording.rate_hz, recording.columns
(250.0, ('ecg',))
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from microbeat.errors import InputError
from microbeat.link.capture import is_capture
from microbeat.profiles import Profile, load_profile, profile_names
from microbeat.readers import assemble, captures, limits, source
from microbeat.readers.columns import Choice, named
from microbeat.readers.frames import Frames
from microbeat.readers.recording import Recording
from microbeat.readers.table import Progress, Table

__all__ = ["Recording", "read"]

_TRIED_ROWS = 1 << 20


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
    loaded = None if profile is None else load_profile(profile)
    with opened(path, rate_hz, progress) as file:
        return file.recording(loaded, columns)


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
    loaded = None if profile is None else load_profile(profile)
    with opened(path, rate_hz, progress) as file:
        if loaded is None and not isinstance(file.content, Recording):
            raise InputError(
                f"say which sensor it is with --profile: {', '.join(profile_names())}; "
                "`microbeat inspect` can tell"
            )
        return file.recording(loaded, columns, exclude=exclude, streamed=streamed)


@contextmanager
def opened(
    path: str | os.PathLike[str], rate_hz: float | None, progress: Progress | None = None
) -> Iterator["Opened"]:
    """Parse a file once. Within the block, an error gets the file's name."""
    name = os.fspath(path)
    rate_hz = None if rate_hz is None else limits.check_rate(rate_hz)
    progress = progress or (lambda share: None)
    with source.named_errors(name), source.local_file(name) as file, np.errstate(all="ignore"):
        if is_capture(source.read_head(file)):
            yield Opened(name, rate_hz, captures.read_captured(file, rate_hz))
        else:
            yield Opened(name, rate_hz, source.parse(file, rate_hz, progress))
    progress(1.0)


@dataclass(frozen=True)
class Opened:
    """A file's content, from which a recording can be made for any profile and columns."""

    name: str
    given_hz: float | None
    content: Table | Frames | Recording

    @property
    def own_profile(self) -> Profile | None:
        if isinstance(self.content, Table):
            return None
        return load_profile("speckle") if isinstance(self.content, Frames) else self.content.profile

    def recording(
        self,
        profile: Profile | None,
        columns: Choice | None,
        *,
        exclude: Iterable[str] = (),
        streamed: bool = False,
    ) -> Recording:
        content, most = self.content, limits.STREAMED_VALUES if streamed else None
        if isinstance(content, Table):
            made = assemble.from_table(
                content, self.given_hz, columns, profile, list(exclude), most
            )
        elif isinstance(content, Recording):
            made = captures.for_replay(content, profile, columns, most)
        elif profile and profile.signal != "speckle":
            raise InputError(f"it holds camera frames, which profile {profile.name} cannot take")
        else:
            made = assemble.from_frames(content, self.given_hz, columns, streamed)
        files, profile = (self.name, *made.files), profile or made.profile
        return replace(made, profile=profile, given_rate_hz=self.given_hz, files=files)

    def names(self, columns: Choice | None) -> list[str]:
        if not isinstance(self.content, Table):
            return []
        table = self.content.columns
        return [column.name for column in (table if columns is None else named(table, columns))]

    def spelled(self, labels: Sequence[str]) -> str:
        """For --columns: each by its name where that is plain and its own, and else by number."""
        if not isinstance(self.content, Table):
            return ",".join(labels)
        known = [column.label for column in self.content.columns]
        numbers = {column.label: str(column.number) for column in self.content.columns}
        is_plain = all(label.isidentifier() and known.count(label) == 1 for label in labels)
        return ",".join(label if is_plain else numbers.get(label, label) for label in labels)

    def shortened(self) -> "Opened":
        """The middle of a long table, so that many choices can be tried."""
        if not isinstance(table := self.content, Table) or not table.columns:
            return self
        share = min(_TRIED_ROWS / max(max(column.length for column in table.columns), 1), 1)
        edges = np.array([1 - share, 1 + share]) / 2
        parts = (c.source.part(*(edges * c.length).astype(int).tolist()) for c in table.columns)
        columns = [replace(c, source=part) for c, part in zip(table.columns, parts, strict=True)]
        return replace(self, content=replace(table, columns=columns))
