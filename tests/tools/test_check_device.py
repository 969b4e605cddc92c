import pytest

from tools import check_device

HEAD = "import micropython\nfrom micropython import const\n_AT = const(2)\n"
VIPER = HEAD + "@micropython.viper\ndef f(s: ptr32, b: ptr8, h: ptr16, i: int):\n    "


def test_the_device_source_is_clean(capsys):
    assert check_device.main() == 0, capsys.readouterr().out


@pytest.mark.parametrize(
    ("source", "complaint"),
    [
        ("x = 0.5", "a float"),
        ("x = float(1)", "a float"),
        ("def f(a):\n    return a / 2", "true division"),
        ("def f(a):\n    a /= 2", "true division"),
        ("def f(a):\n    return 2**a", "variable power"),
        ("x = 2**-1", "negative power"),
        ("import math", "import"),
        ("from microbeat.plan import Plan", "import"),
        ("def f(:", "invalid syntax"),
        (VIPER + "s[0] = -i", "miscompile"),
        (VIPER + "s[0] = ~i", "miscompile"),
        (VIPER + "s[i] = 1", "bare index"),
        (VIPER + "s[int(i)] = 1", "bare index"),
        (VIPER + "i = h[i]", "bare index"),
        (VIPER + "p = ptr32(b)\n    p[i] += 1", "bare index"),
        (VIPER + "p = s\n    i = p[i]", "bare index"),
        (VIPER + "i = ptr32(b)[i]", "bare index"),
        (VIPER + "s[-1] = 1", "negative index"),
        (VIPER + "i = int(uint(i) >> 1)", "uint"),
        (VIPER + "s[0] = not i", "does not compile"),
        (HEAD + "@micropython.viper\ndef f(i: int) -> None:\n    pass", "does not compile"),
    ],
)
def test_a_bad_snippet_is_refused(source, complaint):
    (problem,) = check_device.check(source, "ubeat/stages/bad.py")
    assert problem.startswith("ubeat/stages/bad.py")
    assert complaint in problem


def test_a_finding_has_its_line():
    source = '"""Two\nlines."""\n\n\nx = [\n    1,\n]\ny = 1 / 2\n'
    assert check_device.check(source, "x.py")[0].startswith("x.py:8:")


def test_the_safe_forms_pass():
    source = VIPER + "s[i + 0] = (0 - i) // 2 + (i ^ -1) - _AT + -_AT + s[_AT] + b[i]"
    assert check_device.check(source, "ubeat/stages/good.py") == []
