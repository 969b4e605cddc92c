"""The declarations as the function with which a board checks a plan: ubeat/plan_check.py."""

import ast
import copy
from collections.abc import Iterable
from typing import Any

from microbeat.declarations import Declaration
from microbeat.declarations.expressions import Expression, parsed, value_of
from microbeat.declarations.names import stored_name
from microbeat.design.proof import SIGNALS


class _Layout(ast.NodeTransformer):
    """Rewrites a stage's expressions in terms of `p`, its parameters, and `room`."""

    def __init__(self, declared: Declaration) -> None:
        self._declared = declared

    def text(self, expression: Expression) -> str:
        return ast.unparse(self.visit(copy.deepcopy(parsed(str(expression)))))

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.BinOp | ast.Name):
            try:
                value = value_of(ast.unparse(node), self._declared.constants)
            except NameError:
                pass
            else:
                if isinstance(value, int):
                    return ast.Constant(value)
        return super().visit(node)

    def visit_Name(self, node: ast.Name) -> ast.expr:
        if node.id in self._declared.parameters:
            return parsed(f"p[{self._declared.constants[node.id.upper()]}]")
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.expr:
        name = ast.unparse(node.value)
        if node.attr not in ("words", "rows"):
            raise ValueError(f"{self._declared.name}: a board cannot know {name}.{node.attr}")
        entry = self._declared.parameters[name]
        at, width = self._declared.constants[name.upper()], self.width(name)
        call = f"room({{}}, {width})"
        if node.attr == "words" and width > 0:
            call = f"({self._declared.constants['TABLE_ROWS']} + {width} * {call})"
        if "count" in entry:
            return parsed(f"sum({call.format('at')} for at in p[{at}:] if at)")
        call = call.format(f"p[{at}]")
        return parsed(f"p[{at}] and {call}" if entry.get("optional") else call)

    def width(self, name: str) -> int:
        """Of a table's rows; 0 for a signal, and -1 for a table with one long row."""
        entry = self._declared.parameters[name]
        carries = entry.get("reads") or entry["writes"]
        row = carries if isinstance(carries, str) else carries[0]
        words = {} if row in SIGNALS else self._declared.rows[row]
        return -1 if any(word.get("rest") for word in words.values()) else len(words)


def _stream_bits(declared: Declaration) -> int:
    """A bit for each parameter that is an address on the bus."""
    return sum(
        1 << declared.constants[name.upper()] + k
        for name, entry in declared.parameters.items()
        if "reads" in entry or "writes" in entry
        for k in range(value_of(entry.get("count", 1), declared.constants))
    )


def _branch(declared: Declaration) -> str:
    layout = _Layout(declared)
    counts = [entry.get("count", 1) for entry in declared.parameters.values()]
    count = " + ".join([str(len(counts) - 1), f"({counts[-1]})"])
    if any(each != 1 for each in counts[:-1]):
        count = " + ".join(f"({each})" for each in counts)
    fixed = 0
    varying: list[str] = []
    for group in declared.state:
        size = " + ".join(f"({entry.get('words', 1)})" for entry in group.members.values())
        words = layout.text(size if group.each == 1 else f"({group.each}) * ({size})")
        if words.isdigit():
            fixed += int(words)
        else:
            varying.append(words)
    conditions = []
    for name, entry in declared.parameters.items():
        if "reads" in entry or "writes" in entry:
            size = "rows" if layout.width(name) > 0 and "words" not in entry else "words"
            condition = f"{name}.{size} {'==' if 'words' in entry else '>='} ({entry.get(size, 1)})"
            if not entry.get("optional"):
                conditions.append(condition)
            elif size in entry:
                conditions.append(f"(not {name} or {condition})")
            else:
                conditions.append(f"{name}.{size} >= 0")
    conditions += [f"({each})" for each in declared.sections.get("requires", [])]
    parts = [
        layout.text(declared.sink),
        str(layout.width(declared.sink)),
        layout.text(count),
        " + ".join([str(fixed)] * bool(fixed or not varying) + [f"({each})" for each in varying]),
        layout.text(" and ".join(conditions)),
        str(_stream_bits(declared)),
        str(int(declared.keeps_sink)),
    ]
    answer = ast.unparse(parsed(", ".join(parts)))
    return f'    if name == b"{stored_name(declared.name)}":\n        return {answer}\n'


def layout_function(declarations: Iterable[Declaration]) -> str:
    steps = (d for d in declarations if any("writes" in each for each in d.parameters.values()))
    return (
        "# fmt: off\n"
        'def _layout(name: bytes, p: "Sequence[int]", hop_words: int, room: "Room") -> "Any":\n'
        '    """The sink, its width, the words of parameters and of state, if all fits, a bit for\n'
        '    each address among the parameters, and if the sink is kept."""\n'
        + "".join(map(_branch, steps))
        + "    return None\n# fmt: on\n"
    )
