"""Tells whether this computer has a board's file system mounted as a USB drive.

Two writers corrupt a FAT volume, and the computer writes back what it has cached.
"""

import os
import re
import sys
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from string import ascii_uppercase

_WINDOWS_REMOVABLE = 2


def mounted_drive(names_on_board: Collection[str]) -> Path | None:
    """A drive that shows a part of the board's top folder: its view may be out of date."""
    for drive in _removable_drives():
        with suppress(OSError):
            names = {name for name in os.listdir(drive) if _is_visible(name)}
            if names & {"boot.py", "main.py"} and names <= set(names_on_board):
                return drive
    return None


def _is_visible(name: str) -> bool:
    return not name.startswith((".", "$")) and name != "System Volume Information"


def _removable_drives() -> list[Path]:
    if sys.platform == "win32":
        from ctypes import windll

        roots = (f"{letter}:\\" for letter in ascii_uppercase)
        return [Path(r) for r in roots if windll.kernel32.GetDriveTypeW(r) == _WINDOWS_REMOVABLE]
    if sys.platform == "darwin":
        return list(Path("/Volumes").glob("*"))
    try:
        mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    except (OSError, UnicodeDecodeError):
        return []
    places = (place for _, place, kind, *_ in mounts if kind in ("vfat", "msdos", "exfat"))
    return [Path(re.sub(r"\\([0-7]{3})", lambda m: chr(int(m[1], 8)), place)) for place in places]
