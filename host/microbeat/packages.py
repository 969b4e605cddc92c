"""A light install lacks most packages. A feature that needs one says which."""

from collections.abc import Iterator
from contextlib import contextmanager

from microbeat.errors import MissingPackageError

_NAMES_FOR_PIP = {"PIL": "pillow", "mpy_cross": "mpy-cross", "serial": "pyserial"}


@contextmanager
def named_if_missing() -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        module = (error.name or "microbeat").partition(".")[0]
        if module == "microbeat" or isinstance(error, MissingPackageError):
            raise
        package = _NAMES_FOR_PIP.get(module, module)
        message = f"this needs the package {package}: pip install {package}"
        raise MissingPackageError(message, name=module) from None
