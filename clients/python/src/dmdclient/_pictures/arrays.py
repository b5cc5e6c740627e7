"""Reads the array in a .npy, .npz or MATLAB file."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ..errors import InvalidError, NotFoundError
from .brightness import Frame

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


def read_npy(file: Path, _: str | None) -> Frame:
    array = np.load(file, mmap_mode="r")
    if array.offset + array.nbytes < file.stat().st_size:
        raise InvalidError("more data follows the array; save one array a file, with numpy.stack for several")
    return np.asarray(array)


def read_npz(file: Path, variable: str | None) -> Frame:
    with np.load(file) as archive:
        arrays = {
            name: np.asarray(archive[name])
            for name in ([variable] if variable and variable in archive else archive)
        }
    shapes = {name: each.shape for name, each in arrays.items() if each.dtype.kind in "biufc"}
    return arrays[_choose(shapes, variable)]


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
    array = scipy.io.loadmat(file, variable_names=[name])[name]
    array = array.toarray() if hasattr(array, "toarray") else array
    # MATLAB stores doubles in the narrowest type that holds them, and logicals as bytes.
    kind = "bool" if listed[name][1] == "logical" else listed[name][1]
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
        return np.asarray(sets[name][()], bool if kinds[name] == "logical" else None).T
