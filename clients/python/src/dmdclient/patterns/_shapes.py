"""Spots, polygons, pictures for alignment, and dithering."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._grid import Floats, Grid, GridLike
from .._pictures.dither import KERNELS, diffuse
from ..errors import InvalidError
from ._set import Mask, spread

ALIGNMENT = ("checkerboard", "cross", "grid", "on", "off")


def _points(name: str, given: ArrayLike, fewest: int) -> Floats:
    points = np.asarray(given, float)
    points = points.reshape(-1, 2) if points.shape in ((0,), (2,)) else points
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < fewest or not np.isfinite(points).all():
        raise InvalidError(f"{name} must be {fewest} or more finite points, each (x, y)")
    return points


class _Finder:
    """Finds the mirrors near a shape, so that a small one costs little."""

    def __init__(self, grid: Grid) -> None:
        self._positions = np.broadcast_arrays(grid.x, grid.y)
        # The least and the greatest x and y, of each row and of each column.
        self._extents = [[(each.min(axis), each.max(axis)) for each in (grid.x, grid.y)] for axis in (1, 0)]
        self._shape = grid.shape

    def near(self, low: Floats, high: Floats) -> tuple[tuple[slice, ...], Floats, Floats]:
        """A window that has every mirror between two corners, and the x and y in it."""
        window = []
        for length, ((left, right), (top, bottom)) in zip(self._shape, self._extents, strict=True):
            touches = (right >= low[0]) & (left <= high[0]) & (bottom >= low[1]) & (top <= high[1])
            lines = np.flatnonzero(np.broadcast_to(touches, length))
            window.append(slice(lines[0], lines[-1] + 1) if lines.size else slice(0))
        return tuple(window), self._positions[0][tuple(window)], self._positions[1][tuple(window)]


def spots(dmd: GridLike, centers: ArrayLike, radius: ArrayLike) -> Mask:
    """Discs at one (x, y) or at several, with one radius or one for each."""
    grid, points, radii = Grid.of(dmd), _points("centers", centers, 0), np.asarray(radius, float)
    if radii.shape not in ((), (len(points),)) or not (radii >= 0).all():
        raise InvalidError("radius must be a length from 0 up, or a list with one for each spot")
    mask, finder = np.zeros(grid.shape, bool), _Finder(grid)
    for center, reach in zip(points, np.broadcast_to(radii, len(points)), strict=True):
        window, x, y = finder.near(center - reach, center + reach)
        mask[window] |= (x - center[0]) ** 2 + (y - center[1]) ** 2 <= reach**2
    return mask


def polygon(dmd: GridLike, vertices: ArrayLike) -> Mask:
    """The inside, by the even-odd rule. Polygons that share an edge share no mirror, and leave no gap."""
    grid, points = Grid.of(dmd), _points("vertices", vertices, 3)
    mask = np.zeros(grid.shape, bool)
    window, x, y = _Finder(grid).near(points.min(axis=0), points.max(axis=0))
    for edge in zip(points, np.roll(points, 1, axis=0), strict=True):
        (x0, y0), (x1, y1) = sorted(edge, key=lambda point: point[1])
        mask[window] ^= (y >= y0) & (y < y1) & ((x - x0) * (y1 - y0) < (y - y0) * (x1 - x0))
    return mask


def alignment(dmd: GridLike, name: str, *, offset: tuple[int, int] = (0, 0)) -> Mask:
    """One of `ALIGNMENT`, as `dmdctl show --pattern` draws it, moved by `offset` pixels right and down."""
    if name not in ALIGNMENT:
        raise InvalidError(f"there is no pattern {name!r}; choose one of {', '.join(ALIGNMENT)}")
    grid = Grid.of(dmd)
    rows, columns = grid._canvas_pixels()
    x, y = columns - grid._canvas_shape[1] // 2 - offset[0], rows - grid._canvas_shape[0] // 2 - offset[1]
    drawn: Any = np.array(name == "on")
    if name == "checkerboard":
        drawn = (x // 64 % 2 == 0) == (y // 64 % 2 == 0)
    elif name == "cross":
        drawn = ((x >= -2) & (x < 2)) | ((y >= -2) & (y < 2))
    elif name == "grid":
        drawn = ((x + 2) % 64 < 4) | ((y + 2) % 64 < 4)
    return spread(drawn, grid)


def dither(image: ArrayLike, kernel: Literal["floyd-steinberg", "jarvis"] = "floyd-steinberg") -> Mask:
    """Renders brightness from 0 to 1 by error diffusion, each row from left to right."""
    wanted = np.asarray(image, float)
    if kernel not in KERNELS:
        raise InvalidError(f"kernel cannot be {kernel!r}; give one of {', '.join(map(repr, KERNELS))}")
    if wanted.ndim != 2 or not wanted.size or not ((wanted >= 0) & (wanted <= 1)).all():
        raise InvalidError("the image must be (rows, columns) of brightness from 0 to 1; scale it first")
    return diffuse(wanted, 1, kernel=kernel).view(bool)
