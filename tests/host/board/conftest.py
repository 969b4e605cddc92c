import pytest

from microbeat.cli import main
from tests.host.board.unix_board import UnixBoard


@pytest.fixture
def board(unix, tmp_path):
    (tmp_path / "flash").mkdir()
    board = UnixBoard(tmp_path / "flash")
    yield board
    board.close()


@pytest.fixture
def flash(capsys):
    """Runs `microbeat flash`, and returns its status, its output and its errors."""

    def run(options):
        try:
            status = main(["flash", *options.split()])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
