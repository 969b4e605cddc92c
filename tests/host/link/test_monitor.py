"""`microbeat monitor` against a loopback port of the test's own."""

import json
import socket

import numpy as np
import pytest

from microbeat import process
from microbeat.cli import main
from microbeat.link import receiver
from microbeat.link.capture import read_capture
from microbeat.link.dashboard import plot
from microbeat.link.waveform import waveform
from microbeat.simulate import simulate
from tests.host.link.wire_lines import beat, line, run_of


@pytest.fixture
def monitor(monkeypatch, capsys):
    """Runs the command in step with `board(accept, receiver)`, and presses Ctrl-C at its end.

    `board` is a generator. It yields conditions, and goes on once each has become true.
    """
    read = receiver.Receiver.read
    monkeypatch.setattr(receiver, "_RETRY_S", 0.01)
    monkeypatch.setattr(receiver, "_QUIET_S", 3600)
    monkeypatch.setattr(receiver, "_RESTART_AGAIN_S", 3600)

    def run(board, options=""):
        steps, reached = None, lambda: True

        def read_in_step(self):
            nonlocal steps, reached
            steps = steps or board(lambda: listener.accept()[0], self)
            if reached() and not (reached := next(steps, None)):
                raise KeyboardInterrupt
            return read(self)

        monkeypatch.setattr(receiver.Receiver, "read", read_in_step)
        with socket.create_server(("127.0.0.1", 0)) as listener:
            port = f"socket://127.0.0.1:{listener.getsockname()[1]}"
            status = main(["monitor", "--port", port, "--seconds", "120", *options.split()])
        return status, *capsys.readouterr()

    return run


def sends(data, lines):
    def board(accept, seen):
        with accept() as client:
            client.sendall(data)
            yield lambda: seen.decoder.received == lines

    return board


def test_it_reconnects_and_records_as_it_goes(monitor, tmp_path):
    def board(accept, seen):
        with accept() as client:
            client.sendall(run_of(2) + beat(3)[:20])
            yield lambda: seen.decoder.received == 3
            assert len(read_capture(tmp_path / "night.txt").events) == 2
        yield lambda: seen.trouble
        yield lambda: seen._serial
        with accept() as client:
            client.sendall(beat(4)[20:] + beat(5) + run_of(1))
            yield lambda: seen.decoder.received == 6

    status, out, err = monitor(board, f"--format jsonl --record {tmp_path}/night.txt")
    assert status == 0
    assert [json.loads(text)["t_ms"] for text in out.splitlines()] == [1000, 2000, 5000, 1000]
    for news in ("is gone or busy; reconnecting", "2 lines were lost", "the board has restarted"):
        assert news in err
    assert "6 lines, 2 lost, 2 damaged" in err
    assert len(read_capture(tmp_path / "night-2.txt").events) == 1


def test_the_live_view_has_rates_state_intervals_and_losses(monitor, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    status = line(4, "status t_ms=4000.0 heart_rate=61.5 breath_rate=14.0 state=ok")
    _, out, _ = monitor(sends(run_of(2) + status + line(5, "error [b]no chip"), 5), "--format live")
    for shown in ("61.5 a minute", "14.0 a minute", "ok", "the last 1000 ms", "█", "1 lost"):
        assert shown in out
    assert "board: [b]no chip" in out


def test_a_restart_drops_what_came_before_it_and_shows_what_follows(monitor):
    def board(accept, seen):
        with accept() as client, client.makefile("rb") as keys:
            assert keys.read(5) == b"\r\x03\x03\x02\x04"
            client.sendall(beat(70) + beat(99) + b"KeyboardInterrupt:\r\nMPY: soft reboot\r\n")
            client.sendall(b"hello\r\n" + run_of(1))
            yield lambda: seen.decoder.received == 4

    _, out, err = monitor(board, "--restart")
    assert out == "    1.000 s  beat    interval 1000.0 ms, quality 90\n"
    assert err.startswith("board printed: hello\n")
    assert "0 lost" in err


@pytest.mark.parametrize(
    ("options", "timeout", "advice"),
    [
        ("", "_QUIET_S", "is the board flashed and running?"),
        ("--restart", "_RESTART_AGAIN_S", "does not react to --restart"),
    ],
)
def test_a_silent_board_gets_advice_and_status_1(monitor, monkeypatch, options, timeout, advice):
    def board(accept, seen):
        monkeypatch.setattr(receiver, timeout, 0)
        with accept():
            yield lambda: seen.trouble

    status, _, err = monitor(board, options)
    assert status == 1
    assert advice in err


def test_an_absent_port_is_named_and_no_capture_is_left(capsys, tmp_path):
    assert main(["monitor", "--port", f"{tmp_path}/ttyGone", "-o", f"{tmp_path}/night.txt"]) == 2
    assert "ttyGone does not exist" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_plot_leaves_a_blank_for_a_withheld_interval():
    assert plot([800, None, 900, 1000], 2) == [" 1000 ms   ▁█", "  800 ms ▁ ██"]


ECG = simulate("ecg", seconds=20, rate_hz=250).samples.ravel()


def sketch(accept, seen):
    with accept() as client:
        client.sendall(b"Ready\r\n" + b"".join(b"%d\r\n" % value for value in ECG))
    yield lambda: seen.trouble


def test_a_sketchs_numbers_give_events_and_a_capture(monitor, tmp_path):
    status, out, err = monitor(sketch, f"-p ecg --rate 250 --format jsonl -o {tmp_path}/uno.txt")
    assert status == 0
    events = [json.loads(text) for text in out.splitlines()]
    assert len(events) > 35
    assert events == [e.to_dict() for e in process(ECG, 250, "ecg", "native")][: len(events)]
    assert err.count("board printed") == 1
    capture = read_capture(tmp_path / "uno.txt")
    assert np.array_equal(capture.samples.ravel(), ECG)
    assert (capture.profile.name, capture.rate_hz, capture.exact) == ("ecg", 250, True)


def test_without_a_profile_the_live_view_draws_the_wave_and_asks_for_one(monitor, monkeypatch):
    monkeypatch.setenv("COLUMNS", "100")
    _, out, _ = monitor(sketch, "--rate 250 --format live")
    for shown in ("give --profile", "the last 4 s", f" {ECG[-1000:].max()} ", "⡇"):
        assert shown in out


def test_the_waveform_keeps_a_spike_and_leaves_a_gap_blank():
    values = np.ma.zeros(401, int)
    values[150], values[300:] = 9, np.ma.masked
    assert waveform(values, 4, 2, 2, ascii_only=True) == ["9  *  ", "0 *** "]
    assert waveform(values, 2, 1, 2, ascii_only=False) == ["0 ⣸⡀"]
