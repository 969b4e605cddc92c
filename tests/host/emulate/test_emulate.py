"""`microbeat emulate` as plain mpremote meets it, and the signals that it plays."""

import subprocess
import sys

import numpy as np
import pytest

from microbeat.board import emulators
from microbeat.board.repl import PROBE, described
from microbeat.board.setup import Request, choose, hook_up
from microbeat.cli import main
from microbeat.emulate.pico import VirtualPico
from microbeat.emulate.player import Player
from microbeat.emulate.server import Server
from microbeat.errors import InputError
from microbeat.runtimes import Pico

_LOOK = (
    "from machine import ADC, I2C, Pin;"
    "print(I2C(0, sda=Pin(4), scl=Pin(5)).readfrom_mem(0x6A, 0x0F, 1), ADC(26).read_u16() >> 14)"
)


def test_without_options_it_has_both_sensors_and_is_found(pico, monkeypatch, tmp_path, capsys):
    serve = Server.serve
    answers = []

    def serve_one_client(self, renew):
        assert emulators.running() == [self.usb_url]
        command = [sys.executable, "-m", "mpremote", "connect", self.usb_url, "exec", _LOOK]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as client:
            serve(self, lambda: renew() or client.poll() is not None)
            answers.append(client.stdout.read())
        raise KeyboardInterrupt

    monkeypatch.setenv("MICROBEAT_CACHE", str(tmp_path))
    monkeypatch.setattr(Server, "serve", serve_one_client)
    assert main(["emulate"]) == 0
    assert answers == ["b'j' 2\n"]
    assert "  microbeat flash --sensor lsm6dsl --profile imu\n" in capsys.readouterr().out
    assert emulators.running() == []


def test_only_plain_rp2040py_gets_no_uart_since_that_would_hang_it(pico):
    choice = choose(Request("adc", "ecg"))
    with Pico() as runtime:
        plain = described(runtime.exec(PROBE).text)
        VirtualPico(runtime.device)
        assert hook_up(choice, described(runtime.exec(PROBE).text)).outputs == ("usb", "uart")
    assert hook_up(choice, plain).outputs == ("usb",)
    with pytest.raises(InputError, match="a UART hangs plain rp2040py"):
        hook_up(choose(Request("adc", "ecg", outputs=("uart",))), plain)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--profile speckle", "has no camera"),
        ("--sensor lsm6dsl --rate 100", "the nearest is 104"),
        ("--clock-error 500", "-90 to 100"),
        ("--columns 2", "none was given"),
        ("--profile ecg --port 70000", "cannot listen on port 70000"),
    ],
)
def test_a_bad_request_gets_one_line(pico, capsys, options, cause):
    assert main(["emulate", *options.split()]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "wired", "profile"),
    [("pass", "I2C bus", "ecg"), ("import mpu_6050", "mpu6050", "imu")],
)
def test_a_users_file_gets_the_chip_that_it_names(
    pico, monkeypatch, tmp_path, capsys, line, wired, profile
):
    monkeypatch.setenv("MICROBEAT_CACHE", str(tmp_path))
    monkeypatch.setattr(Server, "serve", lambda *_: None)
    monkeypatch.setattr("microbeat.cli.emulate._SIMULATED_S", 5)
    (tmp_path / "mine.py").write_text(f"{line}\ndef read(): return 0")
    assert main(["emulate", "--sensor", str(tmp_path / "mine.py")]) == 0
    out = capsys.readouterr().out
    assert f"on its adc and {wired}." in out
    assert f"mine.py --profile {profile}" in out


def test_counts_that_fit_pass_unchanged_and_others_are_fitted():
    wave = np.sin(np.arange(100) / 5)
    counts = np.rint(2000 + 500 * wave)
    player = Player(np.column_stack([counts, wave / 1000, 1e6 + 1e5 * wave]), 10, 3, 0, 4095)
    played = np.array([player.nearest(7 + i / 10) for i in range(101)])
    assert np.array_equal(played[:, 0], [*counts, counts[0]])
    assert played[:100, 1:] == pytest.approx(np.tile(2048 + 1638 * wave[:, None], 2), abs=3)
