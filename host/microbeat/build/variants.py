"""Derives what a board runs from the one source of a device module, keeping its line numbers."""

import ast
from functools import lru_cache

from microbeat.declarations.names import stored_name

POINTERS = ("ptr8", "ptr16", "ptr32")
_VIPER_TYPES = ("int", "uint", "bool", "ptr", *POINTERS)
_FOR_TYPE_CHECKERS = ("__future__", "typing", "viper", "collections.abc")
_KNOWN_NAMES = (
    *("isalpha", "isdigit", "islower", "isspace", "isupper", "lower", "upper", "lstrip"),
    *("rstrip", "strip", "split", "rsplit", "rfind", "rindex", "endswith", "startswith"),
    *("replace", "format", "join", "find"),
)
_STAGES = "ubeat.stages"


def is_viper(function: ast.FunctionDef) -> bool:
    return any(ast.unparse(d) == "micropython.viper" for d in function.decorator_list)


def pointers_in(function: ast.FunctionDef) -> dict[str, str]:
    """The pointer type of each of a viper function's pointer variables."""
    kinds = {a.arg: ast.unparse(a.annotation) for a in function.args.args if a.annotation}
    kinds = {name: kind for name, kind in kinds.items() if kind in POINTERS}
    assignments = [n for n in ast.walk(function) if isinstance(n, ast.Assign | ast.AnnAssign)]
    for node in sorted(assignments, key=lambda node: node.lineno):
        if node.value and (kind := pointer_kind(node.value, kinds)):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            kinds.update({t.id: kind for t in targets if isinstance(t, ast.Name)})
    return kinds


def pointer_kind(node: ast.expr, variables: dict[str, str]) -> str | None:
    match node:
        case ast.Name(name):
            return variables.get(name)
        case ast.Call(ast.Name(name)) if name in POINTERS:
            return name
        case ast.IfExp(body=body):
            return pointer_kind(body, variables)
    return None


class _Strip(ast.NodeTransformer):
    """Removes what only readers and type checkers need."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) in ("TYPE_CHECKING", "False") else node

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) == "TYPE_CHECKING" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        if node.value is None:
            return None
        return ast.copy_location(ast.Assign([node.target], node.value), node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        if node.module == "micropython":  # The compiler knows `const` without the import.
            node.names = [alias for alias in node.names if alias.name != "const"]
        return node if node.names and node.module not in _FOR_TYPE_CHECKERS else None

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not any(ast.unparse(d).startswith("micropython.") for d in node.decorator_list):
            _drop_annotations(node)
        elif is_viper(node):
            _drop_annotations(node, keep=_VIPER_TYPES)
        return self.generic_visit(node)


def _drop_annotations(function: ast.FunctionDef, keep: tuple[str, ...] = ()) -> None:
    if function.returns and ast.unparse(function.returns) not in keep:
        function.returns = None
    for node in ast.walk(function.args):
        if isinstance(node, ast.arg) and ast.unparse(node.annotation or node) not in keep:
            node.annotation = None


class _Bytecode(ast.NodeTransformer):
    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        emitters = ("micropython.viper", "micropython.native")
        node.decorator_list = [d for d in node.decorator_list if ast.unparse(d) not in emitters]
        _drop_annotations(node)
        return self.generic_visit(node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return node.args[0] if pointer_kind(node, {}) else node


class _SignExtend(ast.NodeTransformer):
    """A 64-bit viper fills the top half of a ptr32 load with zeros; a board has no top half."""

    def __init__(self) -> None:
        self._pointers: dict[str, str] = {}

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        outer, self._pointers = self._pointers, pointers_in(node) if is_viper(node) else {}
        self.generic_visit(node)
        self._pointers = outer
        return node

    def _is_word(self, node: ast.expr) -> bool:
        return (
            isinstance(node, ast.Subscript) and pointer_kind(node.value, self._pointers) == "ptr32"
        )

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        # The other operators give the same low half whatever the top half holds.
        if self._is_word(node.target) and isinstance(node.op, ast.RShift | ast.FloorDiv | ast.Mod):
            load = ast.parse(ast.unparse(node.target), mode="eval").body
            assign = ast.Assign([node.target], ast.BinOp(load, node.op, node.value))
            return self.generic_visit(ast.copy_location(assign, node))
        return self.generic_visit(node)

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if not (isinstance(node.ctx, ast.Load) and self._is_word(node)):
            return node
        half = ast.Constant(32)
        return ast.BinOp(ast.BinOp(node, ast.LShift(), half), ast.RShift(), half)


def _drop_unused_micropython(tree: ast.Module) -> None:
    """The compiler also knows the emitters' decorators without an import."""
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    decorating = {id(n) for f in functions for d in f.decorator_list for n in ast.walk(d)}
    names = (n for n in ast.walk(tree) if isinstance(n, ast.Name) and id(n) not in decorating)
    if all(name.id != "micropython" for name in names):
        tree.body = [
            node
            for node in tree.body
            if not (isinstance(node, ast.Import) and ast.unparse(node) == "import micropython")
        ]


