"""Finds the pictures in a file or a folder. A file is known by its content, not its name."""

import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from ..errors import DmdError, InvalidError, NoMemoryError, NotFoundError, UnsupportedError, _notify
from .arrays import read_mat, read_npy, read_npz
from .bmp import read_bmp
from .brightness import Frame, frames_of
from .limits import check_picture_size
from .raster import read_with_pillow
from .tiff import read_tiff

# Each reader gives frames, or an array whose axes have yet to be read.
_PICTURE_READERS: dict[bytes, Callable[[Path], Iterator[Frame]]] = {
    rb"BM": read_bmp,
    rb"\x89PNG|P[1-6]\s": read_with_pillow,
    rb"II[*+]\0|MM\0[*+]": read_tiff,
}
_ARRAY_READERS: dict[bytes, Callable[[Path, str | None], Frame]] = {
    rb"\x93NUMPY": read_npy,
    rb"PK\x03\x04": read_npz,
    rb"MATLAB": read_mat,
}
_ENDINGS = {".bmp", ".png", ".tif", ".tiff", ".pbm", ".pgm", ".ppm", ".pnm", ".npy"}
_LITTER = {"thumbs.db", "ehthumbs.db", "desktop.ini", "__macosx", "@eadir", "icon\r"}


def read_path(
    name: str | os.PathLike[str], shape: tuple[int, int], variable: str | None
) -> Iterator[tuple[str, Frame]]:
    path = Path(name).expanduser()
    for file in _list_folder(path) if path.is_dir() else [path]:
        try:
            yield from ((str(file), frame) for frame in _read_file(file, shape, variable))
        except DmdError as error:
            raise type(error)(f"{file}: {error}") from None
        except FileNotFoundError:
            raise NotFoundError(f"{file}: there is no such file; check the path") from None
        except MemoryError:
            raise NoMemoryError(
                f"{file}: there is not enough memory to read it; free some, or scale it down"
            ) from None
        except ImportError as error:
            raise UnsupportedError(
                f"{file}: reading it needs {error.name}; install dmdclient[files]"
            ) from None
        except Exception as error:  # each library has its own kinds for a bad file
            raise InvalidError(f"{file}: it cannot be read ({error}); copy or export it again") from error


def _head(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(16)


def _within_limit(frame: Frame) -> Frame:
    check_picture_size(frame.shape[1], len(frame), frame.itemsize)
    return frame


def _read_file(file: Path, shape: tuple[int, int], variable: str | None) -> Iterator[Frame]:
    head = _head(file)
    for signature, read_pictures in _PICTURE_READERS.items():
        if re.match(signature, head):
            return read_pictures(file)
    for signature, read_array in _ARRAY_READERS.items():
        if re.match(signature, head):
            return map(_within_limit, frames_of(read_array(file, variable), shape))
    if not head:
        raise InvalidError("it is empty; copy or export it again")
    raise UnsupportedError("it is not a BMP, PNG, TIFF, PBM, PGM, .npy, .npz or .mat file; save it as one")


def natural_order(name: str) -> tuple[list[tuple[str, int]], str]:
    """A sorting key that puts 2.bmp before 10.bmp, and ignores letter case."""
    parts = re.findall(r"[0-9]+|[^0-9]", name.lower())
    return [("0", int(part)) if "0" <= part[0] <= "9" else (part, 0) for part in parts], name


def _is_picture(file: Path) -> bool:
    """One that is named as a picture counts as one, so that a broken frame is refused and not passed over."""
    signatures = b"|".join([*_PICTURE_READERS, rb"\x93NUMPY"])
    return not file.is_dir() and (file.suffix.lower() in _ENDINGS or bool(re.match(signatures, _head(file))))


def _list_folder(folder: Path) -> list[Path]:
    pictures = []
    for name in sorted(os.listdir(folder), key=natural_order):
        if name.startswith(".") or name.lower() in _LITTER:
            continue
        if _is_picture(folder / name):
            pictures.append(folder / name)
        else:
            _notify(f"skipping {folder / name}, which is not a BMP, PNG, TIFF, PBM, PGM or .npy picture")
    if not pictures:
        raise NotFoundError(f"{folder} has no pictures; put BMP, PNG, TIFF, PBM, PGM or .npy files in it")
    return pictures
