"""The whole path on the emulated Pico's stock firmware: mpremote, flash, power cycle, UART0.

Starting a program costs the emulator many seconds, so each story is told in one go.
"""

import io
import threading
from contextlib import contextmanager

import numpy as np
import pytest

from microbeat import process
from microbeat.board import connect, probe
from microbeat.cli import main
from microbeat.emulate.pico import VirtualPico
from microbeat.emulate.server import Server
from microbeat.errors import MissingRuntimeError
from microbeat.link.capture import read_capture
from microbeat.link.decoder import Decoder
from microbeat.simulate import simulate
from tests.device.firmware.rig import assert_replays

pytestmark = pytest.mark.emulator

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


def test_a_board_left_in_mid_transfer_lets_the_next_flash_in(board):
    board.type(b"\r\x01\x05A\x01_pieces.append(_d(b'AAAA")
    board.run_until(lambda: b"R\x01" in board.usb, 5)
    with served(board) as port, connect(port, patience_s=300) as transport:
        found = probe(transport)
    assert (found.arch, found.bytecode, found.ulab) == ("armv6m", (6, 3), False)


def test_an_ecg_through_the_adc(board, capsys, tmp_path):
    samples = simulate("ecg", seconds=20, rate_hz=250, heart_rate=90).samples
    board.attach("adc", samples, 250)
    flash_and_power_cycle(board, "--sensor adc --profile ecg --raw --watchdog 2", capsys)
    board.stall_usb(True)
    board.run(4)
    board.stall_usb(False)
    board.run(1.5)
    assert_equal_to_the_reference(board, samples, 250, "ecg", intervals=4)

    usb = Decoder()
    usb.feed(bytes(board.usb))
    assert usb.lost == usb.header.dropped > 0
    assert usb.damaged == 0

    (tmp_path / "uart.txt").write_bytes(board.uart)
    assert main(["run", str(tmp_path / "uart.txt")]) == 0
    events = len(capture(board).events)
    assert f"gives {events} of the board's {events} events exactly" in capsys.readouterr().err

    assert_ctrl_c_gets_in_and_nothing_allocates(board)
    board.usb.clear()
    board.run(3)
    assert not board.usb, "the watchdog has reset the board at its prompt"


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