def _redirect_stage_imports(tree: ast.Module, folder: str) -> None:
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and str(node.module).startswith(f"{_STAGES}."):
            node.module = f"ubeat.{folder}.{stored_name(str(node.module).rpartition('.')[2])}"


def _statements(tree: ast.Module) -> list[ast.stmt]:
    return [node for node in ast.walk(tree) if isinstance(node, ast.stmt)]


def _unparse_on_the_same_lines(tree: ast.Module) -> str:
    for node in ast.walk(tree):
        if node is not tree and getattr(node, "body", None) == []:
            node.body = [ast.Pass(lineno=0)]  # type: ignore[attr-defined]
        # `a, b = b, a` allocates nothing, unless it gets the brackets that `unparse` would add.
        if (
            isinstance(node, ast.Assign)
            and isinstance(node.value, ast.Tuple)
            and node.value.elts[1:]
        ):
            node.value = ast.Name(", ".join(map(ast.unparse, node.value.elts)))
    text = ast.unparse(ast.fix_missing_locations(tree))
    pairs = zip(_statements(ast.parse(text)), _statements(tree), strict=True)
    wanted = {new.lineno: old.lineno for new, old in pairs}
    lines: list[str] = []
    for number, line in enumerate(text.splitlines(), 1):
        if line:
            lines += [""] * (wanted.get(number, 0) - len(lines) - 1)
            lines.append(line)
    return "\n".join(lines) + "\n"


@lru_cache(maxsize=1024)
def derive(source: str, folder: str) -> str:
    """A module as it runs beside stages that are in `folder`: viper, viper64 or bytecode."""
    tree = _Strip().visit(ast.parse(source))
    if folder == "bytecode":
        tree = _Bytecode().visit(tree)
    elif folder == "viper64":
        tree = _SignExtend().visit(tree)
    _redirect_stage_imports(tree, folder)
    _drop_unused_micropython(tree)
    return _unparse_on_the_same_lines(tree)


@lru_cache(maxsize=8)
def with_known_names(source: str) -> str:
    """A module whose arguments and private functions bear names that the firmware already has.

    A board keeps every new name for good, also of a module that it drops after use.
    """
    tree = ast.parse(source)
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    arguments = [node for node in ast.walk(tree) if isinstance(node, ast.arg)]
    private = {f.name for f in functions if f.name.startswith("_") or f not in tree.body}
    names = dict(zip(sorted(private | {a.arg for a in arguments}), _KNOWN_NAMES, strict=False))
    for node in ast.walk(tree):
        for field in ("name", "arg", "id"):
            if (old := getattr(node, field, None)) in names:
                setattr(node, field, names[old])
    return _unparse_on_the_same_lines(tree)
