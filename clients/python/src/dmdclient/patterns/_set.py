"""Sets of patterns that are drawn only when asked for."""

from collections.abc import Callable, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from .._grid import Grid
from ..errors import InvalidError

Mask = NDArray[np.bool_]


class PatternSet(Sequence[NDArray[Any]]):
    """`count` pictures of `shape`, each made by `draw(index)` when it is wanted. A slice is lazy too."""

    ndim = 3

    def __init__(self, count: int, shape: tuple[int, int], draw: Callable[[int], NDArray[Any]]) -> None:
        self.shape = (count, *shape)
        self._draw = draw

    def __len__(self) -> int:
        return self.shape[0]

    @overload
    def __getitem__(self, index: int) -> NDArray[Any]: ...

    @overload
    def __getitem__(self, index: slice) -> "PatternSet": ...

    def __getitem__(self, index: int | slice) -> "NDArray[Any] | PatternSet":
        if isinstance(index, slice):
            picked = range(len(self))[index]
            return PatternSet(len(picked), self.shape[1:], lambda place: self._draw(picked[place]))
        return self._draw(range(len(self))[index])

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(list(self), dtype)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of shape {self.shape}>"


def spread(values: NDArray[Any], grid: Grid) -> NDArray[Any]:
    """Stretches a single row or column over the whole DMD."""
    return values if values.shape == grid.shape else np.broadcast_to(values, grid.shape).copy()


def require_positive(**lengths: float) -> None:
    for name, value in lengths.items():
        if not 0 < value < np.inf:
            raise InvalidError(f"{name} cannot be {value!r}; give a number above 0")


def require_count(**counts: int) -> None:
    for name, value in counts.items():
        if not isinstance(value, int | np.integer) or value < 1:
            raise InvalidError(f"{name} cannot be {value!r}; give a whole number from 1 up")
