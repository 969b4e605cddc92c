"""A private copy of the device code, for tests that break it."""

import ast
import shutil

from microbeat import paths


def use_copy(monkeypatch, folder):
    package = folder / "ubeat"
    shutil.copytree(paths.DEVICE_PACKAGE, package)
    monkeypatch.setattr(paths, "DEVICE_PACKAGE", package)
    return package


def plant(package, stage, statement):
    """Make a stage's `step` end with one more statement."""
    (path,) = package.glob(f"stages/*/{stage}.py")
    tree = ast.parse(path.read_text(encoding="utf-8"))
    step = next(node for node in tree.body if getattr(node, "name", "") == "step")
    step.body += ast.parse(statement).body
    path.write_text(ast.unparse(tree), encoding="utf-8")
