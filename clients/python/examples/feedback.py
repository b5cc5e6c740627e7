"""A feedback loop that flattens a lumpy beam, after calibrating the camera against the mirrors.

Run it on a simulator with a square grid, named by DMDD_SERVER and DMDD_KEY.
"""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

import dmdclient
from dmdclient import patterns

ROW, COLUMN = np.mgrid[:120, :160]


def photograph(dmd: dmdclient.Lease) -> NDArray[np.float64]:
    """Stands in for a camera that is tilted and mirrored, and too coarse to see single mirrors."""
    x, y = (950 - 5.6 * COLUMN + 0.5 * ROW).astype(int), (10 + 0.5 * COLUMN + 5.6 * ROW).astype(int)
    beam = np.exp(-((x - 560) ** 2 + (y - 360) ** 2) / 420**2) * (1 + 0.15 * np.sin(x / 45) * np.cos(y / 60))
    mirrors = np.asarray(dmd.sim.mirrors())
    seen = [mirrors[y + down, x + across] for down in range(-5, 6) for across in range(-5, 6)]
    return np.asarray(beam * np.mean(seen, axis=0))


def find_spot(dmd: dmdclient.Lease, center: tuple[int, int]) -> tuple[float, float]:
    dmd.show(patterns.spots(dmd, center, radius=12))
    frame = photograph(dmd)
    return float(np.average(COLUMN, weights=frame)), float(np.average(ROW, weights=frame))


with dmdclient.connect() as server, server.acquire() as dmd:
    centers = [(x, y) for x in (300, 550, 800) for y in (200, 400, 600)]
    calibration = dmdclient.Calibration.fit(
        mirrors=centers, camera=[find_spot(dmd, each) for each in centers]
    )
    dmd.save(
        "beam-camera", calibration, replace=True
    )  # now any PC can ask for dmd.calibration("beam-camera")
    print(f"calibration: residual {calibration.residual:.2f} mirrors")

    view = calibration.camera(dmd)  # the mirrors' positions, in the camera's pixels
    distance = np.hypot(COLUMN - 80, ROW - 60)
    share = np.ones(distance.shape)
    frames = []
    for turn in range(6):
        dmd.show(view.sample(share) * patterns.spots(view, (80, 60), radius=50), dither=True)
        frames.append(photograph(dmd))
        plateau = frames[-1][distance < 46]
        print(f"turn {turn}: unevenness {plateau.std() / plateau.mean():.3f}")
        share = (share + 0.9 * (0.45 - frames[-1]) * (distance < 49)).clip(0, 1)
        share[distance >= 49] = share[(distance > 47) & (distance < 49)].mean()

panels = np.hstack([frames[0], frames[1], frames[-1]]) / frames[0].max()
Image.fromarray((np.kron(panels, np.ones((2, 2))) * 255).astype(np.uint8)).save("feedback.png")
