"""Checks the device source: integers only, none of viper's known miscompiles, and it compiles.

python tools/check_device.py
"""

import ast
import sys
from collections.abc import Iterator

from microbeat import paths
from microbeat.build.compiler import compile_source
from microbeat.build.variants import derive, is_viper, pointer_kind, pointers_in
from microbeat.errors import TargetError

THUMB = ("armv6m", "armv7emsp")
OTHER_BOARDS = ("xtensawin", "rv32imc")
_FORBIDDEN_MODULES = ("math", "cmath", "microbeat", "numpy")
_FLOAT = "a float"

Finding = tuple[int, str]


def check(source: str, path: str) -> list[str]:
    """What is wrong with one module, a line for each. `path` is as in "ubeat/stages/x.py"."""
    try:
        tree = ast.parse(source)
    except SyntaxError as error:
        return [f"{path}:{error.lineno}: {error.msg}"]
    constants = _constant_names(tree)
    findings = [*_anywhere(ast.parse(derive(source, "viper")), constants)]
    # ulab's results are floats, whose exactness has tests of its own. A user's sensor may give any.
    if "/with_ulab/" in path or path.endswith("/polled.py"):
        findings = [finding for finding in findings if finding[1] != _FLOAT]
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef) and is_viper(node):
            findings += _in_viper(node, constants)
    problems = [f"{path}:{line}: {what}" for line, what in sorted(set(findings))]
    return problems or _compile_errors(source, path)


def _constant_names(tree: ast.Module) -> set[str]:
    names = set()
    for node in tree.body:
        match node:
            case ast.Assign([ast.Name(name)], ast.Call(ast.Name("const"))):
                names.add(name)
    return names


def _is_constant(node: ast.expr, constants: set[str]) -> bool:
    return all(n.id in constants for n in ast.walk(node) if isinstance(n, ast.Name))


def _anywhere(tree: ast.Module, constants: set[str]) -> Iterator[Finding]:
    for node in ast.walk(tree):
        match node:
            case ast.Constant(float() | complex()) | ast.Name("float"):
                yield node.lineno, _FLOAT
            case ast.BinOp(op=ast.Div()) | ast.AugAssign(op=ast.Div()):
                yield node.lineno, "true division; use //"
            case ast.BinOp(op=ast.Pow(), right=power) | ast.AugAssign(op=ast.Pow(), value=power):
                if not _is_constant(power, constants):
                    yield node.lineno, "a variable power, which may be a float"
                elif isinstance(power, ast.UnaryOp):
                    yield node.lineno, "a negative power, which is a float"
            case ast.Import([*names]):
                if any(alias.name.split(".")[0] in _FORBIDDEN_MODULES for alias in names):
                    yield node.lineno, "an import of floats or of the host's code"
            case ast.ImportFrom(str(module)) if module.split(".")[0] in _FORBIDDEN_MODULES:
                yield node.lineno, "an import of floats or of the host's code"


def _in_viper(function: ast.FunctionDef, constants: set[str]) -> Iterator[Finding]:
    pointers = pointers_in(function)
    for node in ast.walk(function):
        match node:
            case ast.UnaryOp(ast.USub() | ast.Invert(), value):
                if not _is_constant(value, constants):
                    yield node.lineno, "1.23 to 1.28 miscompile -x and ~x; use 0 - x or x ^ -1"
            case ast.Subscript(base, index) if kind := pointer_kind(base, pointers):
                if kind != "ptr8" and _is_bare(index) and not _is_constant(index, constants):
                    yield node.lineno, "1.26 and 1.27 corrupt a bare index; use i + 0"
                elif isinstance(index, ast.UnaryOp):
                    yield node.lineno, "a negative index means something else in bytecode"
            case ast.Name("uint" | "ptr"):
                yield node.lineno, "uint and ptr have no meaning in bytecode"


def _is_bare(index: ast.expr) -> bool:
    """Viper's `int(i)` emits no code, so it leaves `i` as bare as it was."""
    match index:
        case ast.Call(ast.Name("int"), [inner]):
            return _is_bare(inner)
    return isinstance(index, ast.Name)


def _compile_errors(source: str, path: str) -> list[str]:
    """The source as it stands, for an install without the build; then what the build derives."""
    jobs: list[tuple[str, str | None]] = [(source, arch) for arch in THUMB]
    jobs.append((derive(source, "viper"), THUMB[0]))
    if "micropython.asm_thumb" not in source:
        jobs += [(source, arch) for arch in OTHER_BOARDS]
        jobs += [(derive(source, "viper64"), "x64"), (derive(source, "bytecode"), None)]
    try:
        for text, arch in jobs:
            compile_source(text, path, arch)
    except TargetError as error:
        return [str(error)]
    return []


def main() -> int:
    package = paths.DEVICE_PACKAGE
    files = sorted(package.rglob("*.py"))
    problems = [
        problem
        for file in files
        for problem in check(file.read_text("utf-8"), file.relative_to(package.parent).as_posix())
    ]
    print(*problems, f"{len(files)} files, {len(problems)} problems", sep="\n")
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
