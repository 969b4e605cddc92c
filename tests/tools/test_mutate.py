import tomllib

import pytest

from microbeat import paths
from tests.parity.device_copy import use_copy
from tools import mutate
from tools.mutants import mutants, only_moves_a_limit

SOURCE = """_A = const(0)
_B = const(1)
def step(s, x):
    if x > 9:
        x = 9
    s[_A] = x >> 2
"""


def test_a_fault_is_one_token_in_a_function():
    assert [(m.after, only_moves_a_limit(m)) for m in mutants(SOURCE)] == [
        ("if x >= 9:", True),
        ("if x > 10:", False),
        ("x = 10", False),
        ("s[_B] = x >> 2", False),
        ("s[_A] = x << 2", False),
        ("s[_A] = x >> 3", False),
    ]


def test_faults_in_a_kernel_are_caught(unix, wasm, capsys):
    assert mutate.main(["frame_sums", "--each=3"]) == 0
    assert capsys.readouterr().out.endswith("3 faults: 3 caught\n")


def test_a_blind_suite_is_exposed(monkeypatch, tmp_path):
    use_copy(monkeypatch, tmp_path)
    assert mutate.try_module("stages/filters/select", lambda: [lambda: None], 2, 0) == {
        "SURVIVED": 2
    }


def test_a_suite_that_always_fails_catches_nothing(monkeypatch, tmp_path):
    use_copy(monkeypatch, tmp_path)
    with pytest.raises(SystemExit, match="with no fault planted"):
        mutate.try_module("stages/filters/select", lambda: [lambda: "broken"], 2, 0)


def test_each_explained_fault_can_still_be_planted():
    for module, reasons in tomllib.loads(mutate.EQUIVALENT.read_text(encoding="utf-8")).items():
        source = (paths.DEVICE_PACKAGE / f"{module}.py").read_text(encoding="utf-8")
        assert set(reasons) <= {mutant.after for mutant in mutants(source)}, module
