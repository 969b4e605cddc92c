"""`microbeat flash` through real mpremote, on the Unix port."""

import pytest

from microbeat import reference
from microbeat.board import BoardError, connect, flashing, probe
from microbeat.board.program import MAIN


def options(board, sensor="demo", profile="ecg"):
    pins = {"demo": "", "adc": "--pins 26"}.get(sensor, "--pins 4,5")
    return f"--port {board.port} --sensor {sensor} --profile {profile} {pins}"


def files(board):
    return {path.name for path in board.root.rglob("*") if path.is_file()}


def test_it_installs_tests_and_starts_only_what_the_profile_needs(board, flash):
    status, out, _ = flash(options(board, "adc"))
    assert status == 0
    assert "self-test  equal to the reference" in out
    assert "sensor     gives samples" in out
    assert "running    yes" in out
    assert "signal 1, 0 to 3.3 V  ->  26" in out
    assert {"qrs.mpy", "adc.mpy", "app.py", "main.py"} <= files(board)
    assert not {"turns.mpy", "playback.mpy", "runner.mpy", "staged.py"} & files(board)
    assert b"$0 header version=1 profile=ecg" in board.power_cycle()

    assert ", 1 of them new" in flash(options(board, "adc"))[1]
    assert flash(options(board, "demo", "breath"))[0] == 0
    assert not {"qrs.mpy", "adc.mpy"} & files(board)
    assert b"profile=breath" in board.power_cycle()


def test_a_users_own_files_are_kept(board, flash):
    own = {"main.py": MAIN + b"print('mine')\n", "boot.py": b"", "lib/display.py": b"# mine"}
    (board.root / "lib").mkdir()
    for path, data in own.items():
        (board.root / path).write_bytes(data)
    status, out, _ = flash(options(board))
    assert status == 0
    assert "main.py    is yours and was kept; to start it there: from ubeat import app" in out
    assert {path: (board.root / path).read_bytes() for path in own} == own


@pytest.mark.parametrize("during", ["_write_listed(", "pipeline.feed", "os.rename"])
def test_an_interrupted_flash_runs_nothing_and_can_be_repeated(board, flash, during):
    assert flash(options(board, "demo", "breath"))[0] == 0
    board.unplug_at = lambda code: during in code and "def _write" not in code
    status, _, err = flash(options(board))
    assert status == 2
    assert err.startswith(f"microbeat: the board on {board.port} stopped answering")
    assert err.count("\n") == 1
    assert b"the last flash did not finish: flash again" in board.power_cycle()

    board.unplug_at = None
    (board.root / "lib/ubeat/loop.mpy").write_bytes(b"M")  # as if cut off in mid-file
    assert flash(options(board))[0] == 0
    assert b"profile=ecg" in board.power_cycle()


def test_a_board_that_computes_something_else_is_not_enabled(board, flash, monkeypatch):
    run = reference.run
    monkeypatch.setattr(reference, "run", lambda plan, counts: run(plan, counts + (counts > 400)))
    status, _, err = flash(options(board))
    assert status == 2
    assert "the self-test failed: " in err
    assert "app.py" in files(board)
    assert "main.py" not in files(board)


def test_a_program_that_ends_at_once_is_reported(board, flash, monkeypatch):
    monkeypatch.setattr(flashing, "MAIN", b"raise MemoryError('too little')")
    status, _, err = flash(options(board))
    assert status == 2
    assert err == "microbeat: the program ended as soon as it started: MemoryError: too little\n"


@pytest.mark.parametrize(
    ("chip", "warning"),
    [("", "no LSM6DSL answers at I2C address 0x6a or 0x6b"), ("lsm6dsox", "an LSM6DSOX (WHO_AM_I")],
)
def test_a_missing_or_wrong_sensor_is_a_warning(board, flash, chip, warning):
    board.chip = chip
    status, out, _ = flash(options(board, "lsm6dsl", "breath"))
    assert status == 0
    assert warning in out
    assert "SDA  ->  4" in out


def test_a_package_that_would_hide_ours_is_named(board, flash):
    (board.root / "ubeat").mkdir()
    status, _, err = flash(options(board))
    assert (status, files(board)) == (2, set())
    assert "/ubeat on the board would hide the new one" in err


def test_a_board_that_is_still_booting_is_tried_again(board):
    board.deaf_to = 1
    with connect(board.port) as transport:
        assert probe(transport).library == "/lib"
    assert board.deaf_to == 0


def test_a_board_that_never_answers_gets_one_line(board, capsys):
    board.deaf_to = 99
    one_line = r"^no MicroPython prompt on \S+ within 0.2 s: .* finished booting\?$"
    with pytest.raises(BoardError, match=one_line), connect(board.port, patience_s=0.2):
        pass
    assert capsys.readouterr() == ("", "")
