"""Compiles the device's stages for this computer, in a fraction of the time that Numba takes."""

import builtins
import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import llvmlite
import llvmlite.binding as llvm

from microbeat import paths
from microbeat.build import llvm as translator
from microbeat.build.thumb.ops import UntranslatableError
from microbeat.build.thumb.source import viper_functions
from microbeat.cache import cache_folder
from microbeat.declarations.names import device_source
from microbeat.errors import TargetError

_IMPORT = re.compile(r"^from (ubeat\.stages\.[\w.]+) import", re.MULTILINE)
_KERNEL = re.compile(r'backend\.load\("(\w+)"\)\.(\w+)')
_CHECKSUM_BYTES = hashlib.sha256().digest_size


class Code(NamedTuple):
    address: int
    engine: object
    """Owns the memory that the code lies in."""


class Stage(NamedTuple):
    step: Code
    names: Mapping[str, Any]
    """Its `setup` and its constants, if it has a `setup`."""


@cache
def stage(name: str) -> Stage:
    module = _module_of(name)
    sources = "".join(map(_source, _with_imports(module)))
    kernel = _KERNEL.search(sources)
    kernel_sources = "".join(map(_source, _with_imports(_module_of(kernel[1])))) if kernel else ""

    def assembly() -> str:
        called = viper_functions(_module_of(kernel[1]), _source)[kernel[2]] if kernel else None
        try:
            return translator.translate(viper_functions(module, _source)["step"], called)
        except UntranslatableError as error:
            raise TargetError(f"stage {name} runs only in MicroPython: {error}") from None

    step = compiled(sources + kernel_sources, assembly)
    has_setup = re.search(r"\bsetup\b", _source(module))
    return Stage(step, vars(_imported(module)) if has_setup else {})


def compiled(origin: str, assembly: Callable[[], str]) -> Code:
    """The function that `assembly` exports. It is cached by `origin`, the text it is made from."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple = llvm.get_process_triple()
    machine = llvm.Target.from_triple(triple).create_target_machine(opt=1, jit=True)
    context = llvm.create_context()
    key = _checksum("\0".join([triple, _toolchain(), origin]).encode()).hex()[:32]
    cached = cache_folder("native") / f"{key}.o"
    code = _read_if_intact(cached)
    if code is None:
        module = llvm.parse_assembly(assembly(), context)
        module.triple, module.data_layout = triple, str(machine.target_data)
        # LLVM's usual passes take seven times as long as these, and gain little.
        passes = llvm.create_new_module_pass_manager()
        passes.add_always_inliner_pass()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        passes.run(
            module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(1))
        )
        code = machine.emit_object(module)
        with suppress(OSError), tempfile.TemporaryDirectory(dir=cached.parent) as folder:
            Path(folder, key).write_bytes(_checksum(code) + code)
            os.replace(Path(folder, key), cached)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return Code(engine.get_function_address(translator.ENTRY), engine)


def _checksum(content: bytes) -> bytes:
    return hashlib.sha256(content).digest()


def _read_if_intact(path: Path) -> bytes | None:
    try:
        content = path.read_bytes()
    except OSError:
        return None
    code = content[_CHECKSUM_BYTES:]
    return code if content[:_CHECKSUM_BYTES] == _checksum(code) else None


@cache
def _toolchain() -> str:
    files = [Path(__file__), *sorted(Path(translator.__file__).parent.rglob("*.py"))]
    return llvmlite.__version__ + _checksum(b"".join(path.read_bytes() for path in files)).hex()


def _module_of(name: str) -> str:
    path = device_source(name)
    if path is None:
        raise TargetError(f"the device code has no stage {name}")
    return ".".join(path.relative_to(paths.DEVICE_PACKAGE.parent).with_suffix("").parts)


def _source(module: str) -> str:
    path = paths.DEVICE_PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8")


def _with_imports(module: str) -> list[str]:
    modules = [module]
    for each in modules:
        modules += sorted(set(_IMPORT.findall(_source(each))) - set(modules))
    return modules


@cache
def _imported(module: str) -> SimpleNamespace:
    """A stage's module in CPython, which is enough for its `setup` to make its buffers."""

    def same(value: object) -> object:
        return value

    def find(name: str, *arguments: Any) -> object:
        if name == "micropython":
            return SimpleNamespace(viper=same, const=same)
        if name == "ubeat":
            return SimpleNamespace(backend=SimpleNamespace(load=lambda n: _imported(_module_of(n))))
        return _imported(name) if name.startswith("ubeat.") else __import__(name, *arguments)

    names: dict[str, Any] = dict.fromkeys(("ptr8", "ptr16", "ptr32"), same)
    names["__builtins__"] = vars(builtins) | {"__import__": find}
    exec(_source(module), names)
    return SimpleNamespace(**names)
