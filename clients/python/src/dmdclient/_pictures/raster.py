"""Reads Pillow's images, and through Pillow, PNG and the PBM family."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import UnsupportedError
from .brightness import Frame, brightness, through_palette
from .limits import check_picture_size

# Pillow keeps only the high bytes of 16-bit colour. Unpacking the same data another way gives the low ones.
_LOW_BYTES = {"RGB;16B": "RGB;16L", "RGBA;16B": "RGBA;16L", "LA;16B": "RGBA"}
_PIXEL_BYTES = {"1": 1, "L": 1, "P": 1, "I;16": 2}  # Pillow takes 4 for every other mode
_GREY_WIDENING = {"L;2": 85, "L;4": 17}


def brightness_of_image(image: Any) -> Frame:
    """Of the frame that the image is at, as Pillow's own methods would take it."""
    if image.mode == "P" and "transparency" not in image.info and image.palette.mode == "RGB":
        colours = np.array(image.getpalette() or [], np.uint8).reshape(-1, 3)
        return through_palette(np.asarray(image), colours)
    if image.mode not in ("1", "L", "LA", "RGB", "RGBA", "I", "F") and not image.mode.startswith("I;16"):
        return brightness(np.asarray(image.convert("RGBA")))
    pixels = np.asarray(image.convert("L")) if image.mode == "1" else np.asarray(image)
    return _over_black(np.atleast_3d(pixels), image.info.get("transparency"))


def _over_black(pixels: Frame, transparent: Any) -> Frame:
    frame = brightness(pixels)
    return frame if transparent is None else frame * (pixels != transparent).any(axis=2)


def _open(file: Path) -> Any:
    """Not through Image.open, which would apply Pillow's limit on size in place of ours."""
    from PIL import PngImagePlugin, PpmImagePlugin

    with file.open("rb") as stream:
        is_png = stream.read(4) == b"\x89PNG"
    return (PngImagePlugin.PngImageFile if is_png else PpmImagePlugin.PpmImageFile)(file)


def read_with_pillow(file: Path) -> Iterator[Frame]:
    with _open(file) as image:
        check_picture_size(image.width, image.height, _PIXEL_BYTES.get(image.mode, 4))
        if getattr(image, "n_frames", 1) > 1:
            raise UnsupportedError("it is animated; save its frames as files, or as the pages of a TIFF")
        packing = str(image.tile[0][3])
        if image.format == "PNG" and packing in _LOW_BYTES:
            yield _read_deep_png(file, image, packing)
            return
        if packing in _GREY_WIDENING and image.info.get("transparency", 255) < 16:
            image.info["transparency"] *= _GREY_WIDENING[packing]
        frame = brightness_of_image(image)
        yield frame.astype(np.uint16) if image.mode == "I" else frame


def _read_deep_png(file: Path, image: Any, packing: str) -> Frame:
    with _open(file) as again:
        tile: Any = again.tile[0]
        again.tile = [tile._replace(args=_LOW_BYTES[packing])]
        low = np.asarray(again)
    if packing == "LA;16B":
        return brightness(low.view(">u2"))
    return _over_black(np.asarray(image).astype(np.uint16) << 8 | low, image.info.get("transparency"))
