"""Checked access to one TOML table of a profile."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from microbeat.errors import ProfileError


class Options:
    """Each getter fails with a message that names the place, the key and what it takes.

    A key without a default is required. Once a stage's options are `declared`, their limits and
    defaults hold wherever a getter is given none, and limits that it is given only narrow them.
    """

    def __init__(self, values: Mapping[str, Any], where: str) -> None:
        self._values = values
        self._known: set[str] = set()
        self.where = where
        self.declared: Mapping[str, Mapping[str, Any]] = {}

    def __contains__(self, key: str) -> bool:
        self._known.add(key)
        return key in self._values

    def error(self, cause: str) -> ProfileError:
        return ProfileError(f"{self.where}: {cause}")

    def _get(self, key: str, default: Any) -> Any:
        if default is None:
            default = self.declared.get(key, {}).get("default")
        if key not in self and default is None:
            raise self.error(f"`{key}` is missing")
        return self._values.get(key, default)

    def _refusal(self, key: str, wanted: str) -> ProfileError:
        return self.error(f"`{key}` must be {wanted}, not {repr(self._values.get(key))[:60]}")

    def number(
        self, key: str, low: float = -math.inf, high: float = math.inf, default: float | None = None
    ) -> float:
        entry = self.declared.get(key, {})
        least, most = entry.get("number") or entry.get("whole") or (low, high)
        low, high = max(low, least), min(high, most)
        value = self._get(key, default)
        if type(value) is bool or not isinstance(value, int | float) or not low <= value <= high:
            raise self._refusal(key, f"a number from {low:g} to {high:g}")
        return float(value)

    def whole(
        self, key: str, low: float = -math.inf, high: float = math.inf, default: int | None = None
    ) -> int:
        value = self.number(key, low, high, default)
        if value != math.floor(value):
            raise self._refusal(key, "a whole number")
        return int(value)

    def flag(self, key: str, default: bool = False) -> bool:
        value = self._get(key, self.declared.get(key, {}).get("default", default))
        if not isinstance(value, bool):
            raise self._refusal(key, "true or false")
        return value

    def text(self, key: str, default: str | None = None) -> str:
        value = self._get(key, default)
        if not isinstance(value, str):
            raise self._refusal(key, "text")
        return value

    def choice(self, key: str, choices: Sequence[str] = (), default: str | None = None) -> str:
        choices = choices or self.declared[key]["choice"]
        value = self.text(key, default)
        if value not in choices:
            raise self._refusal(key, f"one of {', '.join(choices)}")
        return value

    def items(self, key: str, kind: type, wanted: str) -> list[Any]:
        """A list whose items are all of `kind`; empty if the key is absent."""
        values = self._get(key, [])
        if not isinstance(values, list) or not all(isinstance(item, kind) for item in values):
            raise self._refusal(key, f"a list of {wanted}")
        return values

    def undeclared_keys(self) -> set[str]:
        """Those that were asked for, though no declaration has them."""
        return self._known - set(self.declared)

    def refuse_unknown_keys(self) -> None:
        """A misspelt option must not pass for its default."""
        for key in self._values:
            if key not in self._known:
                raise self.error(
                    f"unknown option {key[:60]!r}; there are: {', '.join(sorted(self._known))}"
                )
