"""Runs the device source in CPython with every operation and index watched.

CPython's integers never wrap, so this sees the true size of each intermediate value.
"""

import ast
import builtins
from functools import cache
from types import SimpleNamespace

import numpy as np

from microbeat import paths
from microbeat.build.variants import derive
from microbeat.declarations.names import device_source
from microbeat.plan import EVENT_WORDS, INPUT_AT, TABLE_HEADER_WORDS, WORD_LIMIT
from microbeat.reference.bus import LOUD
from microbeat.samples import MISSING

_FLAGS, _PADDED = 0, 1
_MAX_TERMS = 1024


class BrokenRuleError(AssertionError):
    pass


class _Watch(ast.NodeTransformer):
    """Checks results, indices, shift counts and divisors, inline because calls would be slow."""

    def __init__(self, module):
        self._module = module

    def visit_Module(self, node):
        for function in node.body:
            if isinstance(function, ast.FunctionDef) and function.name != "setup":
                self.visit(function)
        return node

    def _checked(self, node, test, otherwise, origin):
        """`node`, with {} for it in `test`; if that fails, the result of the call `otherwise`."""
        place = f"{self._module}.py:{origin.lineno}"
        text = f"_v if {test.format('(_v := 0)')} else {otherwise}(_v, {place!r})"
        checked = ast.parse(text, mode="eval").body
        for part in list(ast.walk(checked)):
            ast.copy_location(part, origin)
            if isinstance(part, ast.NamedExpr):
                part.value = node
        return checked

    def visit_BinOp(self, node):
        self.generic_visit(node)
        if isinstance(node.op, ast.LShift | ast.RShift):
            node.right = self._checked(node.right, "0 <= {} <= 30", "_bad_shift", node)
        elif isinstance(node.op, ast.FloorDiv | ast.Mod):
            node.right = self._checked(node.right, "{} > 0", "_bad_divisor", node)
        return self._checked(node, "_least <= {} <= _most", "_new_peak", node)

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
            node.slice = self._checked(node.slice, "{} >= 0", "_bad_index", node)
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
            "ubeat": SimpleNamespace(backend=SimpleNamespace(load=self._load_stage, tidy=tuple)),
            "ubeat.bytecode.correlate": SimpleNamespace(correlate=self._correlate),
        }
        self._namespaces = []
        self._peak = (0, "")
        self._widths = [_widths(step) for step in plan.steps]
        self.peaks = {step.name: (0, "") for step in plan.steps}
        device, stored = self._load("ubeat.pipeline"), (plan.stage_names(), plan.words())
        if getattr(plan.steps[-1].output, "width", 0) == EVENT_WORDS:
            self.pipeline = device.Pipeline(*stored, len)
        else:  # A board would refuse a plan that ends in a filter.
            bus = device.zeros(plan.bus_words)
            self.pipeline = SimpleNamespace(bus=bus, steps=device.load_steps(*stored))

    def run(self, counts, forged=None):
        """Feed a whole recording, and return the bus after each hop.

        `forged` has, by step name, a signal to put in the place of that step's output.
        """
        plan = self._plan
        bus = np.frombuffer(self.pipeline.bus, np.int32)
        buses = []
        for number, (hop, padding) in enumerate(padded_hops(plan, counts)):
            bus[INPUT_AT : INPUT_AT + len(hop)] = hop
            bus[_PADDED] = padding
            for index, step in enumerate(plan.steps):
                self.run_step(index)
                if step.name in (forged or {}):
                    out = step.output
                    bus[out.at : out.at + out.words] = forged[step.name][number]
            buses.append(bus.copy())
        return np.array(buses)

    def run_step(self, index):
        step = self._plan.steps[index]
        function, state, extra = self.pipeline.steps[index]
        bus = self.pipeline.bus
        first, end = INPUT_AT if index == 0 else _PADDED, step.output.at + step.output.words
        flags = bus[_FLAGS]
        others = bus[first : step.output.at], bus[end:]
        self._new_peak(*self.peaks[step.name])
        function(state, bus, extra)
        self.peaks[step.name] = self._peak
        if others != (bus[first : step.output.at], bus[end:]):
            raise BrokenRuleError(f"step {step.name} wrote outside its output")
        if index and bus[_FLAGS] not in (flags, flags | LOUD):
            raise BrokenRuleError(f"step {step.name} changed a flag other than LOUD")
        names, least, most = self._widths[index]
        words = np.frombuffer(state, np.int32)[len(state) - len(names) :]
        for at in np.flatnonzero((words < least) | (words > most)):
            raise BrokenRuleError(
                f"step {step.name}: {names[at]} of {words[at]} is not in {least[at]} to {most[at]}"
            )

    def _new_peak(self, value, place):
        self._peak = abs(value), place
        for names in self._namespaces:
            names["_least"], names["_most"] = -abs(value), abs(value)
        return value

    def _correlate(self, job, data, out):
        """The kernel's contract, checked; running its source would take most of the time."""
        pattern, signal, terms, stride, count, sink = job[:6]
        if min(pattern, signal, count, sink) < 0 or stride < 1 or not 1 <= terms <= _MAX_TERMS:
            raise BrokenRuleError(f"correlate got the job {list(job[:6])}")
        signed = np.frombuffer(data, np.int8).astype(np.int64)
        windows = signed[signal + stride * np.arange(count)[:, None] + np.arange(terms)]
        for k, total in enumerate((windows @ signed[pattern + np.arange(terms)]).tolist()):
            out[sink + k] = total
            if abs(total) > self._peak[0]:
                self._new_peak(total, "correlate")

    def _load_stage(self, name):
        return self._load(f"ubeat.bytecode.{name}")

    def _import(self, name, *arguments):
        if name == "micropython" or name.partition(".")[0] == "ubeat":
            return self._load(name)
        return builtins.__import__(name, *arguments)

    def _load(self, name):
        if name not in self._modules:
            parts = name.split(".")[1:]
            kernel = device_source(parts[1]) if parts[0] == "bytecode" else None
            path = kernel or paths.DEVICE_PACKAGE.joinpath(*parts).with_suffix(".py")
            names = {
                "__builtins__": {**vars(builtins), "__import__": self._import},
                "const": lambda value: value,
                "_least": 0,
                "_most": 0,
                "_new_peak": self._new_peak,
                "_bad_index": _broken("a negative index"),
                "_bad_shift": _broken("a shift"),
                "_bad_divisor": _broken("a divisor"),
            }
            self._namespaces.append(names)
            exec(_compiled(path, path.read_text(encoding="utf-8"), bool(kernel)), names)
            self._modules[name] = SimpleNamespace(**names)
        return self._modules[name]


