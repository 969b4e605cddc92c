import numpy as np
import pytest

from microbeat.design import design
from microbeat.errors import InputError, TargetError
from microbeat.parity import ParityError, assert_parity
from microbeat.simulate import simulate
from tests.parity.device_copy import plant, use_copy

RATE_HZ = 250


@pytest.fixture
def package(monkeypatch, tmp_path):
    return use_copy(monkeypatch, tmp_path)


@pytest.fixture(scope="module")
def ecg():
    return simulate("ecg", seconds=10, rate_hz=RATE_HZ).samples


def mismatch(samples, profile="ecg"):
    with pytest.raises(ParityError) as caught:
        assert_parity(samples, RATE_HZ, profile)
    return caught.value.mismatch


def test_one_wrong_bit_is_traced_to_its_stage_and_sample(package, ecg):
    ecg = ecg.copy()
    hop = design("ecg", RATE_HZ, 1).hop
    ecg[30 * hop] = 123456
    plant(package, "bandpass", "if m[5] == 123456:\n m[s[_SINK]] ^= 1")
    found = mismatch(ecg)
    assert (found.stage, found.sample, found.expected ^ found.got) == ("bandpass", 30 * hop, 1)
    assert f"sample {30 * hop} " in str(found)
    assert f"has {found.expected}, the target {found.got}" in str(found)


def test_a_wrong_flag_is_named(package, ecg):
    plant(package, "repair", "m[0] |= 4")
    assert "FLAGS" in mismatch(ecg).place


def test_a_lost_event_is_found_though_the_bus_is_right(package, ecg):
    path = package / "runner.py"
    path.write_text(path.read_text().replace("self._events.extend(record)", "pass"))
    assert "the target nothing" in str(mismatch(ecg))


def test_a_wrong_frame_sum_is_found(package):
    path = package / "frame_sums.py"
    path.write_text(path.read_text().replace("change = 0", "change = 1"))
    found = mismatch(np.zeros((5, 4, 4), np.uint8), "speckle")
    assert (found.stage, found.sample, found.expected, found.got) == ("camera", 0, 0, 1)


def test_heap_lock_sees_a_value_beyond_31_bits(package, ecg, wasm):
    plant(package, "bandpass", "m[0] += (s[_CHANNELS] << 30) >> 31")
    assert_parity(ecg, RATE_HZ, "ecg", "bytecode")
    with pytest.raises(TargetError, match="MemoryError"):
        assert_parity(ecg, RATE_HZ, "ecg", "bytecode", heap_lock=True)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"target": "host"}, "the reference itself"),
        ({"target": "picco"}, "unknown target 'picco'"),
        ({"blocks": [0]}, "at least one frame"),
        ({"blocks": []}, "at least one frame"),
    ],
)
def test_mistakes_are_named(ecg, options, cause):
    with pytest.raises(InputError, match=cause):
        assert_parity(ecg, RATE_HZ, "ecg", **options)
