"""The map between a camera's pixels and the mirrors."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._grid import Floats, Grid, GridLike
from ._wire.schema import Message
from .errors import InvalidError

_THINNEST = 0.01  # of the points' spread across their line to that along it; less is noise
Binning = int | tuple[int, int]


@dataclass(frozen=True)
class Calibration:
    """An affine map from the pixels of a whole, unbinned sensor to a `Grid`'s x and y.

    `matrix` is a to f in x = a column + b row + c, y = d column + e row + f. `residual` is the root mean
    square error of the fit over its `points`, in columns of mirrors.

    Each method takes the camera's settings for the pixels in question: `origin` is the (column, row) on the
    sensor at which its region begins, in unbinned pixels, and `binning` is a number, or (across, down).
    """

    matrix: tuple[float, ...]
    residual: float = 0
    points: int = 0

    @classmethod
    def fit(
        cls, *, camera: ArrayLike, mirrors: ArrayLike, origin: tuple[int, int] = (0, 0), binning: Binning = 1
    ) -> "Calibration":
        """Fits three or more spots, each drawn at an (x, y) of `mirrors` and seen at that of `camera`."""
        seen, drawn = _spots("camera", camera), _spots("mirrors", mirrors)
        if len(seen) != len(drawn):
            raise InvalidError(f"{len(drawn)} spots were drawn and {len(seen)} seen; give them in pairs")
        sensor = np.column_stack([seen, np.ones(len(seen))]) @ _to_sensor(origin, binning).T
        solution = np.linalg.lstsq(sensor, drawn, rcond=None)[0]
        residual = np.sqrt(((sensor @ solution - drawn) ** 2).sum(axis=1).mean())
        return cls(tuple(solution.T.ravel().tolist()), float(residual), len(seen))

    def to_mirrors(
        self, pixels: ArrayLike, *, origin: tuple[int, int] = (0, 0), binning: Binning = 1
    ) -> Floats:
        """Where on the DMD the camera's (column, row) points are, as (x, y)."""
        affine = self._from_camera(origin, binning)
        return np.asarray(np.asarray(pixels, float) @ affine[:2, :2].T + affine[:2, 2])

    def camera(self, dmd: GridLike, *, origin: tuple[int, int] = (0, 0), binning: Binning = 1) -> Grid:
        """The DMD's grid as the camera sees it. Patterns drawn on it are measured in the camera's pixels."""
        return Grid.of(dmd)._seen_through(np.linalg.inv(self._from_camera(origin, binning))[:2].astype(float))

    def _from_camera(self, origin: tuple[int, int], binning: Binning) -> Floats:
        return np.array([*self.matrix, 0, 0, 1], float).reshape(3, 3) @ _to_sensor(origin, binning)

    def _to_fields(self, model: str) -> dict[str, Any]:
        return {"matrix": self.matrix, "residual": self.residual, "points": self.points, "model": model}

    @classmethod
    def _from_message(cls, message: Message) -> "Calibration":
        return cls(tuple(message.matrix), message.residual, message.points)


def _to_sensor(origin: tuple[int, int], binning: Binning) -> Floats:
    """A binned pixel's centre is in the middle of those that it covers."""
    if np.shape(origin) != (2,) or np.shape(binning) not in ((), (2,)) or np.min(binning) < 1:
        raise InvalidError(
            "give origin as (column, row), and binning as a number from 1 up or (across, down)"
        )
    across, down = np.broadcast_to(binning, 2)
    return np.array(
        [[across, 0, origin[0] + (across - 1) / 2], [0, down, origin[1] + (down - 1) / 2], [0, 0, 1]]
    )


def _spots(name: str, given: ArrayLike) -> Floats:
    points = np.asarray(given, float)
    if points.ndim != 2 or points.shape[1] != 2 or len(points) < 3:
        raise InvalidError(f"{name} has the shape {points.shape}; give three or more points, each (x, y)")
    if not np.isfinite(points).all():
        raise InvalidError(f"a point of {name} is not finite; leave out the spots that were not found")
    along, across = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    if across <= _THINNEST * along:
        raise InvalidError(f"the points of {name} are collinear; spread the spots over the field")
    return points
