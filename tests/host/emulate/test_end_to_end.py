"""The whole path on the emulated Pico's stock firmware: mpremote, flash, power cycle, UART0."""

import io
import queue
import re
import shlex
import threading
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from microbeat import process
from microbeat.board import connect
from microbeat.board.copying import Disk
from microbeat.cli import main
from microbeat.emulate.pico import VirtualPico
from microbeat.emulate.server import Server
from microbeat.errors import MissingRuntimeError
from microbeat.link.capture import read_capture
from microbeat.link.decoder import Decoder
from microbeat.link.listener import Listener
from microbeat.paths import VECTORS
from microbeat.simulate import simulate
from tests.device.firmware.rig import assert_replays

pytestmark = pytest.mark.emulator

WALK = Path(__file__).parents[3] / "docs" / "first-beats.md"

_LEAVE_100_KB = b"import gc\ngc.collect()\n_ballast = bytearray(gc.mem_free() - 100_000)"
_POLL_WITH_THE_HEAP_LOCKED = b"""
import micropython, time
loop = app.create(sensor=app.open_sensor(alone=True))
for i in range(8):
    if i == 3:
        micropython.heap_lock()
    time.sleep_ms(loop.poll())
micropython.heap_unlock()
loop.stop()
print("fault:", loop.fault)
"""


@pytest.fixture
def board():
    try:
        return VirtualPico()
    except MissingRuntimeError as error:
        pytest.skip(str(error))


@contextmanager
def served(board):
    finished = threading.Event()
    board.run(0.001)  # Compiling may outlast a client's patience.
    with Server(board) as server:
        thread = threading.Thread(target=server.serve, args=[finished.is_set])
        thread.start()
        try:
            yield server.usb_url
        finally:
            finished.set()
            thread.join()


def flash_and_power_cycle(board, options, capsys):
    with served(board) as port:
        assert main(["flash", "--port", port, *options.split()]) == 0
    printed = capsys.readouterr().out
    assert "self-test  equal to the reference" in printed
    assert "sensor     gives samples" in printed
    board.reset()
    board.usb.clear()
    board.uart.clear()
    board.run_until(lambda: b"$0 header" in board.uart, 5)


def capture(board):
    return read_capture(io.BytesIO(board.uart))


def assert_equal_to_the_reference(board, samples, rate_hz, profile, intervals):
    events = capture(board).events
    assert events == process(samples, rate_hz, profile)[: len(events)]
    assert sum(event.kind == "beat" and bool(event.interval_ms) for event in events) >= intervals


def assert_ctrl_c_gets_in_and_nothing_allocates(board):
    board.usb.clear()
    board.type(b"\x03")
    board.run_until(lambda: board.usb.endswith(b">>> "), 2)
    board.type(b"\x01" + _POLL_WITH_THE_HEAP_LOCKED + b"\x04")
    board.run_until(lambda: board.usb.endswith(b"\x04>"), 5)
    assert board.usb.endswith(b"fault: None\r\n\x04\x04>"), board.usb[-300:]


@contextmanager
def emulating(board, arguments, monkeypatch, tmp_path):
    """Run `microbeat emulate` on `board`, where no other command can find it by accident."""
    servers, finished = queue.Queue(), threading.Event()
    serve = Server.serve

    def serve_until_finished(server, _):
        servers.put(server)
        serve(server, finished.is_set)

    monkeypatch.setattr("microbeat.emulate.pico.VirtualPico", lambda: board)
    monkeypatch.setattr("microbeat.board.emulators._folder", lambda: tmp_path)
    monkeypatch.setattr(Server, "serve", serve_until_finished)
    thread = threading.Thread(target=main, args=[arguments])
    thread.start()
    try:
        yield servers.get(timeout=300)
    finally:
        finished.set()
        thread.join()


def watch_two_intervals(board, arguments, monkeypatch):
    """Run `microbeat monitor`, and press Ctrl-C once it has shown them."""
    read, events, end_s = Listener.read, [], board.now_s + 45

    def read_until_enough(listener):
        if sum(event.kind == "beat" and bool(event.interval_ms) for event in events) >= 2:
            raise KeyboardInterrupt
        assert board.now_s < end_s, events
        news = read(listener)
        events.extend(news.events)
        return news

    with monkeypatch.context() as patch:
        patch.setattr(Listener, "read", read_until_enough)
        assert main(arguments) == 0


