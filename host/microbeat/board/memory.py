"""What fits a board's memory, and what to say when something does not."""

from collections.abc import Sequence
from math import inf

from microbeat.board.models import traits
from microbeat.board.repl import BoardInfo
from microbeat.build.files import THUMB, device_files
from microbeat.errors import TargetError

_DATA_BYTES = 56_000  # Of the largest profiles, with a file that is being loaded
_WORKING_BYTES = 24_000


def fitted_files(
    board: BoardInfo,
    arch: str | None,
    modules: Sequence[str],
    stages: Sequence[str],
    backend: str | None,
    *,
    packed: bool = False,
) -> dict[str, bytes]:
    """As `device_files`, with the last stages in bytecode if their machine code has no room.

    The first stages see every sample, and the later ones fewer or only beats.
    """
    room = traits(board).machine_code_bytes
    most_machine_bytes = inf if room is None else room
    # Bytecode is a third of viper's size, and no smaller than Thumb code.
    is_viper = backend == "viper" or (backend is None and arch not in (None, *THUMB))
    most_bytes = board.free_bytes - _DATA_BYTES if board.free_bytes and is_viper else inf
    stages = list(dict.fromkeys(stages))
    for kept in range(len(stages), -1, -1):
        files = device_files(arch, (), stages[kept:], backend="bytecode")
        files |= device_files(arch, modules, stages[:kept], backend=backend, packed=packed)
        if machine_bytes(files) <= most_machine_bytes and _size(files) <= most_bytes:
            break
    return files


def _size(files: dict[str, bytes]) -> int:
    return sum(map(len, files.values()))


def machine_bytes(files: dict[str, bytes]) -> int:
    """The size of those .mpy files whose header names an architecture."""
    return sum(len(data) for path, data in files.items() if path.endswith(".mpy") and data[2] >> 2)


def too_little_memory(
    what: str, words: Sequence[int], files: dict[str, bytes], free_bytes: int
) -> TargetError:
    """An estimate from a plan's words and the code that runs it."""
    state_words, at = words[3], 6
    while at < len(words):
        state_words += words[at]
        at += 2 + words[at + 1]
    needed = 3 * _size(files) // 2 + 4 * state_words + _WORKING_BYTES
    needed = max(needed, free_bytes * 5 // 4)  # What there is has just proved too little.
    return TargetError(
        f"the board ran out of memory: {what} needs about {needed // 1000} kB in large pieces, and "
        f"{free_bytes // 1000} kB are free after boot.py; try fewer channels or a lower rate"
    )
