"""How pictures and devices draw themselves in a notebook. It needs no imaging library."""

import base64
import html
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._grid import Grid
from .records import DeviceStatus


class Picture(np.ndarray[Any, Any]):
    """A numpy array of rows x columns that shows as a picture in a notebook."""

    _grid: Grid | None = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        """What is computed from a picture is an ordinary array, or a number."""
        return array[()] if array.ndim == 0 else array.view(np.ndarray)

    def _repr_png_(self) -> bytes | None:
        if self.ndim != 2 or not self.size or self.dtype.kind not in "buif":
            return None
        return encode_png(self._grid._to_canvas(self) if self._grid else self)


def as_picture(pixels: NDArray[Any], grid: Grid | None = None) -> Picture:
    picture = pixels.view(Picture)
    picture._grid = grid if grid and grid.shape == pixels.shape else None
    return picture


def encode_png(pixels: NDArray[Any]) -> bytes:
    """Bools and bytes go as they are. Anything else is scaled so that its greatest value is white."""
    pixels = np.asarray(pixels)
    if pixels.dtype not in (bool, np.uint8):
        pixels = np.rint(pixels.clip(0) * (255 / (pixels.max() or 1))).astype(np.uint8)
    bits, rows = (1, np.packbits(pixels, axis=1)) if pixels.dtype == bool else (8, pixels)
    chunks = [
        b"IHDR" + struct.pack(">IIB4x", pixels.shape[1], pixels.shape[0], bits),
        b"IDAT" + zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes(), 1),
        b"IEND",
    ]
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def device_html(status: DeviceStatus, picture: Picture | None, grid: Grid) -> str:
    facts = {
        "Model": f"{status.model} ({status.backend}), {grid.shape[1]} x {grid.shape[0]}",
        "State": status.state,
        "Owner": status.owner or "no one",
        "Last park": status.detail,
    }
    rows = "".join(
        f'<tr><th>{name}</th><td style="text-align:left">{html.escape(text)}</td></tr>'
        for name, text in facts.items()
    )
    png = picture._repr_png_() if picture is not None else None
    source = f"data:image/png;base64,{base64.b64encode(png or b'').decode()}"
    image = f'<img width="480" alt="The mirrors" src="{source}">' if png else ""
    return f"<div><b>{html.escape(status.name)}</b><table>{rows}</table>{image}</div>"
