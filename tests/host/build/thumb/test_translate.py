"""The translator from viper to ARMv6-M, against Python's own meaning of the source."""

import numpy as np
import pytest

from microbeat.build.compiler import compile_source
from microbeat.build.thumb import translate
from microbeat.build.thumb.mpy import assembler_in
from tests.device.thumb.cortex_m0 import Function
from tests.host.build.thumb.programs import WORDS, Memory, in_python, program

VIPER = "@micropython.viper\n"


def translated(source):
    return translate("ubeat.viper.test", lambda _: source, None)


def on_unicorn(source):
    (code,) = assembler_in(compile_source(translated(source), "test.py", "armv6m"))
    return Function(code)


@pytest.mark.parametrize("seed", range(30))
def test_a_random_program_computes_what_python_does(seed):
    source = program(seed)
    compiled, interpreted = on_unicorn(source), in_python(source)
    random = np.random.default_rng(seed)
    for bits in (2, 9, 31):
        arrays = [random.integers(-(2**bits), 2**bits, WORDS).astype(t) for t in ("i4", "u2", "u1")]
        memories = [Memory(array) for array in arrays]
        argument = int(random.integers(-(2**bits), 2**bits))
        assert compiled(*arrays, argument) == interpreted(*memories, argument), source
        assert [array.tolist() for array in arrays] == memories, source


def test_division_rounds_down_over_the_whole_range():
    divide = on_unicorn(f"{VIPER}def f(a: int, b: int) -> int:\n return a // b")
    remainder = on_unicorn(f"{VIPER}def f(a: int, b: int) -> int:\n return a % b")
    sizes = [1, 2, 3, 15, 16, 17, 1000, 2**27, 2**30 - 1, 2**30, 2**31 - 1]
    for a in [0, *sizes, *(-size for size in sizes)]:
        for b in [*sizes, -1, -7]:
            assert (divide(a, b), remainder(a, b)) == divmod(a, b)
    assert divide(5, 0) == 0, "a board must not hang"


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("a = 3 << a\n return a", 96),
        ("_seven()\n return a", 5),
        ("if a > 9:\n  return 1", 0),
        ("while True:\n  a += a\n  if a > 99:\n   return a", 160),
    ],
)
def test_corner_cases(body, wanted):
    source = f"{VIPER}def _seven() -> int:\n return 7\n{VIPER}def f(a: int) -> int:\n {body}"
    assert on_unicorn(source)(5) == wanted


@pytest.mark.parametrize(
    "function",
    [
        "def f(a: int) -> int:\n return int(LIMIT)",
        "def f(a: int):\n print(a)",
        "def f(a: int):\n for i in range(a):\n  pass",
        "def f(a: uint) -> int:\n return int(a >> 1)",
        "def f(a: int) -> int:\n return int(uint(a) >> 1)",
        "def f(a: int):\n return a",
        "def f(a: int) -> bool:\n return a > 1",
        "def f(a: int, b: int, c: int, d: int, e: int):\n pass",
        "def f(items: object):\n p = ptr8(items[0])",
        "def step(s: ptr32, m: ptr32, extra: object):\n s[0] = int(extra[0])",
        "def step(s: ptr32, m: ptr32, extra: object):\n extra(s)",
    ],
)
def test_what_needs_more_than_integers_stays_viper(function):
    assert translated(f"def setup(s):\n pass\n{VIPER}{function}\n") is None


def test_a_function_that_stays_viper_calls_its_translated_helper(pico):
    source = (
        f"{VIPER}def _third(p: ptr32, i: int) -> int:\n return p[i + 0] // 3\n"
        f"{VIPER}def f(p: ptr32, items: object) -> int:\n return int(_third(p, int(len(items))))\n"
    )
    text = translated(source)
    assert (text.count("micropython.asm_thumb"), text.count("micropython.viper")) == (1, 1)
    pico.install({"mixed.mpy": compile_source(text, "mixed.py", "armv6m")})
    reply = pico.exec("import array, mixed\nprint(mixed.f(array.array('i', [0, -10]), [0]))")
    assert reply.text.strip() == "-4"
