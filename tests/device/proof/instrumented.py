"""Runs the device source in CPython with every operation and index watched.

CPython's integers never wrap, so this sees the true size of each intermediate value.
"""

import ast
import builtins
from types import SimpleNamespace

import numpy as np

from microbeat import paths
from microbeat.build.variants import derive
from microbeat.plan import INPUT_AT
from microbeat.samples import MISSING

_PADDED = 1
_MAX_TERMS = 1024


class BrokenRuleError(AssertionError):
    pass


class _Watch(ast.NodeTransformer):
    """Passes results, indices, shift counts and divisors in functions through checks."""

    def __init__(self, module):
        self._module = module

    def visit_Module(self, node):
        node.body = [self.visit(n) if isinstance(n, ast.FunctionDef) else n for n in node.body]
        return node

    def _through(self, check, node, origin):
        place = ast.Constant(f"{self._module}.py:{origin.lineno}")
        return ast.copy_location(ast.Call(ast.Name(check, ast.Load()), [node, place], []), origin)

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift) and not isinstance(
            node.right, ast.Constant
        ):
            node.right = self._through("_shift_count", node.right, node)
        elif isinstance(node.op, ast.FloorDiv | ast.Mod):
            node.right = self._through("_divisor", node.right, node)
        return self._through("_result", node, node)

    def visit_AugAssign(self, node):
        load = ast.parse(ast.unparse(node.target), mode="eval").body
        for part in ast.walk(load):
            ast.copy_location(part, node)
        value = ast.copy_location(ast.BinOp(load, node.op, node.value), node)
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_Subscript(self, node):
        self.generic_visit(node)
        # Python itself refuses an index past the end, but counts a negative one from there.
        if not isinstance(node.slice, ast.Constant | ast.Slice):
            node.slice = self._through("_index", node.slice, node)
        return node


def padded_hops(plan, counts):
    """Each hop's words, and how many of its frames are filling."""
    padding = plan.hop - len(counts) % plan.hop
    filled = np.vstack([counts, np.full((padding, plan.channels), MISSING)])
    *whole, last = filled.reshape(-1, plan.hop * plan.channels)
    return [*((hop, 0) for hop in whole), (last, padding)]


class Audit:
    """`peaks` has, by step name, the largest magnitude of any result and where it arose."""

    def __init__(self, plan):
        self._plan = plan
        self._modules = {
            "micropython": SimpleNamespace(),
            "ubeat": SimpleNamespace(backend=SimpleNamespace(load=self._load_stage)),
            "ubeat.bytecode.correlate": SimpleNamespace(correlate=self._correlate),
        }
        self._most, self._place = 0, ""
        self.peaks = {step.name: (0, "") for step in plan.steps}
        self.pipeline = self._load("ubeat.pipeline").Pipeline(plan.stage_names(), plan.words(), len)

    def run(self, counts):
        """Feed a whole recording, and return the bus after each hop."""
        plan = self._plan
        bus = np.frombuffer(self.pipeline.bus, np.int32)
        buses = []
        for hop, padding in padded_hops(plan, counts):
            bus[INPUT_AT : INPUT_AT + len(hop)] = hop
            bus[_PADDED] = padding
            for index in range(len(plan.steps)):
                self.run_step(index)
            buses.append(bus.copy())
        return np.array(buses)

    def run_step(self, index):
        step = self._plan.steps[index]
        function, state, extra = self.pipeline.steps[index]
        bus = self.pipeline.bus
        first, end = INPUT_AT if index == 0 else 0, step.output.at + step.output.words
        others = bus[first : step.output.at], bus[end:]
        self._most, self._place = self.peaks[step.name]
        function(state, bus, extra)
        self.peaks[step.name] = self._most, self._place
        if others != (bus[first : step.output.at], bus[end:]):
            raise BrokenRuleError(f"step {step.name} wrote outside its output")

    def _result(self, value, place):
        if type(value) is int and not -self._most <= value <= self._most:
            self._most, self._place = abs(value), place
        return value

    def _correlate(self, job, data, out):
        """The kernel's contract, checked; running its source would take most of the time."""
        pattern, signal, terms, stride, count, sink = job[:6]
        if min(pattern, signal, count, sink) < 0 or stride < 1 or not 1 <= terms <= _MAX_TERMS:
            raise BrokenRuleError(f"correlate got the job {list(job[:6])}")
        signed = np.frombuffer(data, np.int8).astype(np.int64)
        windows = signed[signal + stride * np.arange(count)[:, None] + np.arange(terms)]
        for k, total in enumerate((windows @ signed[pattern + np.arange(terms)]).tolist()):
            out[sink + k] = self._result(total, "correlate")

    def _load_stage(self, name):
        return self._load(f"ubeat.bytecode.{name}")

    def _import(self, name, *arguments):
        if name == "micropython" or name.partition(".")[0] == "ubeat":
            return self._load(name)
        return builtins.__import__(name, *arguments)

    def _load(self, name):
        if name not in self._modules:
            parts = name.replace(".bytecode.", ".stages.").split(".")[1:]
            path = paths.DEVICE_PACKAGE.joinpath(*parts).with_suffix(".py")
            tree = ast.parse(derive(path.read_text(encoding="utf-8"), "bytecode"))
            tree = ast.fix_missing_locations(_Watch(path.stem).visit(tree))
            names = {
                "__builtins__": {**vars(builtins), "__import__": self._import},
                "const": lambda value: value,
                "_result": self._result,
                "_index": _rule("a negative index", 0, np.inf),
                "_shift_count": _rule("a shift", 0, 30),
                "_divisor": _rule("a divisor", 1, np.inf),
            }
            exec(compile(tree, path, "exec"), names)
            self._modules[name] = SimpleNamespace(**names)
        return self._modules[name]


def _rule(what, least, most):
    def check(value, place):
        if least <= value <= most:
            return value
        raise BrokenRuleError(f"{place}: {what} of {value}")

    return check
