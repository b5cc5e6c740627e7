"""From brightness to the level of each mirror."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import InvalidError
from .brightness import Frame
from .dither import diffuse
from .layout import Laid


@dataclass(frozen=True)
class Quantiser:
    depth: int
    threshold: float | None
    dither: bool

    def __post_init__(self) -> None:
        if self.threshold is not None and not 0 < self.threshold < math.inf:
            raise InvalidError(f"threshold cannot be {self.threshold!r}; give a share below 1, or a value")
        if self.threshold is not None and (self.dither or self.depth > 1):
            raise InvalidError(
                "threshold is for plain 1-bit pictures; leave out either it, or depth and dither"
            )

    @property
    def top(self) -> int:
        return (1 << self.depth) - 1

    def levels(self, laid: Laid, scale: float) -> Frame:
        values = laid.values
        if self.dither and (values.dtype != bool or scale != 1):
            return diffuse(values.astype(np.float64) * self.top / scale, self.top, laid.inside)
        if self.depth == 1:
            return _at_least(values, self._cut(scale))
        if values.dtype == np.uint8 and scale == self.top:
            return values
        if values.dtype.itemsize <= 2 and values.dtype.kind != "f":
            return np.take(self._round(np.arange(int(values.max()) + 1), scale), values.astype(np.uint16))
        return self._round(values, scale)

    def _cut(self, scale: float) -> float:
        if self.threshold is None:
            return scale / 2
        return self.threshold * scale if self.threshold < 1 else self.threshold

    def _round(self, values: Frame, scale: float) -> Frame:
        rounded: Frame = np.floor(values.astype(np.float64) * self.top / scale + 0.5).astype(np.uint8)
        return rounded


def _at_least(values: Frame, cut: float) -> Frame:
    """As if compared in doubles, but without making any."""
    if values.dtype == bool:
        return values if cut <= 1 else np.zeros_like(values)
    if values.dtype.kind != "f":
        return values >= math.ceil(cut)
    with np.errstate(over="ignore"):
        nearest = values.dtype.type(cut)
    return np.asarray(values >= nearest if float(nearest) >= cut else values > nearest)
