"""Single-pixel imaging: a picture from one photodiode, which reads the light that each mask lets through.

In cake-cutting order the coarse masks come first, so a quarter of the readings already give a likeness. Run
it on a simulator, named by DMDD_SERVER and DMDD_KEY.
"""

import numpy as np
from PIL import Image

import dmdclient
from dmdclient import patterns

SIZE, CELL = 32, 16


class Photodiode:
    """Stands in for a detector behind a scene."""

    def __init__(self, dmd: dmdclient.Lease) -> None:
        self.dmd = dmd
        middle = np.array(dmd.grid.center)
        moon = patterns.spots(dmd, middle - 90, 130) & ~patterns.spots(dmd, middle - (30, 120), 110)
        hill = patterns.polygon(dmd, middle + np.array([(-200, 240), (90, -20), (250, 240)]))
        top, left = (middle[::-1] + 0.5 - SIZE * CELL / 2).astype(int)
        self.view = np.s_[top : top + SIZE * CELL, left : left + SIZE * CELL]
        self.scene = (moon + 0.5 * hill)[self.view]

    def read(self) -> float:
        return float(np.einsum("ij,ij", self.scene, np.asarray(self.dmd.sim.mirrors())[self.view]))


with dmdclient.connect() as server, server.acquire() as dmd:
    photodiode = Photodiode(dmd)
    masks = patterns.hadamard(dmd, SIZE, order="cake-cutting", cell=CELL, pairs=False)
    readings = []
    for mask in masks:  # each is drawn only when it is wanted
        dmd.show(mask)  # returns once the mirrors show it
        readings.append(photodiode.read())

truth = photodiode.scene.reshape(SIZE, CELL, SIZE, CELL).mean(axis=(1, 3))
images = {count: masks.reconstruct(readings[:count]) / CELL**2 for count in (64, 256, 1024)}
for count, image in images.items():
    print(f"{count} readings: error {np.sqrt(np.mean((image - truth) ** 2)):.3f}")

panels = [photodiode.scene[::2, ::2], *(np.kron(image, np.ones((8, 8))) for image in images.values())]
Image.fromarray((np.hstack(panels).clip(0, 1) * 255).astype(np.uint8)).save("single_pixel.png")
