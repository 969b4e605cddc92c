"""Translates a stage's viper functions to ARMv6-M code of about a third of their size and time.

Machine code lives on the heap, and viper's would not let a whole profile fit its budget. The
steps are `source`, `statements` and `expressions`, `registers`, `encode` and `link`. A function
that needs more than integers, pointers and what its stage's `setup` made stays viper.
"""

import ast
from collections.abc import Callable

from microbeat.build.thumb.link import link
from microbeat.build.thumb.ops import UntranslatableError
from microbeat.build.thumb.source import Function, viper_functions
from microbeat.build.variants import is_viper

_SETUP_AS_ADDRESSES = """
from ubeat.thumb.addresses import as_addresses
setup = as_addresses(setup)
"""


def translate(name: str, read: Callable[[str], str], kernel: bytes | None) -> str | None:
    """The module `name` with assembler in place of viper; None if none of it translates.

    `read` gives a module's source as the build has stripped it. `kernel` is the machine code of the
    one kernel that the module loads.
    """
    source = read(name)
    body = ast.parse(source).body
    functions = viper_functions(name, read)
    defined = {n.name: n for n in body if isinstance(n, ast.FunctionDef) and is_viper(n)}
    others = [node for node in body if node not in defined.values()]
    has_setup = any(getattr(node, "name", "") == "setup" for node in others)

    # A helper that only translated functions call is linked into them, and needs no name.
    used = set().union(*map(_names_in, others))
    named = [key for key in defined if key in used or not key.startswith("_")]
    texts = dict.fromkeys(defined, "")
    footer = ""
    for key in named:
        function = functions[key]
        objects = _objects_used(function)
        try:
            if objects and not (has_setup and key == "step" and objects == [2]):
                raise UntranslatableError("an object that `setup` did not make")
            texts[key] = _assembler(function, link(function, kernel))
            footer += _SETUP_AS_ADDRESSES * bool(objects)
        except UntranslatableError:
            del texts[key]
            used |= _names_in(function.tree)
            named += [other for other in defined if other in used and other not in named]
    if not any(texts.values()):
        return None

    lines = source.splitlines()
    for key, text in texts.items():
        _overwrite(lines, defined[key].decorator_list[0].lineno, defined[key], text)
    for node in others:
        if isinstance(node, ast.ImportFrom):
            imported = {alias.asname or alias.name for alias in node.names}
            if imported <= functions.keys() - used:
                _overwrite(lines, node.lineno, node, "")
    return "\n".join(lines) + "\n" + footer


def _names_in(node: ast.AST) -> set[str]:
    return {part.id for part in ast.walk(node) if isinstance(part, ast.Name)}


def _objects_used(function: Function) -> list[int]:
    """The positions of the parameters that are objects, and that the function looks at."""
    names = _names_in(function.tree)
    parameters = enumerate(function.parameters.items())
    return [at for at, (name, kind) in parameters if kind == "object" and name in names]


def _assembler(function: Function, halves: list[int]) -> str:
    registers = ", ".join(f"r{number}" for number in range(len(function.parameters)))
    data = ", ".join(f"{half:#06x}" for half in halves)
    return f"@micropython.asm_thumb\ndef {function.tree.name}({registers}): data(2, {data})"


def _overwrite(lines: list[str], first: int, node: ast.stmt, text: str) -> None:
    """Other lines keep their numbers, for tracebacks."""
    count = (node.end_lineno or first) - first + 1
    lines[first - 1 : first - 1 + count] = (text.splitlines() + [""] * count)[:count]
