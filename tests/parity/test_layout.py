"""A device stage finds its parameters by constants, which must follow the designer's order."""

import ast

import pytest

from microbeat import paths
from microbeat.design import design
from tests.parity.corpus import PROFILES, STAGES

FILES = [
    path
    for folder in ("stages", "thumb", "with_ulab")
    for path in sorted((paths.DEVICE_PACKAGE / folder).glob("*.py"))
    if path.stem in STAGES
]


@pytest.fixture(scope="module")
def params():
    return {
        step.stage: step.params
        for profile in PROFILES.values()
        for rate_hz in (profile.min_rate_hz, profile.default_rate_hz)
        for step in design(profile, rate_hz, profile.max_channels).steps
    }


def constants(path):
    names = {"const": lambda value: value}
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.value).startswith("const("):
            exec(ast.unparse(node), names)
    return names


@pytest.mark.parametrize("path", FILES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_offsets_match_the_named_tuple(params, path):
    wanted = {f"_{field.upper()}": at for at, field in enumerate(params[path.stem]._fields)}
    found = {name: value for name, value in constants(path).items() if name in wanted}
    if path.parent.name == "thumb":  # Assembler counts in bytes, and may load several by one name.
        assert found == {name: 4 * wanted[name] for name in found}
    else:
        assert found == wanted
