"""Error diffusion, a whole diagonal at a time.

A mirror depends only on those before it in its row and on a few in the rows above, so all the mirrors on a
slanted line can be decided at once. The sums are made in the order of a plain row-by-row loop, and so give
the same bits.
"""

import numpy as np

from .brightness import Frame

# The weights with which a mirror takes the errors of earlier ones, in rows that end with its own.
KERNELS = {
    "floyd-steinberg": ((1, 5, 3), (7,)),
    "jarvis": ((1, 3, 5, 3, 1), (3, 5, 7, 5, 3), (5, 7)),
}


def diffuse(wanted: Frame, top: int, inside: Frame | None = None, kernel: str = "floyd-steinberg") -> Frame:
    """Levels from 0 to `top` whose local mean follows `wanted`. Error that leaves `inside` is lost."""
    weights = KERNELS[kernel]
    reach, total = len(weights[-1]), sum(map(sum, weights))
    rows, columns = wanted.shape
    width, slant = columns + 2 * reach, reach + 1
    margins = ((reach, 0), (reach, reach))
    sources = [
        ((reach - down) * width + reach - across, weight)
        for down, line in enumerate(weights)
        for across, weight in enumerate(line)
    ]
    cells = np.pad(np.asarray(wanted, np.float64), margins).ravel()  # what is wanted, and then the error
    counted = None if inside is None else np.pad(inside, margins).ravel()
    levels = np.zeros(cells.size, np.uint8)
    step = width - slant
    for line in range(columns + slant * (rows - 1)):
        first, last = max((line - columns) // slant + 1, 0), min(line // slant, rows - 1)
        start = reach * width + reach + line + first * step
        stop = start + (last - first) * step + 1
        carried = sum(weight * cells[start - back : stop - back : step] for back, weight in sources)
        value = cells[start:stop:step] + carried
        level = np.minimum(np.maximum(np.ceil(value - 0.5), 0), top)
        error = (value - level) / total
        levels[start:stop:step] = level
        cells[start:stop:step] = error if counted is None else error * counted[start:stop:step]
    result = levels.reshape(-1, width)[reach:, reach:-reach]
    return result.copy() if inside is None else result * inside
