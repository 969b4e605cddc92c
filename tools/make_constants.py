"""Writes what the stages declare into the files that use it.

    python tools/make_constants.py [--check]

A file asks with the lines `# Declared: STAGE` and `# End of declared`, and gets between them each
declared name that it uses, with `_` in front. A stage's designer also gets its `Params`, its page
the tables of options and parameters, and the board's plan check every stage's layout.
"""

import argparse
import ast
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from microbeat.declarations import Declaration, declaration, declared_names

sys.path.insert(0, str(ROOT := Path(__file__).resolve().parents[1]))
from tools.declared_pages import kinds_table, page_tables
from tools.declared_plan_check import layout_function

_BLOCK = re.compile(
    r"^((?:#|<!--) Declared: ([\w/ ]+?)(?: -->)?\n)(.*?)^((?:#|<!--) End of declared)", re.M | re.S
)


def _constants(declared: Declaration, text: str, path: Path, given: dict[str, object]) -> str:
    """`given` has the names of the file's earlier blocks, and gains this one's."""
    tree = ast.parse(_BLOCK.sub("", text))
    used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
    assigned = {
        name.id
        for node in tree.body
        if isinstance(node, ast.Assign)
        for name in ast.walk(node)
        if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store)
    }
    names = {f"_{name}": value for name, value in declared.constants.items()}
    if again := sorted(assigned & set(names)):
        sys.exit(f"{path}: {again[0]} is declared already")
    on_device = "device" in path.parts
    lines = []
    for name, value in names.items():
        if name in given and given[name] != value:
            sys.exit(f"{path}: two declarations disagree on {name}")
        if name in used and name not in given:
            given[name] = value
            if on_device and not isinstance(value, int):
                sys.exit(f"{path}: {name} is no integer")
            number = f"{value:_}" if isinstance(value, int) and abs(value) > 99_999 else repr(value)
            lines.append(f"{name} = const({number})" if on_device else f"{name} = {number}")
    if "design" in path.parts and path.stem == declared.name and declared.parameters:
        lines += ["", "", "class Params(NamedTuple):"]
        for name, entry in declared.parameters.items():
            lines.append(f"    {name}: {'tuple[int, ...]' if 'count' in entry else 'int'}")
        lines += ["", ""]
    return "".join(f"{line}\n" for line in lines)


def rewritten(path: Path, text: str) -> str:
    """`text` with its blocks as the declarations now stand. `path` counts from the root."""
    given: dict[str, object] = {}

    def block(match: re.Match[str]) -> str:
        if path.suffix == ".md" and match[1].startswith("#"):  # An example of code.
            return match[0]
        if match[2] == "every layout":
            body = layout_function(map(declaration, declared_names()))
        elif match[2] == "every kind":
            body = kinds_table(map(declaration, declared_names()))
        elif path.suffix == ".md":
            body = page_tables(declaration(match[2]))
        else:
            body = _constants(declaration(match[2]), text, path, given)
        return match[1] + body + match[4]

    new = _BLOCK.sub(block, text)
    return _formatted(new) if new != text and path.suffix == ".py" else new


def _formatted(source: str) -> str:
    command = [sys.executable, "-m", "ruff", "format", "--stdin-filename=block.py"]
    return subprocess.check_output(command, input=source, encoding="utf-8", cwd=ROOT)


def stale_files() -> Iterator[tuple[Path, str]]:
    """Each file with a stale block, and its right text."""
    patterns = ("device/**/*.py", "host/**/*.py", "shared_specs/stages/*/*.md", "docs/**/*.md")
    for path in sorted(path for pattern in patterns for path in ROOT.glob(pattern)):
        text = path.read_text(encoding="utf-8")
        if "End of declared" in text and (new := rewritten(path.relative_to(ROOT), text)) != text:
            yield path, new


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="write nothing; fail if one is stale")
    check = parser.parse_args().check
    stale = list(stale_files())
    for path, text in stale:
        print(f"{path.relative_to(ROOT)}: {'stale' if check else 'written'}")
        if not check:
            path.write_text(text, encoding="utf-8", newline="\n")
    return 1 if check and stale else 0


if __name__ == "__main__":
    sys.exit(main())
