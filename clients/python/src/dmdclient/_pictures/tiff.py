"""Reads TIFF files through tifffile, which leaves their samples as they are."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import UnsupportedError
from .brightness import Frame, brightness, through_palette, widen
from .limits import check_picture_size

_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE = range(4)
_UNASSOCIATED_ALPHA = 2
_THUMBNAIL_OR_MASK = 0b101


def read_tiff(file: Path) -> Iterator[Frame]:
    import tifffile

    with tifffile.TiffFile(file) as tiff:
        pages: list[Any] = list(tiff.pages)
        # tifffile only logs a chain of pages that breaks off, which would shorten a sequence in silence.
        tiff.filehandle.seek(tiff.pages.next_page_offset or 0)
        if not pages or tiff.filehandle.read(tiff.tiff.offsetsize) != bytes(tiff.tiff.offsetsize):
            raise ValueError("it is truncated")
        for page in pages:
            if not page.subfiletype & _THUMBNAIL_OR_MASK:
                yield _orient(_read_page(page), page.tags.valueof("Orientation", 1))


def _read_page(page: Any) -> Frame:
    if page.photometric > _PALETTE or page.bitspersample not in (1, 2, 4, 8, 16, 32, 64):
        raise UnsupportedError("it is not grey, palette or RGB, of 1, 2, 4, 8, 16, 32 or 64 bits; save it so")
    planes, layers, rows, columns, channels = page.shaped
    pixel_bytes = planes * channels * ((page.bitspersample + 7) // 8)
    check_picture_size(columns, rows * layers, pixel_bytes)
    check_picture_size(page.tilewidth, page.tilelength * page.tiledepth, pixel_bytes)  # a tile may overhang
    samples = page.asarray()
    pixels = np.moveaxis(samples, 0, -1) if planes > 1 else samples.reshape(rows, columns, -1)
    if page.photometric == _PALETTE:
        colours = page.colormap.T
        indices = pixels[..., 0].astype(np.uint16)
        return through_palette(indices, (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8))
    if page.bitspersample < 8:
        pixels = widen(pixels, (1 << page.bitspersample) - 1)
    count = 3 if page.photometric == _RGB else 1
    extra = page.extrasamples[0] if page.extrasamples else 0
    if pixels.shape[2] > count + 1 or (pixels.shape[2] == 2 and not extra):
        raise UnsupportedError(f"it has {pixels.shape[2]} channels; save each as a page of its own")
    has_alpha = extra == _UNASSOCIATED_ALPHA
    return brightness(pixels[..., : count + has_alpha], page.photometric == _WHITE_IS_ZERO)


def _orient(frame: Frame, orientation: int) -> Frame:
    transposed, corner = divmod((orientation - 1) % 8, 4)
    frame = frame.T if transposed else frame
    return frame[:: -1 if corner >= 2 else 1, :: -1 if corner in (1, 2) else 1]
