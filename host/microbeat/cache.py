"""The user's cache directory. Deleting it is always safe."""

import atexit
import os
import shutil
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder(name: str) -> Path:
    """A folder under $MICROBEAT_CACHE or the user's cache; a temporary one if that is read-only."""
    folder = Path(os.environ.get("MICROBEAT_CACHE") or user_cache_path("microbeat")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return _temporary(name)
    return folder if os.access(folder, os.W_OK) else _temporary(name)


@cache
def _temporary(name: str) -> Path:
    folder = tempfile.mkdtemp(prefix=f"microbeat-{name}-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
