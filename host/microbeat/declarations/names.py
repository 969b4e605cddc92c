"""Where a stage's files are, by its own name or by the one that plans store."""

import tomllib
from functools import cache
from importlib import import_module
from pathlib import Path
from types import ModuleType

from microbeat import paths

_HOST = Path(__file__).resolve().parents[1]


@cache
def _renamed() -> dict[str, str]:
    return tomllib.loads((paths.STAGES / "names.toml").read_text(encoding="utf-8"))


def own_name(name: str) -> str:
    return _renamed().get(name, name)


def stored_name(name: str) -> str:
    return next((stored for stored, own in _renamed().items() if own == name), name)


@cache
def modules_in(package: str) -> dict[str, str]:
    """The full name of each module in the families of `design` or `reference`."""
    return {
        path.stem: f"microbeat.{package}.{path.parent.name}.{path.stem}"
        for path in sorted((_HOST / package).glob("*/[a-z]*.py"))
    }


def host_module(package: str, name: str) -> ModuleType:
    return import_module(modules_in(package)[own_name(name)])


def device_sources() -> dict[str, Path]:
    """The source of each stage and kernel, by the name that `backend.load` takes."""
    package = paths.DEVICE_PACKAGE
    sources: dict[str, Path] = {}
    for path in sorted(package.rglob("[a-z]*.py")):
        if _is_kernel(path) and sources.setdefault(stored_name(path.stem), path) != path:
            raise ValueError(f"two kernels are called {path.stem}")
    return sources


def device_source(name: str) -> Path | None:
    return next(filter(_is_kernel, device_files_named(own_name(name))), None)


def device_files_named(stem: str) -> list[Path]:
    return _by_stem(paths.DEVICE_PACKAGE).get(stem, [])


@cache
def _by_stem(package: Path) -> dict[str, list[Path]]:
    """A build asks for hundreds of files, so the folders are listed only once."""
    found: dict[str, list[Path]] = {}
    for path in package.rglob("*.py"):
        found.setdefault(path.stem, []).append(path)
    return found


def _is_kernel(path: Path) -> bool:
    """Whether the build makes a variant of it for each back end."""
    folder = path.relative_to(paths.DEVICE_PACKAGE).parts[0]
    if folder in ("thumb", "with_ulab"):
        return False
    return folder == "stages" or "\n@micropython.viper" in path.read_text(encoding="utf-8")
