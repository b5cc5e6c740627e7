"""Optical sectioning by structured illumination, with a camera that triggers the DMD.

Stripes are sharp only in the focal plane. Three pictures with the stripes shifted therefore differ only in
what is in focus, and their spread leaves the haze behind. Run it on a simulator, named by DMDD_SERVER and
DMDD_KEY.
"""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

import dmdclient
from dmdclient import patterns

Frame = NDArray[np.float64]


class Camera:
    """Stands in for a camera whose exposure output is wired to the DMD's trigger input."""

    def __init__(self, dmd: dmdclient.Lease) -> None:
        self.dmd = dmd
        x, y = dmd.grid.x - dmd.grid.center[0], dmd.grid.y - dmd.grid.center[1]
        self.in_focus = (np.sin(12 * np.arctan2(y, x) + np.hypot(x, y) / 40) > 0.3) & (np.hypot(x, y) < 340)
        self.haze = 3 * np.exp(-((x - 90) ** 2 + (y + 40) ** 2) / 300**2)

    def expose(self) -> Frame:
        self.dmd.sim.record()
        self.dmd.sim.pulse()
        while self.dmd.status().state == "playing":
            self.dmd.hold(0.001)
        light = self.dmd.sim.integral()
        return np.asarray(self.in_focus * light + self.haze * light.mean())


with dmdclient.connect() as server, server.acquire() as dmd:
    camera = Camera(dmd)
    stripes = patterns.lattice(dmd, a=(-3, 11), b=(3, 12), phases=3)
    # This returns once the DMD is armed, so the camera's first trigger cannot be missed.
    run = dmd.play(stripes, exposure_us=2000, trigger="step")
    frames = np.array([camera.expose() for _ in stripes])
    report = run.wait()

widefield, section = frames.sum(axis=0), frames.std(axis=0)
print(f"{report.steps_shown} frames, {report.early_triggers} early triggers")
for name, image in ("widefield", widefield), ("section", section):
    print(f"{name}: correlation {np.corrcoef(image.ravel(), camera.in_focus.ravel())[0, 1]:.3f}")

panels = np.hstack([image / image.max() for image in (frames[0], widefield, section)])
Image.fromarray((panels * 255).astype(np.uint8)).reduce(3).save("structured_illumination.png")
