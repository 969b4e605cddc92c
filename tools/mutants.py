"""The one-token faults that can be planted in a device module."""

import ast
import io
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
    before: str
    after: str
    """The line with its fault, as `before` is the line without it; neither is indented."""
    source: str

    def rank(self, seed: int) -> int:
        """A random order that edits to other lines leave alone."""
        return zlib.crc32(f"{self.after} {seed}".encode()) * 2654435761 % 2**32


def mutants(source: str) -> Iterator[Mutant]:
    """Every swapped operator and every number raised by one, in the bodies of functions."""
    lines = source.splitlines(keepends=True)
    eligible = _body_lines(ast.parse(source))
    tokens = list(tokenize.generate_tokens(io.StringIO(source).readline))
    for token, following in pairwise(tokens):
        (row, start), (_, end) = token.start, token.end
        if token.type == tokenize.NUMBER:
            fault = str(int(token.string, 0) + 1)
        elif token.string in _SWAPS and (token.string, following.string) != ("+", "0"):
            fault = _SWAPS[token.string]
        else:
            continue
        if row in eligible:
            line = lines[row - 1][:start] + fault + lines[row - 1][end:]
            changed = "".join([*lines[: row - 1], line, *lines[row:]])
            yield Mutant(row, lines[row - 1].strip(), line.strip(), changed)


def only_moves_a_limit(mutant: Mutant) -> bool:
    """In `if a > b: a = b` and in `if a < 0: a = 0 - a`, equality gives the same either way."""
    if mutant.before.replace("=", "") != mutant.after.replace("=", ""):
        return False
    for node in ast.walk(ast.parse(mutant.source)):
        match node:
            case ast.If(ast.Compare(left, [_], [right]), [ast.Assign() as only], []):
                a, b = ast.unparse(left), ast.unparse(right)
                same = [f"{a} = {b}", f"{b} = {a}", *[f"{a} = 0 - {a}"] * (b == "0")]
                if node.lineno == mutant.line and ast.unparse(only) in same:
                    return True
    return False


def _body_lines(tree: ast.Module) -> set[int]:
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    return {n for f in functions for n in range(f.body[0].lineno, (f.end_lineno or 0) + 1)}
