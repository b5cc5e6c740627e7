"""Gratings, lattices for structured illumination, and the stripes of 3D scanning."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from .._grid import Floats, Grid, GridLike
from ..errors import InvalidError
from ._set import Mask, PatternSet, require_count, require_positive, spread

_NUDGE = 1e-9  # a mirror exactly on an edge must not fall either way by rounding


def direction(angle_deg: float) -> tuple[float, float]:
    if not math.isfinite(angle_deg):
        raise InvalidError(f"an angle cannot be {angle_deg}; give degrees")
    return round(math.cos(math.radians(angle_deg)), 15), round(math.sin(math.radians(angle_deg)), 15)


def cycles(grid: Grid, period: float, angle_deg: float) -> Floats:
    """How many periods along each mirror is. Upright and level stripes take only one row or column."""
    require_positive(period=period)
    across, down = direction(angle_deg)
    return np.asarray(
        (grid.x * (across / period) if across else 0) + (grid.y * (down / period) if down else 0)
    )


def within_duty(position: Floats, duty: float | Floats) -> Mask:
    """Whether each position is in the first `duty` of its cycle."""
    nudged = position + _NUDGE
    return np.asarray(nudged - np.floor(nudged) < duty)


def grating(
    dmd: GridLike, period: float, *, angle_deg: float = 0, shift: float = 0, duty: float = 0.5
) -> Mask:
    """Stripes that repeat along `angle_deg`, on for `duty` of each period, moved on by `shift` periods."""
    if not 0 <= duty <= 1:
        raise InvalidError(f"duty cannot be {duty!r}; give a share from 0 to 1")
    grid = Grid.of(dmd)
    return spread(within_duty(cycles(grid, period, angle_deg) - shift, duty), grid)


def gratings(
    dmd: GridLike,
    period: float,
    *,
    angles_deg: Sequence[float] = (0, 60, 120),
    phases: int = 3,
    duty: float = 0.5,
) -> PatternSet:
    """Each angle in turn, in `phases` equal shifts."""
    require_positive(period=period)
    require_count(phases=phases)
    grid = Grid.of(dmd)

    def draw(index: int) -> Mask:
        angle, phase = divmod(index, phases)
        return grating(grid, period, angle_deg=angles_deg[angle], shift=phase / phases, duty=duty)

    return PatternSet(len(angles_deg) * phases, grid.shape, draw)


def _cell_area(a: tuple[int, int], b: tuple[int, int]) -> int:
    if np.shape([a, b]) != (2, 2) or np.asarray([a, b]).dtype.kind != "i" or a[0] * b[1] == a[1] * b[0]:
        raise InvalidError(
            f"{a} and {b} span no lattice; give two pairs of whole numbers that are not parallel"
        )
    return a[0] * b[1] - a[1] * b[0]


def lattice_period(a: tuple[int, int], b: tuple[int, int]) -> float:
    """The distance between the stripes of `lattice`."""
    return abs(_cell_area(a, b)) / math.hypot(*a)


def lattice(dmd: GridLike, a: tuple[int, int], b: tuple[int, int], *, phases: int = 3) -> PatternSet:
    """Stripes along `a` that repeat exactly on the lattice of `a` and `b`, both (x, y).

    Each phase is the one before moved by `b / phases`, and every mirror is on in exactly one of them.
    """
    require_count(phases=phases)
    area, grid = _cell_area(a, b), Grid.of(dmd)
    if b[0] % phases or b[1] % phases:
        raise InvalidError(
            f"b is {b}, so {phases} phases cannot be equal; make both parts multiples of {phases}"
        )
    phase_of = (np.floor((a[0] * grid.y - a[1] * grid.x) * phases / area) % phases).astype(np.uint16)
    return PatternSet(phases, grid.shape, lambda phase: phase_of == phase)


def gray_code(dmd: GridLike, axis: Literal["x", "y"] = "x", *, inverses: bool = False) -> PatternSet:
    """Each bit of the Gray code of floor(x) or floor(y), top first, with `inverses` its opposite next."""
    if axis not in ("x", "y"):
        raise InvalidError(f"axis cannot be {axis!r}; give 'x' or 'y'")
    grid = Grid.of(dmd)
    place = np.floor(getattr(grid, axis)).astype(np.int32).clip(0)
    code, bits, each = place ^ place >> 1, int(place.max()).bit_length(), 2 if inverses else 1
    return PatternSet(
        bits * each,
        grid.shape,
        lambda index: spread(code >> bits - 1 - index // each & 1 != index % each, grid),
    )


def phase_shift(dmd: GridLike, period: float, *, steps: int = 3, angle_deg: float = 0) -> PatternSet:
    """Fringes from 0 to 1, to show in grey: step k is (1 + cos 2 pi (x / period - k / steps)) / 2."""
    require_count(steps=steps)
    grid = Grid.of(dmd)
    position = cycles(grid, period, angle_deg)

    def draw(step: int) -> Floats:
        # Rounding makes a zero crossing exactly a half, wherever it is, so that all get the same level.
        return spread((1 + np.cos(2 * np.pi * (position - step / steps)).round(10)) / 2, grid)

    return PatternSet(steps, grid.shape, draw)