@cache
def _compiled(path, source, watched):
    tree = ast.parse(derive(source, "bytecode"))
    if watched:
        tree = ast.fix_missing_locations(_Watch(path.stem).visit(tree))
    return compile(tree, path, "exec")


def excesses(plan, audit):
    return [
        f"{step.name} ({place}) reached {peak:,}, over its bound of {max(step.bounds.values()):,}"
        for step in plan.steps
        for peak, place in [audit.peaks[step.name]]
        if peak > max(step.bounds.values())
    ]


def records_in(plan, buses):
    tables = buses[:, plan.steps[-1].output.at :]
    rows = [table[TABLE_HEADER_WORDS:][: table[0] * EVENT_WORDS] for table in tables]
    return np.concatenate(rows).reshape(-1, EVENT_WORDS)


def _widths(step):
    """The name, the least and the most of each word of a step's state."""
    names = np.empty(step.state_words, object)
    least, most = np.outer([-WORD_LIMIT - 1, WORD_LIMIT], np.ones(step.state_words, int))
    for span in step.state:
        at = span.first + span.stride * np.arange(span.each)[:, None] + np.arange(span.words)
        names[at], least[at], most[at] = span.name, span.least, span.most
    return names, least, most


def _broken(what):
    def fail(value, place):
        raise BrokenRuleError(f"{place}: {what} of {value}")

    return fail
