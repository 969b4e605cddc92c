"""Finds the modules that a program needs by following its imports, and builds each."""

import ast
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from microbeat import paths
from microbeat.build.compiler import ARCHITECTURES, compile_source, compiler_runs
from microbeat.build.thumb import translate
from microbeat.build.thumb.mpy import assembler_in
from microbeat.build.variants import derive, with_known_names
from microbeat.declarations.names import device_files_named, device_source
from microbeat.errors import TargetError

BACKENDS = ("thumb", "viper", "ulab", "bytecode")
THUMB = ("armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp")
_PLAN_CHECK = "ubeat.plan_check"
_PACK = "ubeat/thumb/__init__"
_64_BIT = ("x64", "rv64imc")
# A package costs heap, so built stages lie side by side, not in their families.
_DERIVED = ("viper", "viper64", "bytecode")


class _Module(NamedTuple):
    text: str
    imports: tuple[str, ...]
    """Names that may be modules; `from a import b` yields `a.b` whatever b is."""
    stages: tuple[str, ...]


def device_files(
    arch: str | None,
    modules: Iterable[str] = (),
    stages: Iterable[str] = (),
    *,
    backend: str | None = None,
    source: bool = False,
    packed: bool = False,
) -> dict[str, bytes]:
    """The files, by path from a board's library folder, for `modules` and `stages`.

    `arch` is an mpy-cross architecture, or None for firmware that runs no machine code. `modules`
    are named as in "ubeat.pipeline", `stages` as `backend.load` takes them. Whatever they import,
    or load by a literal name, comes too. `backend` is the fastest one to include. With `source`,
    the files are .py, for the board's own compiler, as they are wherever mpy-cross does not run.
    With `packed`, stages that are one Thumb function share a module, which saves heap.
    """
    source = source or not compiler_runs()
    folders = _folders(arch, backend)
    files: dict[str, bytes] = {}
    seen: set[str] = set()
    lone_steps: dict[str, str] = {}

    def add(name: str, translation: str | None = None) -> None:
        if name in seen:
            return
        seen.add(name)
        origin = _origin(name.replace(".thumb.", ".viper.") if translation else name)
        if origin is None:
            raise TargetError(f"the device code has no module {name}")
        path = name.replace(".", "/") + ("/__init__" if origin.name == "__init__.py" else "")
        package = path.rpartition("/")[0].replace("/", ".")
        module = _read(origin, package, folders[-1], translation)
        if name == _PLAN_CHECK and not source:
            module = module._replace(text=with_known_names(module.text))
        if source:
            files[f"{path}.py"] = module.text.encode()
        else:
            files[f"{path}.mpy"] = compile_source(module.text, f"{path}.py", arch)
        for other in (name.rpartition(".")[0], *module.imports):
            if _origin(other):
                add(other)
        for stage in module.stages:
            add_stage(stage)

    def add_stage(stage: str) -> None:
        add("ubeat.backend")
        if source:
            add("ubeat.plain")  # For a stage that the board's compiler refuses.
        names = [f"ubeat.{folder}.{stage}" for folder in folders]
        for name in filter(_origin, names[:-1]):
            add(name)
            if ".thumb." in name:  # ulab, in contrast, may turn out to be absent.
                return
        if "thumb" in folders and not source and (translation := _translation(stage)):
            if packed and (step := _lone_step(stage, translation)):
                lone_steps[stage] = step
            else:
                add(names[0], translation)
        else:
            add(names[-1])

    for name in modules:
        add(name)
    for stage in stages:
        add_stage(stage)
    if lone_steps:
        text = "".join(lone_steps.values())
        files[f"{_PACK}.mpy"] = compile_source(text, f"{_PACK}.py", arch)
    return dict(sorted(files.items()))


def _folders(arch: str | None, backend: str | None) -> list[str]:
    """Where to look for a stage, fastest first. The last folder has them all."""
    if arch is not None and arch not in ARCHITECTURES:
        raise TargetError(f"unknown architecture {arch!r}; choose from {', '.join(ARCHITECTURES)}")
    if backend is not None and backend not in BACKENDS:
        raise TargetError(f"unknown back end {backend!r}; choose from {', '.join(BACKENDS)}")
    if backend == "bytecode":
        return ["bytecode"]
    if backend == "ulab" or arch is None:
        return ["with_ulab", "bytecode"]
    if arch in THUMB and backend != "viper":
        return ["thumb", "viper"]
    return ["viper64" if arch in _64_BIT else "viper"]


def _origin(name: str) -> Path | None:
    """The source file that a module is made from."""
    top, *parts = name.split(".")
    if top != "ubeat":
        return None
    if parts and parts[0] in _DERIVED:
        if parts[1:]:
            return device_source(".".join(parts[1:]))
        parts = ["stages"]
    base = paths.DEVICE_PACKAGE.joinpath(*parts)
    for path in (base / "__init__.py", base.with_suffix(".py")):
        # The listing keeps `from ubeat import Name` from matching name.py on macOS.
        if path in device_files_named(path.stem):
            return path
    return None


def _read(origin: Path, package: str, folder: str, text: str | None = None) -> _Module:
    try:
        return _analyse(text or origin.read_text(encoding="utf-8"), package, folder)
    except SyntaxError as error:
        raise TargetError(f"{origin}, line {error.lineno}: {error.msg}") from None


def _translation(stage: str) -> str | None:
    """A stage with its viper functions in assembler, if it exists and any of them translates."""
    names, modules = [f"ubeat.viper.{stage}"], {}
    for name in names:
        if name not in modules and (origin := _origin(name)):
            modules[name] = module = _read(origin, "ubeat.viper", "viper")
            names += [other for other in module.imports if other.startswith("ubeat.viper.")]
    if not modules:
        return None
    kernel = None
    loaded = {kernel for module in modules.values() for kernel in module.stages}
    if len(loaded) == 1 and (origin := _origin(f"ubeat.thumb.{loaded.pop()}")):
        text = _read(origin, "ubeat.thumb", "viper").text
        (kernel,) = assembler_in(compile_source(text, origin.name, THUMB[0]))
    return _translate(tuple((name, module.text) for name, module in modules.items()), kernel)


def _lone_step(stage: str, translation: str) -> str | None:
    """If the stage is only its `step` in assembler, that function under the stage's name."""
    match [line for line in translation.splitlines() if line and " = const(" not in line]:
        case ["@micropython.asm_thumb" as decorator, function] if function.startswith("def step("):
            return f"{decorator}\n{function.replace('step', stage, 1)}\n"
    return None


@lru_cache(maxsize=256)
def _translate(sources: tuple[tuple[str, str], ...], kernel: bytes | None) -> str | None:
    return translate(sources[0][0], dict(sources).__getitem__, kernel)


@lru_cache(maxsize=1024)
def _analyse(source: str, package: str, folder: str) -> _Module:
    text = derive(source, folder)
    imports: list[str] = []
    stages: list[str] = []
    for node in ast.walk(ast.parse(text)):
        match node:
            case ast.Import(names):
                imports += [alias.name for alias in names]
            case ast.ImportFrom(module, names, level):
                parents = [package.rsplit(".", level - 1)[0]] if level else []
                base = ".".join([*parents, *([module] if module else [])])
                imports += [base, *(f"{base}.{alias.name}" for alias in names)]
            case ast.Call(function, [ast.Constant(str(stage))]):
                if ast.unparse(function) in ("backend.load", "load"):
                    stages.append(stage)
    return _Module(text, tuple(imports), tuple(stages))
