import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tools import make_constants

ROOT = make_constants.ROOT
SELECT = Path("device/ubeat/stages/filters/select.py")
_RUN_LIMIT = """
import numpy as np
from microbeat import paths
from microbeat.parity import assert_parity
assert "checkout" in str(paths.SPECS)
wave = (2**22 * np.sin(np.arange(500) / 40)).astype(np.int32)
assert_parity(wave, 50, "limited.toml", "micropython")
"""
_PROFILE = """version = 1
stage = [{kind = "limit", share = 0.1}, {kind = "breath"}, {kind = "report", breaths = "breath"}]
"""


def test_no_block_is_stale():
    assert not list(make_constants.stale_files()), "run: python tools/make_constants.py"


@pytest.mark.parametrize(
    ("right", "wrong"), [("_SINK = const(1)", "_SINK = const(2)"), ("_SINK = const(1)\n", "")]
)
def test_a_stale_block_is_mended(right, wrong):
    text = (ROOT / SELECT).read_text(encoding="utf-8")
    assert right in text
    assert make_constants.rewritten(SELECT, text.replace(right, wrong)) == text


def test_a_declared_name_cannot_be_set_by_hand():
    text = (ROOT / SELECT).read_text(encoding="utf-8") + "_SINK = const(3)\n"
    with pytest.raises(SystemExit, match="_SINK is declared already"):
        make_constants.rewritten(SELECT, text)


def test_the_manuals_walk_gives_a_working_stage(unix, tmp_path):
    checkout = tmp_path / "checkout"
    for folder in ("device", "host", "shared_specs", "tools"):
        shutil.copytree(ROOT / folder, checkout / folder, ignore=shutil.ignore_patterns("*.nb?"))
    shutil.copy(ROOT / "pyproject.toml", checkout)
    manual = (ROOT / "docs/maintainers/architecture.md").read_text(encoding="utf-8")
    files = re.findall(r"```\w+\n# (\S+/limit\.\w+)\n(.*?)```", manual, re.S)
    assert len(files) == 4
    for path, text in [*files, ("limited.toml", _PROFILE)]:
        (checkout / path).write_text(text, encoding="utf-8")
    env = os.environ | {"PYTHONPATH": str(checkout / "host"), "NUMBA_DISABLE_JIT": "1"}
    for arguments in (["tools/make_constants.py"], ["tools/make_package.py"], ["-c", _RUN_LIMIT]):
        subprocess.run([sys.executable, *arguments], cwd=checkout, env=env, check=True)
