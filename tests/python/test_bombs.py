"""The Python client meets compression bombs, under caps on memory and time."""

import struct
import sys
import zipfile
import zlib

import bombs
import h5py
import numpy as np
from caps import plain_cap
from harness import run
from lab import environment

READER = """
import sys, warnings, dmdclient
warnings.simplefilter("error")
warnings.simplefilter("ignore", dmdclient.Notice)
for path in sys.argv[1:]:
    try:
        print("lit", dmdclient.convert(path, "dlp5500", fit=True).sum())
    except dmdclient.DmdError as error:
        print(type(error).__name__, repr(str(error)))
"""
HUGE = (768, 1024, 4000)


def outcomes(paths, mebibytes):
    command = [*plain_cap(mebibytes, 30), sys.executable, "-c", READER, *paths]
    return run(*command, env=environment()).stdout.splitlines()


def write_npz(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(f"{name}.npy", data)


def write_classic_mat(path):
    count = int(np.prod(HUGE))
    matrix = struct.pack("<4I2I3i4x2H4s2I", 6, 8, 9, 0, 5, 12, *HUGE, 1, 1, b"a", 2, count)
    packed = zlib.compress(struct.pack("<2I", 14, len(matrix) + count) + matrix + bytes(1 << 20))
    path.write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 15, len(packed)) + packed)


def write_hdf5_mat(path, shape, chunks):
    with h5py.File(path, "w", userblock_size=512) as root:
        array = root.create_dataset("a", shape, "u1", chunks=chunks, maxshape=[None] * 3, compression="gzip")
        array.attrs["MATLAB_class"] = np.bytes_("uint8")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3")


ARCHIVES = {
    "npz": (lambda path: write_npz(path, a=bombs.npy(HUGE[::-1])), "limit is 2 GiB"),
    "npz with a huge bystander": (
        lambda path: write_npz(path, a=bombs.npy((3, 4)) + b"\1" * 12, log=bombs.npy((1 << 40,))),
        "lit 786432",
    ),
    "classic mat": (write_classic_mat, "limit is 2 GiB"),
    "hdf5 mat": (lambda path: write_hdf5_mat(path, HUGE[::-1], True), "limit is 2 GiB"),
    "hdf5 mat with a huge chunk": (lambda path: write_hdf5_mat(path, (2, 8, 8), HUGE), "limit is 2 GiB"),
}


def test_a_bomb_is_not_unpacked(tmp_path):
    for name, (make, _) in bombs.FILES.items():
        (tmp_path / name).write_bytes(make())
    for name, (write, _) in ARCHIVES.items():
        write(tmp_path / name)
    cases = bombs.FILES | ARCHIVES
    for name, outcome in zip(cases, outcomes([tmp_path / name for name in cases], 300), strict=True):
        assert (cases[name][1] or "") in outcome and "NoMemoryError" not in outcome, name


def test_a_picture_within_the_limit_is_read_or_the_lack_of_memory_is_named(tmp_path):
    files = {
        "large": bombs.rle_bmp(8192, 8192),
        "bmp at the limit": bombs.rle_bmp(16384, 32768),
        "png at the limit": bombs.png(16384, 32768, 513 << 20),
    }
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    large, *at_the_limit = outcomes([tmp_path / name for name in files], 400)
    assert large == f"lit {768 * 768}"
    assert [outcome.split()[0] for outcome in at_the_limit] == ["NoMemoryError"] * 2
