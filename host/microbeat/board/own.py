"""A user's sensor file, with the modules that it imports from beside it."""

import ast
from dataclasses import dataclass, field
from pathlib import Path

from microbeat.errors import InputError


@dataclass(frozen=True)
class OwnSensor:
    source: str = ""
    polled: bool = False
    """Whether it defines `read()`, in place of `sensor(rate_millihz, channels)`."""
    beside: dict[str, str] = field(default_factory=dict)
    """The source of each of its modules, by the path from its folder."""
    imports: tuple[str, ...] = ()
    """All names that it and those modules import."""


def read_own_sensor(path: Path) -> OwnSensor:
    source, tree = _parse(path)
    defined = {name for node in ast.walk(tree) for name in _bound_by(node)}
    if not defined & {"read", "sensor"}:
        raise InputError(f"{path} defines neither read() nor sensor(rate_millihz, channels)")
    at_top = {name for node in tree.body for name in _bound_by(node)}
    makes_one = any(isinstance(n, ast.FunctionDef) and n.name == "sensor" for n in tree.body)
    imports = imported_names(tree, "")
    beside: dict[str, str] = {}
    for name in imports:
        for candidate in (f"{name.replace('.', '/')}{end}" for end in ("/__init__.py", ".py")):
            found = path.parent / candidate
            if candidate not in beside and found.is_file() and not name.startswith("ubeat"):
                beside[candidate], theirs = _parse(found)
                imports += imported_names(theirs, candidate.rpartition("/")[0].replace("/", "."))
    return OwnSensor(source, "read" in at_top and not makes_one, beside, tuple(imports))


def imported_names(tree: ast.Module, package: str) -> list[str]:
    """Whatever may be a module that the code loads, parents included."""
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            parent = package.rsplit(".", node.level - 1)[0] if node.level else ""
            base = [part for part in (parent, node.module) if part]
            names += [".".join([*base, alias.name]) for alias in node.names]
    return [n.rsplit(".", up)[0] for n in names for up in range(n.count(".") + 1)]


def _parse(path: Path) -> tuple[str, ast.Module]:
    try:
        source = path.read_text(encoding="utf-8-sig")
        return source, ast.parse(source)
    except (OSError, UnicodeDecodeError) as error:
        reason = getattr(error, "strerror", "it is not UTF-8 text")
        raise InputError(f"cannot read the sensor {path}: {reason}") from None
    except (SyntaxError, ValueError) as error:
        raise InputError(f"{path} is not valid Python: {error}") from None


def _bound_by(node: ast.AST) -> list[str]:
    match node:
        case ast.FunctionDef(name) | ast.ClassDef(name):
            return [name]
        case ast.Assign(targets):
            return [target.id for target in targets if isinstance(target, ast.Name)]
        case ast.ImportFrom(names=names):
            return [alias.asname or alias.name for alias in names]
    return []
