import pytest

from microbeat.declarations.names import device_sources
from microbeat.parity import checks, storage
from microbeat.parity.compare import compare
from microbeat.parity.vector import Vector
from microbeat.targets import machine_code

STAGES = [name for name, path in device_sources().items() if "\ndef step(" in path.read_text()]


@pytest.mark.parametrize("name", STAGES)
def test_every_stage_compiles(name):
    assert machine_code.stage(name).step.address


def test_every_word_of_every_vector_is_equal():
    vectors = [v for v in map(storage.load, checks.vector_paths()) if isinstance(v, Vector)]
    assert vectors
    assert [compare(vector, "native") for vector in vectors] == [None] * len(vectors)


def test_cached_code_is_used_unless_it_is_damaged(monkeypatch, tmp_path):
    monkeypatch.setenv("MICROBEAT_CACHE", str(tmp_path))
    built = []

    def assembly():
        built.append(True)
        return "define i32 @entry() { ret i32 7 }"

    for _ in range(2):
        assert machine_code.compiled("seven", assembly).address
    assert len(built) == 1
    (path,) = tmp_path.glob("native/*")
    path.write_bytes(path.read_bytes()[:-9])
    assert machine_code.compiled("seven", assembly).address
    assert len(built) == 2
