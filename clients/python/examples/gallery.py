"""Draws one of each kind of pattern, on a small imaginary DMD. It needs no daemon."""

import numpy as np
from PIL import Image, ImageDraw

from dmdclient import Grid, patterns

grid = Grid((160, 160))
beam = (grid.x - 80 + 1j * (grid.y - 80)) / 36
vortex = 2.3 * beam * np.exp(-(abs(beam) ** 2))
lee = patterns.lee(grid, vortex)
wanted = lee.field()

gallery = {
    "grating": patterns.grating(grid, 14, angle_deg=30),
    "lattice": patterns.lattice(grid, (-3, 11), (3, 12))[0],
    "gray_code": patterns.gray_code(grid)[3],
    "phase_shift": patterns.phase_shift(grid, 40)[1],
    "hadamard": patterns.hadamard(grid, 16, order="cake-cutting")[196],
    "spots, polygon": patterns.spots(grid, [(40, 40), (115, 35)], [22, 12])
    | patterns.polygon(grid, [(20, 140), (90, 70), (145, 125)]),
    "alignment": patterns.alignment(grid, "grid"),
    "dither": patterns.dither(abs(vortex) ** 2),
    "lee": lee.mirrors,
    "superpixel": patterns.superpixel(grid, vortex).mirrors,
    "far_field of lee": (patterns.far_field(grid, lee)[40:120, 40:120] * 20).repeat(2, 0).repeat(2, 1),
    "its field(), real part": 0.5 + wanted.real / 2,
}

sheet = Image.new("L", (6 * 170 + 10, 2 * 190 + 10), 48)
for number, (name, picture) in enumerate(gallery.items()):
    left, top = 10 + number % 6 * 170, 10 + number // 6 * 190
    sheet.paste(Image.fromarray((np.asarray(picture, float).clip(0, 1) * 255).astype(np.uint8)), (left, top))
    ImageDraw.Draw(sheet).text((left, top + 163), name, fill=255, font_size=14)
sheet.save("patterns.png")
