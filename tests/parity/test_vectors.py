import numpy as np
import pytest

from microbeat import paths
from microbeat.parity import checks, storage
from microbeat.parity.compare import compare, compare_camera
from microbeat.parity.vector import CameraVector, Vector
from microbeat.profiles import load_profile, profile_names
from microbeat.targets import Target
from tests.parity.corpus import STAGES, may_lock

NAMES = sorted(path.stem for path in paths.VECTORS.glob("*.json"))
STALE = "run `python tools/make_vectors.py`"


def load(name):
    return storage.load(paths.VECTORS / f"{name}.json")


def assert_equal(vector, target):
    if isinstance(vector, CameraVector):
        mismatch = compare_camera(vector, target, heap_lock=True)
    else:
        mismatch = compare(vector, target, blocks=checks.BLOCKS, heap_lock=may_lock(target))
    assert mismatch is None, str(mismatch)


@pytest.mark.parametrize("name", NAMES)
def test_the_vector_is_current(name):
    assert checks.run(load(name), None) is None, STALE


@pytest.mark.parametrize("name", profile_names())
def test_each_profile_has_a_vector_on_which_it_locks(name):
    vector, profile = load(name), load_profile(name)
    assert vector.profile.stages == profile.stages, STALE
    kinds = vector.records[:, 0]
    for key, kind in (("beats", 1), ("breaths", 2)):
        if key in profile.stages[-1]:
            assert (kinds == kind).sum() >= 2, f"too few {key}"


def test_the_vectors_cover_every_stage():
    vectors = [vector for vector in map(load, NAMES) if isinstance(vector, Vector)]
    streams = [stream for vector in vectors for stream in vector.streams]
    assert {stream.stage for stream in streams if np.any(stream.hops)} == STAGES, STALE


@pytest.mark.parametrize("name", NAMES)
def test_a_vector_survives_saving(name, tmp_path):
    text = storage.dumps(load(name), "")
    (tmp_path / "copy.json").write_text(text, encoding="utf-8")
    assert storage.dumps(storage.load(tmp_path / "copy.json"), "") == text


@pytest.mark.parametrize("name", NAMES)
def test_the_target_equals_the_vector_without_allocating(target, name):
    assert_equal(load(name), target)


@pytest.mark.thorough
@pytest.mark.parametrize("name", NAMES)
def test_viper_from_mpy_cross_gives_the_same(pico, name):
    """Boards without Thumb get viper."""
    assert_equal(load(name), Target(pico, backend="viper"))


@pytest.mark.thorough
@pytest.mark.parametrize("name", NAMES)
def test_the_picos_own_compiler_gives_the_same(pico, name):
    assert_equal(load(name), Target(pico, source=True))
