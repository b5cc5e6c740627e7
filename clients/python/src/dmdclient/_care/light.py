"""A source of light on the DMD."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..errors import InvalidError

_UNITS = {"power_w": "W", "density_w_cm2": "W/cm2", "lumens": "lm", "wavelength_nm": "nm", "area_cm2": "cm2"}


@dataclass(frozen=True, kw_only=True)
class Light:
    """One of `power_w`, `density_w_cm2` and `lumens`, with a wavelength or the share in each of the `bands`.

    `area_cm2` is the beam's, on the DMD. `aperture` is the share of the power on a DLP781NE's window
    aperture, and `aperture_lit` the share of that which it covers. `str` gives the form that dmdctl takes.
    """

    power_w: float | None = None
    density_w_cm2: float | None = None
    lumens: float | None = None
    wavelength_nm: float | None = None
    bands: Mapping[str, float] = field(default_factory=dict)
    area_cm2: float | None = None
    aperture: float | None = None
    aperture_lit: float = 1

    def __post_init__(self) -> None:
        if [self.power_w, self.density_w_cm2, self.lumens].count(None) != 2:
            raise InvalidError("a source needs one power; give power_w, density_w_cm2 or lumens")
        for name in _UNITS:
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InvalidError(f"{name} cannot be {value!r}; give a number above 0")
        if not self.aperture_lit or not all(0 <= share <= 1 for share in self._shares().values()):
            raise InvalidError("a share is out of range; give each from 0 to 1, and aperture_lit above 0")
        if self.wavelength_nm and self.bands:
            raise InvalidError("a source has both a wavelength and bands; give one or the other")
        if not (self.wavelength_nm or self.bands or self.lumens):
            raise InvalidError(
                "the limits depend on colour; give wavelength_nm, or bands such as {'visible': 1}"
            )

    def _shares(self) -> dict[str, float]:
        window = (
            {} if self.aperture is None else {"aperture": self.aperture, "aperture-lit": self.aperture_lit}
        )
        return {**self.bands, **window}

    def __str__(self) -> str:
        items = [_plain(value) + unit for name, unit in _UNITS.items() if (value := getattr(self, name))]
        return ", ".join(items + [f"{name}={_plain(share)}" for name, share in self._shares().items()])


def _plain(number: float) -> str:
    """With no exponent, whose sign would read as the + between sources."""
    return np.format_float_positional(float(number), trim="-")
