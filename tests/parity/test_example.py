import runpy
from pathlib import Path

EXAMPLE = Path(__file__).parents[2] / "examples" / "ci" / "test_parity.py"


def test_the_example_for_users_ci_passes(unix):
    test = runpy.run_path(str(EXAMPLE))["test_the_board_equals_the_reference"]
    assert test("micropython") is None
