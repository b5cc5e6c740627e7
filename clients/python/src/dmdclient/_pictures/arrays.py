"""Reads the array in a .npy, .npz or MATLAB file."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..errors import InvalidError, NotFoundError
from .brightness import Frame
from .limits import check_archived_size

_npy: Any = np.lib.format  # it has no type hints
_LONGEST_HEADER = 1 << 17
_MATLAB_NUMBERS = {"logical", "single", "double", *(f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64))}


def _choose(shapes: Mapping[str, tuple[int, ...]], variable: str | None) -> str:
    """Scalars and short vectors, such as the settings saved beside a picture, are not candidates."""
    listing = ", ".join(f"{name!r} {shape}" for name, shape in shapes.items()) or "none"
    if variable is not None:
        if variable not in shapes:
            raise NotFoundError(f"it has no numeric array {variable!r}; choose among: {listing}")
        return variable
    names = [name for name, shape in shapes.items() if sum(n > 1 for n in shape) >= 2] or list(shapes)
    if not names:
        raise InvalidError("it has no numeric array; save the pictures as one, outside any struct or cell")
    if len(names) > 1:
        raise InvalidError(
            f"it has several arrays that could be the pictures ({listing}); name one with variable="
        )
    return names[0]


def _read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """NumPy by itself would read as long a header as the file claims. This closes the stream."""
    with stream:
        start = io.BytesIO(stream.read(_LONGEST_HEADER))
    is_first_version = _npy.read_magic(start) == (1, 0)
    shape, _, kind = (_npy.read_array_header_1_0 if is_first_version else _npy.read_array_header_2_0)(start)
    return shape, kind


def read_npy(file: Path, _: str | None) -> Frame:
    _read_header(file.open("rb"))
    array = np.load(file, mmap_mode="r")
    if array.offset + array.nbytes < file.stat().st_size:
        raise InvalidError("more data follows the array; save one array a file, with numpy.stack for several")
    return np.asarray(array)


def read_npz(file: Path, variable: str | None) -> Frame:
    with zipfile.ZipFile(file) as archive:
        headers = {
            name[:-4]: _read_header(archive.open(name))
            for name in archive.namelist()
            if name.endswith(".npy")
        }
        name = _choose(
            {name: shape for name, (shape, kind) in headers.items() if kind.kind in "biufc"}, variable
        )
        check_archived_size(headers[name][0], headers[name][1].itemsize)
        with archive.open(f"{name}.npy") as stream:
            return np.asarray(_npy.read_array(stream))


def read_mat(file: Path, variable: str | None) -> Frame:
    """MATLAB stacks pictures along the last axis: rows x columns x N, or rows x columns x 3 x N."""
    with file.open("rb") as stream:
        is_hdf5 = stream.read(10) == b"MATLAB 7.3"
    array = (_read_hdf5 if is_hdf5 else _read_classic)(file, variable)
    if array.ndim == 3 and array.shape[2] == 3:
        raise InvalidError(
            f"an array of size {array.shape} could be one colour picture or three grey ones; save it through "
            "rgb2gray, or as reshape(stack, rows, columns, 1, 3)"
        )
    if array.ndim == 3:
        array = array[:, :, np.newaxis]
    return np.moveaxis(array, -1, 0) if array.ndim == 4 else array


def _read_classic(file: Path, variable: str | None) -> Frame:
    import scipy.io

    listed = {name: (shape, kind) for name, shape, kind in scipy.io.whosmat(file) if kind in _MATLAB_NUMBERS}
    name = _choose({name: shape for name, (shape, _) in listed.items()}, variable)
    # MATLAB stores doubles in the narrowest type that holds them, and logicals as bytes.
    kind = "bool" if listed[name][1] == "logical" else listed[name][1]
    check_archived_size(listed[name][0], np.dtype(kind).itemsize)
    array = scipy.io.loadmat(file, variable_names=[name])[name]
    array = array.toarray() if hasattr(array, "toarray") else array
    return np.asarray(array, None if np.iscomplexobj(array) else kind)


def _read_hdf5(file: Path, variable: str | None) -> Frame:
    import h5py

    with h5py.File(file, "r") as root:
        sets = {name: each for name, each in root.items() if isinstance(each, h5py.Dataset)}
        kinds = {
            name: np.asarray(each.attrs.get("MATLAB_class", ""), str).item() for name, each in sets.items()
        }
        name = _choose(
            {name: sets[name].shape[::-1] for name in sets if kinds[name] in _MATLAB_NUMBERS}, variable
        )
        for shape in sets[name].shape, sets[name].chunks or ():  # a chunk may overhang
            check_archived_size(shape[::-1], sets[name].dtype.itemsize)
        return np.asarray(sets[name][()], bool if kinds[name] == "logical" else None).T
