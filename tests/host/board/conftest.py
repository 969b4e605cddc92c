import sys

import pytest
from mpremote.main import main as mpremote_main
from mpremote.transport_serial import SerialTransport

from microbeat.board.transport import send_at_once
from microbeat.cli import main
from tests.host.board.unix_board import UnixBoard


@pytest.fixture
def board(unix, tmp_path):
    (tmp_path / "flash").mkdir()
    board = UnixBoard(tmp_path / "flash")
    yield board
    board.close()


@pytest.fixture
def mpremote(board, monkeypatch):
    def without_delays(transport, device):
        """For a pseudo-terminal, mpremote waits on the port where it would nap for 10 ms."""
        send_at_once(transport.serial)
        return True

    monkeypatch.setattr(SerialTransport, "_is_pty_device", without_delays)

    def run(command):
        monkeypatch.setattr(sys, "argv", ["mpremote", "connect", board.port, *command.split()])
        assert mpremote_main() == 0

    return run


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
