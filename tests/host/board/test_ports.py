"""Finding a board, and why a port cannot be opened."""

import os
import socket
from types import SimpleNamespace

import pytest
from serial.tools import list_ports

from microbeat.board import BoardError, connect, emulators, find_port
from microbeat.board.ports import PORT_VARIABLE, open_port

PICO = SimpleNamespace(device="pico", vid=0x2E8A)
ADAPTER = SimpleNamespace(device="adapter", vid=0x10C4)
BUILT_IN = SimpleNamespace(device="built-in", vid=None)


@pytest.fixture
def plugged(monkeypatch, tmp_path):
    ports = [BUILT_IN]
    monkeypatch.setattr(list_ports, "comports", lambda: ports)
    monkeypatch.setenv("MICROBEAT_CACHE", str(tmp_path))
    monkeypatch.delenv(PORT_VARIABLE, raising=False)
    return ports


def test_the_one_likely_board_is_found(plugged, monkeypatch):
    with pytest.raises(BoardError, match="no board found"):
        find_port()
    plugged.append(ADAPTER)
    assert find_port() == "adapter"
    plugged.append(PICO)
    assert find_port() == "pico"
    monkeypatch.setenv(PORT_VARIABLE, "chosen")
    assert (find_port(), find_port("given")) == ("chosen", "given")


def test_an_emulator_is_found_only_while_it_runs(plugged, tmp_path, monkeypatch):
    monkeypatch.setattr(emulators, "_STALE_S", 3600)
    announcement = emulators.Announcement(4321)
    assert find_port() == "socket://127.0.0.1:4321"
    plugged.append(PICO)
    with pytest.raises(BoardError, match=r"several boards .*: pico, socket://127.0.0.1:4321"):
        find_port()
    os.utime(tmp_path / "emulators" / "4321", (0, 0))  # as if it had been killed long ago
    assert find_port() == "pico"
    announcement.withdraw()
    assert not list((tmp_path / "emulators").iterdir())


def test_an_absent_port_is_named(flash, tmp_path):
    status, _, err = flash(f"-s demo -p ecg --port {tmp_path}/ttyGone")
    assert status == 2
    assert err == f"microbeat: port {tmp_path}/ttyGone does not exist: is the board plugged in?\n"


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_busy_port_is_named(flash):
    ends = os.openpty()
    port = os.ttyname(ends[1])
    with open_port(port, 115_200, 0):
        status, _, err = flash(f"-s demo -p ecg --port {port}")
    for end in ends:
        os.close(end)
    assert status == 2
    assert err.startswith(f"microbeat: port {port} is busy: close the terminal")


def test_a_loopback_port_without_an_emulator_is_named():
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        with (
            pytest.raises(BoardError, match="is `microbeat emulate` running there"),
            connect(emulators.url_of(ours.getsockname()[1])),
        ):
            pass
