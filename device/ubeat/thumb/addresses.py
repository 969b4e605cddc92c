"""Lets a stage that the build translated to assembler reach what its `setup` made."""

# ruff: noqa: F821
# mypy: ignore-errors

from array import array

import micropython


@micropython.asm_thumb
def _address(r0) -> uint:
    # MicroPython has already turned a buffer into its address.
    nop()


def _table(parts):
    if not isinstance(parts, (tuple, list)):
        return parts
    parts = [_table(part) for part in parts]
    # The collector follows every word that points at a block, so the last keeps the parts alive.
    return array("I", [_address(part) for part in parts] + [id(parts)])


def as_addresses(setup):
    """`setup`, with a tuple that it returns turned into an array of addresses."""
    return lambda s: _table(setup(s))
