"""The pattern sets on which speed is quoted: bool arrays of (count, 1080, 1920)."""

import numpy as np

HEIGHT, WIDTH = 1080, 1920
COLUMN = np.arange(WIDTH)[np.newaxis, :]
ROW = np.arange(HEIGHT)[:, np.newaxis]


def _stack(pictures):
    """Stretches each single row or column over the whole DMD."""
    return np.stack([np.broadcast_to(picture, (HEIGHT, WIDTH)) for picture in pictures]).astype(bool)


def gray_code():
    """A 3D scanner's stripes: each bit of the column's Gray code, then each bit of the row's."""
    codes = [place ^ (place // 2) for place in (COLUMN, ROW)]
    return _stack(code & (1 << bit) for code in codes for bit in range(11))


def hadamard():
    """A single-pixel camera's masks: products of Walsh functions, on 32 x 32 cells of 32 x 32 mirrors."""
    cell = np.arange(1024) // 32
    walsh = [np.bitwise_count(cell & order) % 2 for order in range(32)]
    masks = [np.equal.outer(walsh[down], across) for down in (5, 6, 7) for across in walsh]
    return np.pad(masks, ((0, 0), (28, 28), (448, 448)))


def spots():
    """Targets for optogenetics: 48 pictures, each of ten discs with a radius of 20 mirrors."""
    margin, radius = 50, 20
    targets = np.random.default_rng(1).integers(margin, (WIDTH - margin, HEIGHT - margin), (48, 10, 2))
    offsets = np.arange(-radius, radius + 1)
    disc = np.add.outer(offsets**2, offsets**2) < radius**2
    pictures = np.zeros((len(targets), HEIGHT, WIDTH), bool)
    for picture, centres in zip(pictures, targets, strict=True):
        for column, row in centres:
            picture[np.ix_(row + offsets, column + offsets)] |= disc
    return pictures


def gratings():
    """Structured illumination: tilted stripes 6.3 mirrors apart, at three angles in three phases."""
    pictures = []
    for tilt in (0.26, 1.31, 2.36):
        periods = (COLUMN * np.cos(tilt) + ROW * np.sin(tilt)) / 6.3
        pictures += [np.mod(periods + shift / 3, 1) < 0.5 for shift in range(3)]
    return _stack(pictures)


def raster():
    """A line scan: upright and level bars in alternation, through 30 places and back again."""
    sweep = []
    for middle in np.arange(30) + 0.5:
        sweep += [np.abs(COLUMN - middle * WIDTH / 30) < 8, np.abs(ROW - middle * HEIGHT / 30) < 8]
    return _stack([*sweep, *reversed(sweep)])


def noise():
    """Random masks for wavefront shaping, which no codec can shrink."""
    return np.random.default_rng(2).random((24, HEIGHT, WIDTH), dtype=np.float32) < 0.5


SETS = {
    "gray_code": gray_code,
    "hadamard": hadamard,
    "spots": spots,
    "gratings": gratings,
    "raster": raster,
    "noise": noise,
}
