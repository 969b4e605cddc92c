import threading

import numpy as np
import pytest

from microbeat import runtimes, targets
from microbeat.board import connect, run
from microbeat.design import design
from microbeat.emulate.pico import VirtualPico
from microbeat.emulate.server import Server
from microbeat.errors import InputError, MicrobeatError
from microbeat.parity import assert_parity
from microbeat.simulate import simulate

RATE_HZ = 25


@pytest.fixture(scope="module")
def counts():
    return simulate("breath", seconds=600, rate_hz=RATE_HZ).samples


@pytest.fixture(scope="module")
def plan():
    return design("breath", RATE_HZ, 1)


def test_it_streams_in_chunks_and_reports_progress(unix, plan, counts, monkeypatch):
    monkeypatch.setattr(unix, "chunk_bytes", 4096)
    shares = []
    records = targets.run(plan, counts, "micropython", progress=shares.append)
    assert len(records) > 600
    assert np.array_equal(records, targets.run(plan, counts, "host"))
    assert len(shares) >= counts.nbytes // 4096
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_micropython_is_webassembly_where_there_is_no_wheel(wasm, monkeypatch):
    monkeypatch.setattr(runtimes.Unix, "installed", staticmethod(lambda: False))
    with targets.open_target("micropython") as target:
        assert target.runtime is wasm


@pytest.mark.parametrize("name", ["bytecode", "ulab"])
def test_each_webassembly_target_uses_its_own_back_end(wasm, name):
    with targets.open_target(name) as target:
        target.load([], ["correlate"])
        wasm.exec("from ubeat import backend\nbackend.load('correlate')")
        assert target.backends_used()["correlate"] == name


def test_the_wrong_number_of_channels_is_refused(plan):
    with pytest.raises(InputError, match="takes 1 channels"):
        targets.run(plan, np.zeros((9, 2), np.int32), "micropython")


def test_a_port_that_is_not_there_gets_one_line(plan, counts, tmp_path):
    with pytest.raises(MicrobeatError, match=r"^[^\n]*ttyGone[^\n]*$"):
        targets.run(plan, counts, str(tmp_path / "ttyGone"))


@pytest.fixture
def port(pico):
    """A second emulated Pico, reached only as a board is: through its USB serial port."""
    finished = threading.Event()
    with Server(VirtualPico()) as server:
        thread = threading.Thread(target=server.serve, args=[finished.is_set])
        thread.start()
        yield server.usb_url
        finished.set()
        thread.join()


def test_a_board_is_checked_without_touching_its_files(port, counts):
    with connect(port) as board:
        run(board, "with open('ubeat.py', 'w') as file: file.write('mine')")
    assert_parity(counts[: 3 * RATE_HZ], RATE_HZ, "breath", port, heap_lock=True)
    with connect(port) as board:
        listing = run(board, "import os\nprint(os.listdir('/'), open('ubeat.py').read())")
    assert listing == "['ubeat.py'] mine\n"
