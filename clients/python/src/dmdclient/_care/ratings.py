"""What each datasheet allows of light and heat, as in lib/care/rating.c. Whatever it does not state is 0."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Band:
    name: str
    from_nm: float
    to_nm: float
    max_w_cm2: float = 0
    max_w: float = 0
    within: str = ""

    def contains(self, wavelength_nm: float) -> bool:
        """The edges of ultraviolet and infrared belong to their neighbours."""
        if self.name in ("uv", "infrared"):
            return self.from_nm < wavelength_nm < self.to_nm
        return self.from_nm <= wavelength_nm <= self.to_nm


@dataclass(frozen=True)
class Rating:
    pitch_um: float
    resistance_c_w: float
    electrical_w: float
    max_c: float
    bands: tuple[Band, ...]
    watts_a_lumen: float = 0
    absorptivity: float = 0
    max_lumens: tuple[tuple[str, float], ...] = ()  # by package
    aperture_cm2: float = 0
    max_aperture_w_cm2: float = 0


_INFRARED = Band("infrared", 700, math.inf, 0.01)
RATINGS = {
    "dlp9500": Rating(
        pitch_um=10.8,
        resistance_c_w=0.5,
        electrical_w=4.4,
        max_c=65,
        watts_a_lumen=0.00274,
        bands=(
            Band("uv", 0, 400, 0.00068),
            Band("violet", 400, 420, 11, 26.6),
            Band("visible", 420, 700),
            _INFRARED,
        ),
    ),
    "dlp670s": Rating(
        pitch_um=5.4,
        resistance_c_w=0.6,
        electrical_w=3.32,
        max_c=70,
        watts_a_lumen=0.00266,
        absorptivity=0.4,
        bands=(Band("uv", 0, 420, 0.01), Band("visible", 420, 700, 31, 39.3), _INFRARED),
    ),
    "dlp4500": Rating(
        pitch_um=7.637,
        resistance_c_w=2,
        electrical_w=0.25,
        max_c=70,
        watts_a_lumen=0.00293,
        bands=(Band("uv", 0, 420, 0.00068), Band("visible", 420, 700), _INFRARED),
        max_lumens=(("fqe", 200), ("fqd", 500)),
    ),
    "dlp781ne": Rating(
        pitch_um=9,
        resistance_c_w=0.55,
        electrical_w=1,
        max_c=70,
        absorptivity=0.55,
        bands=(
            Band("uv", 0, 410, 0.01),
            Band("visible", 410, 800, 40),
            Band("infrared", 800, math.inf, 0.01),
            Band("blue", 410, 475, 12.8, within="visible"),
            Band("deep-blue", 410, 440, 2, within="blue"),
        ),
        aperture_cm2=1.8613 * 0.05,
        max_aperture_w_cm2=17,
    ),
}
