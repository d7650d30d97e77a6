"""Memory that one step hands to the next. Fresh pages from the operating system would cost more than the step."""

import math

import numpy as np
from numpy.typing import NDArray

from ...support.lanes import aligned_zeros

Complexes = NDArray[np.complex128]


class Workspace:
    """Arrays by name, with whatever they held before."""

    def __init__(self) -> None:
        self._memory: dict[str, Complexes] = {}

    def array(self, name: str, *shape: int) -> Complexes:
        size = math.prod(shape)
        if name not in self._memory or self._memory[name].size < size:
            self._memory[name] = aligned_zeros((size + size // 4 + 1024,), np.complex128)  # windows tend to grow
        return self._memory[name][:size].reshape(shape)
