import pytest

from microbeat.build.compiler import compile_source
from microbeat.build.variants import derive

SOURCE = '''"""A module."""
import micropython
from micropython import const

TYPE_CHECKING = const(False)
if TYPE_CHECKING:
    from viper import ptr32

_ONE = const(1)


@micropython.viper
def halve(s: ptr32, other: object) -> int:
    """Every way to load a word."""
    alias = s
    cast = ptr32(other)
    s[0] >>= _ONE
    s[1] //= 2
    s[2] %= 5
    s[3] += s[3] >> 1
    return (alias[4] >> 1) + (cast[4] >> 1) + (ptr32(other)[4] >> 1)


def swap(pair: list[int]) -> None:
    pair[0], pair[1] = pair[1], pair[0]


def fail() -> None:
    raise KeyError
'''

RUN = """
import array, micropython, sample
words = array.array("i", [-6] * 5)
print(sample.halve(words, words), list(words))
pair = [1, 2]
micropython.heap_lock()
sample.swap(pair)
micropython.heap_unlock()
"""
BOARD_ANSWER = "-9 [-3, -3, 4, -9, -6]\n"


def run(runtime, folder):
    runtime.install({"sample.mpy": compile_source(derive(SOURCE, folder), "s.py", runtime.arch)})
    return runtime.exec(f"import sys\nsys.modules.pop('sample', 0)\n{RUN}").text


def test_the_64_bit_variant_loads_words_as_a_board_does(unix):
    if unix.arch != "x64":
        pytest.skip("this Unix port has no viper")
    assert run(unix, "viper64") == BOARD_ANSWER
    assert run(unix, "viper") != BOARD_ANSWER


def test_the_bytecode_variant_computes_as_a_board_does(wasm):
    assert run(wasm, "bytecode") == BOARD_ANSWER


def test_that_is_what_a_board_computes(pico):
    assert run(pico, "viper") == BOARD_ANSWER


@pytest.mark.parametrize("folder", ["viper", "viper64", "bytecode"])
def test_only_code_is_left_and_on_its_own_lines(folder):
    derived = derive(SOURCE, folder)
    assert not any(word in derived for word in ("import", "TYPE_CHECKING", "list[", "Every"))
    assert derived.splitlines().index("    raise KeyError") == len(SOURCE.splitlines()) - 1
