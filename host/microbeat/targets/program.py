"""What goes into a run of the device code, and what comes out."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Words = NDArray[np.int32]


class Program(Protocol):
    """As much of a plan as a device needs."""

    def stage_names(self) -> list[str]: ...

    def words(self) -> list[int]: ...


class Chunk(NamedTuple):
    records: Words
    """The events, ten words each."""
    buses: Words
    """With `trace`, the whole bus after each hop; else no rows."""
