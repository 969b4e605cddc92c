"""Viper's built-in pointer types, for mypy and ruff. No board imports this."""

from typing import Any, TypeAlias

ptr8: TypeAlias = Any
ptr16: TypeAlias = Any
ptr32: TypeAlias = Any
