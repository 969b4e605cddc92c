"""Writes package.json, from which `mpremote mip install` learns the device package's files,
one such list for each routine, and ubeat/sources.py, which tells a board where each stage is.

python tools/make_package.py
"""

import json
from collections.abc import Sequence
from pathlib import Path

from microbeat import __version__
from microbeat.build import device_files
from microbeat.declarations.names import device_sources
from microbeat.routines.kinds import BandPass, PanTompkins, TemplateMatch

ROOT = Path(__file__).resolve().parents[1]


def package_json() -> str:
    device = ROOT / "device"
    paths = sorted(path.relative_to(device).as_posix() for path in device.glob("ubeat/**/*.py"))
    return _listing(paths, "device/")


def routine_packages() -> dict[str, str]:
    """By their paths from the root. Between them, these rates need each stage of `ecg`."""
    detectors = [PanTompkins(rate, channels) for rate in (50, 100, 2000) for channels in (1, 3)]
    stages = {
        "bandpass": BandPass.stages,
        "match": TemplateMatch.stages,
        "pantompkins": [stage for detector in detectors for stage in detector.stages],
    }
    return {f"device/{name}.json": _listing(_sources(each), "") for name, each in stages.items()}


def _sources(stages: Sequence[str]) -> list[str]:
    """What the build starts from, for any board."""
    found = {"ubeat/sources.py"}
    for arch in ("armv6m", "xtensawin", None):
        for path in map(Path, device_files(arch, ["ubeat.routines"], stages, source=True)):
            if path.parent.name not in ("viper", "bytecode"):
                found.add(path.as_posix())
            elif source := device_sources().get(path.stem):
                found.add(source.relative_to(ROOT / "device").as_posix())
    inits = {f"{folder.as_posix()}/__init__.py" for p in found for folder in Path(p).parents[:-1]}
    return sorted(found | inits)


def _listing(paths: list[str], folder: str) -> str:
    urls = ",\n".join(f"    {json.dumps([path, folder + path])}" for path in paths)
    return f'{{\n  "version": "{__version__}",\n  "urls": [\n{urls}\n  ]\n}}\n'


def sources_py() -> str:
    package = ROOT / "device" / "ubeat"
    rows = "".join(
        f'    "{name}": "{".".join(path.relative_to(package).with_suffix("").parts)}",\n'
        for name, path in sorted(device_sources().items())
    )
    about = "Where each stage and kernel is. tools/make_package.py writes this file."
    return f'"""{about}"""\n\nPLACES = {{\n{rows}}}\n'


if __name__ == "__main__":
    (ROOT / "device/ubeat/sources.py").write_text(sources_py(), "utf-8", newline="\n")
    (ROOT / "package.json").write_text(package_json(), "utf-8", newline="\n")
    for path, text in routine_packages().items():
        (ROOT / path).write_text(text, "utf-8", newline="\n")
