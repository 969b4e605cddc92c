"""Where the device code and the specs are, in a checkout and in an installed wheel."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_SHIPPED = _PACKAGE / "_shipped"
_ROOT = _SHIPPED if _SHIPPED.is_dir() else _PACKAGE.parents[1]

DEVICE_PACKAGE = _ROOT / "device" / "ubeat"
SPECS = _ROOT / "shared_specs"
STAGES = SPECS / "stages"
PROFILES = SPECS / "profiles"
VECTORS = SPECS / "vectors"
