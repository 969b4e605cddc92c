"""The one-token faults that can be planted in a device module."""

import ast
import io
import re
import tokenize
import zlib
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

_PAIRS = [
    ("<", "<="),
    (">", ">="),
    ("==", "!="),
    (">>", "<<"),
    (">>=", "<<="),
    ("+", "-"),
    ("+=", "-="),
    ("&", "|"),
    ("&=", "|="),
    ("and", "or"),
]
_SWAPS = dict(_PAIRS) | {b: a for a, b in _PAIRS} | {"*": "+", "//": "%", "%": "//", "^": "|"}


class Mutant(NamedTuple):
    line: int
    column: int
    before: str
    after: str
    """The line with its fault, as `before` is the line without it; neither is indented."""
    source: str

    def rank(self, seed: int) -> int:
        """A random order that edits to other lines leave alone."""
        return zlib.crc32(f"{self.after} {seed}".encode()) * 2654435761 % 2**32


def mutants(source: str) -> Iterator[Mutant]:
    """In functions: each operator swapped, each number raised by one, each named index moved on."""
    lines = source.splitlines(keepends=True)
    eligible = _body_lines(ast.parse(source))
    next_constant = dict(pairwise(re.findall(r"^(\w+) = const\(", source, re.MULTILINE)))
    zeros = {"0", *re.findall(r"^(\w+) = const\(0\)", source, re.MULTILINE)}
    tokens = list(tokenize.generate_tokens(io.StringIO(source).readline))
    for token, following in pairwise(tokens):
        (row, start), (_, end) = token.start, token.end
        if token.type == tokenize.NUMBER:
            fault = str(int(token.string, 0) + 1)
        elif token.string in _SWAPS and not (token.string == "+" and following.string in zeros):
            fault = _SWAPS[token.string]
        elif token.string in next_constant and following.string == "]":
            fault = next_constant[token.string]
        else:
            continue
        if row in eligible:
            line = lines[row - 1][:start] + fault + lines[row - 1][end:]
            changed = "".join([*lines[: row - 1], line, *lines[row:]])
            yield Mutant(row, start, lines[row - 1].strip(), line.strip(), changed)


def only_moves_a_limit(mutant: Mutant) -> bool:
    """Where a comparison picks a minimum, a maximum or a magnitude, a tie gives the same anyway."""
    if mutant.before.replace("=", "") != mutant.after.replace("=", ""):
        return False
    for node in ast.walk(ast.parse(mutant.source)):
        match node:
            case ast.If(ast.Compare(left, [_], [right]) as test, [ast.Assign([name], new)], []):
                results = [name, new]
            case ast.IfExp(ast.Compare(left, [_], [right]) as test, chosen, other):
                results = [chosen, other]
            case _:
                continue
        between = range(left.end_col_offset or 0, right.col_offset)
        if test.lineno == mutant.line and mutant.column in between:
            a, b = ast.unparse(left), ast.unparse(right)
            return set(map(ast.unparse, results)) in ({a, b}, {a, f"0 - {a}"} if b == "0" else {})
    return False


def _body_lines(tree: ast.Module) -> set[int]:
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    return {n for f in functions for n in range(f.body[0].lineno, (f.end_lineno or 0) + 1)}
