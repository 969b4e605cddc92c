"""The pinned mpy-cross, with its output cached by content."""

import hashlib
import os
import subprocess
import tempfile
from functools import cache, lru_cache
from importlib.metadata import version
from pathlib import Path

from microbeat.cache import cache_folder
from microbeat.errors import TargetError

# In the order of their codes in sys.implementation._mpy, from 1.
ARCHITECTURES = (
    "x86",
    "x64",
    "armv6",
    "armv6m",
    "armv7m",
    "armv7em",
    "armv7emsp",
    "armv7emdp",
    "xtensa",
    "xtensawin",
    "rv32imc",
    "rv64imc",
)


def architecture_of(mpy: int) -> str | None:
    """The architecture that `sys.implementation._mpy` names; None if it runs no machine code."""
    code = (mpy >> 10) & 15
    return ARCHITECTURES[code - 1] if 0 < code <= len(ARCHITECTURES) else None


@cache
def compiler_runs() -> bool:
    """mpy-cross has no build for some computers, such as Windows on Arm."""
    try:
        subprocess.run([_compiler()[0], "--version"], capture_output=True, check=True)
    except (ImportError, SystemExit, OSError, subprocess.CalledProcessError):
        return False
    return True


@cache
def _compiler() -> tuple[str, str]:
    import mpy_cross

    mpy_cross.fix_perms()
    return mpy_cross.mpy_cross, version("mpy-cross")


@lru_cache(maxsize=1024)
def compile_source(source: str, path: str, arch: str | None) -> bytes:
    """The .mpy file for `source`, which tracebacks will call `path`."""
    program, release = _compiler()
    options = ["-s", path, *([f"-march={arch}"] if arch else [])]
    key = hashlib.sha256("\0".join([release, *options, source]).encode()).hexdigest()
    cached = cache_folder("mpy") / f"{key[:32]}.mpy"
    if cached.is_file() and (compiled := cached.read_bytes()):
        return compiled
    with tempfile.TemporaryDirectory(dir=cached.parent) as folder:
        Path(folder, "in.py").write_text(source, encoding="utf-8")
        done = subprocess.run(
            [program, *options, "-o", "out.mpy", "in.py"],
            cwd=folder,
            capture_output=True,
            text=True,
        )
        if done.returncode:
            reason = " ".join((done.stderr + done.stdout).split("last):")[-1].split())
            raise TargetError(f"{path} does not compile for {arch or 'bytecode'}: {reason}")
        compiled = Path(folder, "out.mpy").read_bytes()
        os.replace(Path(folder, "out.mpy"), cached)
    return compiled