def test_the_manuals_walk_from_a_piezo_to_the_uart(board, capsys, monkeypatch, tmp_path):
    commands = re.findall(r"```sh\nmicrobeat (.*)\n```", WALK.read_text("utf-8"))
    emulate, flash, over_usb, over_uart, replay = map(shlex.split, commands)
    monkeypatch.chdir(tmp_path)
    # A board that was left in mid-transfer must let the next flash in.
    board.type(b"\r\x01\x05A\x01_pieces.append(_d(b'AAAA")
    board.run_until(lambda: b"R\x01" in board.usb, 5)

    with emulating(board, emulate, monkeypatch, tmp_path) as server:
        monkeypatch.setenv("MICROBEAT_PORT", server.usb_url)
        assert main([*flash, "--watchdog", "2"]) == 0  # for the last check below
        watch_two_intervals(board, over_usb, monkeypatch)
        over_uart[over_uart.index("/dev/ttyUSB0")] = server.uart_url
        watch_two_intervals(board, over_uart, monkeypatch)
    assert main(replay) == 0
    printed = "".join(capsys.readouterr())
    promised = re.findall(r"these lines:\n\n```\n(.*?)\n```", WALK.read_text("utf-8"), re.S)[0]
    for line in (".mpy 6.3, viper for armv6m, no ulab", *promised.splitlines()):
        assert line.removesuffix("…") in printed
    assert re.search(r"gives (\d+) of the board's \1 events exactly", printed)

    with open("first.txt", "rb") as file:
        recorded = read_capture(file)
    assert_replays(recorded)

    board.usb.clear()
    board.run(0.6)
    board.stall_usb(True)
    board.run(4)
    board.stall_usb(False)
    usb = Decoder()
    board.run_until(lambda: re.search(rb"dropped=[1-9].*\n", board.usb), 6)
    usb.feed(bytes(board.usb).partition(b"\n")[2])
    assert usb.lost == usb.header.dropped > 0
    assert usb.damaged == 0

    assert_ctrl_c_gets_in_and_nothing_allocates(board)
    board.usb.clear()
    board.run(3)
    assert not board.usb, "the watchdog has reset the board at its prompt"
    wired = simulate("piezo", seconds=600, rate_hz=250).samples[: len(recorded.samples), 0]
    assert np.corrcoef(recorded.samples[:, 0], wired)[0, 1] > 0.9999


def test_an_ecg_through_the_adc(board, capsys):
    samples = simulate("ecg", seconds=30, rate_hz=250).samples
    board.attach("adc", samples, 250)
    flash_and_power_cycle(board, "--sensor adc --profile ecg --raw", capsys)
    board.run(8)
    assert_equal_to_the_reference(board, samples, 250, "ecg", intervals=4)


def test_100_kb_are_enough_to_flash_imu_and_to_verify_it(board, capsys):
    board.attach("lsm6dsl", simulate("imu", seconds=5, rate_hz=104).samples, 104)
    with served(board) as port:
        with connect(port) as transport:
            Disk(transport).write("/boot.py", _LEAVE_100_KB)
        assert main(["flash", "--port", port, "--sensor", "lsm6dsl", "--profile", "imu"]) == 0
        assert main(["verify", "--target", port, "--vector", str(VECTORS / "imu.json")]) == 0
    assert re.search("(?s)running    yes.* equal at every stage .*thumb", capsys.readouterr().out)


def test_a_sleeping_board_logs_until_its_power_is_cut(board, capsys, tmp_path):
    board.attach("lsm6dsl", simulate("imu", seconds=40, rate_hz=104).samples, 104)
    flash_and_power_cycle(board, "--sensor lsm6dsl --profile imu --sleep --output uart,log", capsys)
    board.run(33)
    sent = capture(board)
    assert not [event for event in sent.events if event.kind == "gap"]
    sent_ms = max(event.t_ms for event in sent.events)
    assert sent_ms > 30_000
    assert re.search(rb"awake_pct=\d\.\d wake_hz=1\.", board.uart)

    board.reset()
    with served(board) as port:
        assert main(["pull", "--port", port, "-o", str(tmp_path)]) == 0
    logged = max((read_capture(path).events for path in tmp_path.glob("run-*.txt")), key=len)
    assert logged == sent.events[: len(logged)]
    assert max(event.t_ms for event in logged) >= sent_ms - 6000


def test_an_imu_through_the_lsm6dsl(board, capsys):
    samples = simulate("imu", seconds=30, rate_hz=104, heart_rate=80).samples
    board.attach("lsm6dsl", samples, 104)
    flash_and_power_cycle(board, "--sensor lsm6dsl --profile imu --raw --output uart", capsys)
    board.run(10)
    assert_equal_to_the_reference(board, samples, 104, "imu", intervals=3)

    board.chip.plug(False)
    board.run(0.4)
    board.chip.plug(True)
    board.run(1.6)
    after = capture(board)
    (gap,) = (event for event in after.events if event.kind == "gap")
    assert (gap.t_ms, gap.duration_ms) == pytest.approx((10_000, 1000), abs=500)
    assert any("no LSM6DSL answers" in note for note in after.notes)
    assert np.isfinite(after.samples[-20:]).all()
    assert_replays(after)
    assert_ctrl_c_gets_in_and_nothing_allocates(board)
