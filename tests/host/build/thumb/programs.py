"""Random programs in the viper subset, and what they must compute on 32 bits."""

import ast
import random

WORDS = 128
_CONSTANTS = [0, 1, 2, 3, 7, 8, 31, 32, 100, 255, 256, 257, 1023, 4096, 10**6, 2**30 - 1, 0x1234567]
_TESTS = ["<", "<=", "==", "!=", ">", ">="]


class _Writer:
    def __init__(self, chance, parameters, callees):
        self.chance, self.callees = chance, callees
        self.variables = [*parameters, *(f"v{k}" for k in range(chance.choice([1, 3, 10])))]
        self.lines = [f" {name} = {self.constant()}" for name in self.variables[len(parameters) :]]
        self.lines.append(" at = 3")

    def constant(self):
        return f"({self.chance.choice(['', '', '-'])}{self.chance.choice(_CONSTANTS)})"

    def item(self, depth):
        offset = self.chance.choice([0, 1, 5, 31, 32, 40, 64])
        index = self.chance.choice(["", "at +", "at +", "3 + at - 2 +", "({} & 31) +"])
        index = index.format(self.expression(depth - 1)) if "{" in index else index
        return f"{self.chance.choice(['words', 'words', 'halves', 'octets'])}[{index} {offset}]"

    def call(self, depth):
        name, count = self.chance.choice(self.callees)
        arguments = [self.expression(depth - 1) for _ in range(count)]
        return f"{name}({', '.join(['words', 'halves', 'octets', *arguments])})"

    def condition(self, depth):
        form = self.chance.randrange(6 if depth > 0 else 3)
        if form == 0:
            return self.expression(depth)
        if form < 3:
            return f"{self.expression(depth)} {self.chance.choice(_TESTS)} {self.expression(0)}"
        first, second = self.condition(depth - 1), self.condition(depth - 1)
        return [f"({first} and {second})", f"({first} or {second})", f"(not {first})"][form - 3]

    def expression(self, depth):
        if depth <= 0:
            return self.chance.choice([self.constant(), *self.chance.choices(self.variables, k=2)])
        form = self.chance.randrange(10)
        if form < 2:
            return self.item(depth)
        if form == 2 and self.callees:
            return f"int({self.call(depth)})"
        first = self.expression(depth - 1)
        if form == 3:
            return f"({first} if {self.condition(depth - 1)} else {self.expression(depth - 1)})"
        if form == 4:
            joint = self.chance.choice([*_TESTS, "and", "or"])
            return f"({first} {joint} {self.expression(depth - 1)})"
        operator, second = self.operation(depth - 1)
        # Python would fold two constants without wrapping, as MicroPython's parser does.
        return f"({first if 'v' in first else self.variables[-1]} {operator} {second})"

    def operation(self, depth):
        operator = self.chance.choice(
            ["+", "-", "+", "-", "*", "&", "|", "^", "<<", ">>", "//", "%"]
        )
        operand = self.expression(self.chance.randint(0, depth))
        if operator in ("<<", ">>"):
            return operator, f"({operand} & 31)"
        if operator in ("//", "%"):
            return operator, self.chance.choice(["1", "8", "10", f"({operand} & 0xFFFFFFF | 1)"])
        return operator, operand

    def block(self, indent, length, in_loop=False):
        for _ in range(length):
            self.statement(indent, in_loop)

    def statement(self, indent, in_loop):
        def add(line, deeper=0):
            self.lines.append(" " * (indent + deeper) + line)

        form = self.chance.randrange(10 if indent < 4 else 7)
        target = self.item(2) if form % 2 else self.chance.choice(self.variables)
        if form < 2:
            add(f"{target} = {self.expression(3)}")
        elif form < 4:
            add("{} {}= {}".format(target, *self.operation(2)))
        elif form == 4:
            add(self.call(1) if self.callees and indent == 1 else f"at = {self.expression(1)} & 31")
        elif form == 5:
            add(f"if {self.condition(1)}:")
            add(self.chance.choice(["break", "continue"]) if in_loop else "pass", 1)
        elif form == 6:
            add(f"if {self.expression(1)} & 63 == 21:")
            add(f"return {self.expression(1)}", 1)
        elif form < 9:
            for opening in (f"if {self.condition(2)}:", "else:")[: form - 6]:
                add(opening)
                self.block(indent + 1, self.chance.choice([1, 2, 4]), in_loop)
        else:
            add(f"turns{indent} = 3")
            add(f"while turns{indent}:")
            add(f"turns{indent} -= 1", 1)
            self.block(indent + 1, self.chance.choice([1, 3, 30 if indent == 1 else 2]), True)


def program(seed):
    """Source whose `main(words, halves, octets, p0)` calls up to two helpers."""
    chance = random.Random(seed)
    callees, lines = [], []
    for name in [*(f"_helper{k}" for k in range(chance.randrange(3))), "main"]:
        parameters = [f"p{k}" for k in range(1 if name == "main" else chance.randrange(4))]
        writer = _Writer(chance, parameters, list(callees))
        writer.block(1, 8 if name == "main" else 2)
        declared = ["words: ptr32", "halves: ptr16", "octets: ptr8"]
        declared += [f"{parameter}: int" for parameter in parameters]
        lines += ["@micropython.viper", f"def {name}({', '.join(declared)}) -> int:"]
        lines += [*writer.lines, f" return {' ^ '.join(writer.variables)}"]
        callees.append((name, len(parameters)))
    return "\n".join(lines) + "\n"


class _Wrap(ast.NodeTransformer):
    def visit_FunctionDef(self, node):
        node.decorator_list = []
        return self.generic_visit(node)

    def visit_BinOp(self, node):
        return ast.Call(ast.Name("wrap", ast.Load()), [self.generic_visit(node)], [])

    def visit_AugAssign(self, node):
        self.generic_visit(node)
        if isinstance(node.target, ast.Name):
            return [node, *ast.parse(f"{node.target.id} = wrap({node.target.id})").body]
        return node


class Memory(list):
    """Truncates what is stored, as a pointer does."""

    def __init__(self, array):
        super().__init__(array.tolist())
        self._bits = 8 * array.itemsize

    def __setitem__(self, index, value):
        super().__setitem__(index, _wrap(value) if self._bits == 32 else value % 2**self._bits)


def _wrap(value):
    return (value + 2**31) % 2**32 - 2**31


def in_python(source):
    names = {"wrap": _wrap, "ptr8": None, "ptr16": None, "ptr32": None}
    exec(ast.unparse(ast.fix_missing_locations(_Wrap().visit(ast.parse(source)))), names)
    return names["main"]
