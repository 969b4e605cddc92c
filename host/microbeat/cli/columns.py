"""Plain-text tables that survive a pipe."""

from collections.abc import Sequence
from itertools import zip_longest


def columns(rows: Sequence[Sequence[str]], left: int) -> str:
    """Align the first `left` columns to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip_longest(*rows, fillvalue="")]
    return "\n".join(
        "  ".join(
            cell.ljust(widths[index]) if index < left else cell.rjust(widths[index])
            for index, cell in enumerate(row)
        ).rstrip()
        for row in rows
    )
