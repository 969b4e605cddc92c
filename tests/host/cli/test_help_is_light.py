"""Help must appear at once, so it may load none of the libraries that take seconds."""

import subprocess
import sys

import pytest

from microbeat.cli import COMMANDS

HEAVY = {"av", "numba", "numpy", "pandas", "plotly", "rp2040py", "scipy", "soundfile", "wfdb"}
SCRIPT = """
import sys
from microbeat.cli import main
{before}
try:
    main(sys.argv[1:])
finally:
    print(*sys.modules, file=sys.stderr)
"""


def loaded_by(*words, before=""):
    command = [sys.executable, "-c", SCRIPT.format(before=before), *words]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60, check=True)
    assert done.stdout.startswith("usage: microbeat")
    return HEAVY & set(done.stderr.split())


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS)], ids=["top", *COMMANDS])
def test_help_loads_no_heavy_library(words):
    assert loaded_by(*words, "--help") == set()


def test_a_heavy_import_would_be_seen():
    assert loaded_by("--help", before="import numpy") == {"numpy"}


def test_run_never_waits_for_numba(tmp_path):
    (tmp_path / "flat.csv").write_text("7\n" * 500)
    words = ["run", str(tmp_path / "flat.csv"), "--profile", "ecg", "--rate", "100"]
    command = [sys.executable, "-c", SCRIPT.format(before=""), *words]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "llvmlite" in loaded
    assert "numba" not in loaded
