"""Small files that stand for huge pictures."""

import io
import struct
import zlib

import numpy as np

PIECE = 1 << 20


def deflated(size, byte=b"\xff"):
    """A zlib stream of `size` equal bytes, in whole MiB. One piece is compressed, and then repeated."""
    packer, count = zlib.compressobj(), size // PIECE
    first, later = (packer.compress(byte * PIECE) + packer.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
    low = (1 + size * byte[0]) % 65521
    high = (size + byte[0] * size * (size + 1) // 2) % 65521
    return first + later * (count - 1) + b"\x03\x00" + struct.pack(">HH", high, low)


def png(columns, rows, size, text=0):
    """Black. Its data unpacks to `size` bytes, whatever its header says, and a comment to `text` bytes."""
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 0, 0, 0, 0),
        *([b"zTXtComment\0\0" + deflated(text, b"x")] if text else []),
        b"IDAT" + deflated(size, b"\0"),
        b"IEND",
    ]
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def tiff(columns, rows, size, tile=0):
    """White, in one strip or one tile, which unpacks to `size` bytes."""
    data = deflated(size)
    blocks = {322: tile, 323: tile, 324: 8, 325: len(data)} if tile else {273: 8, 278: rows, 279: len(data)}
    tags = sorted(({256: columns, 257: rows, 258: 8, 259: 8, 262: 1} | blocks).items())
    folder = struct.pack("<H", len(tags)) + b"".join(struct.pack("<HHII", tag, 4, 1, n) for tag, n in tags)
    return b"II*\0" + struct.pack("<I", 8 + len(data)) + data + folder + bytes(4)


def rle_bmp(columns, rows):
    """One run, and then the code for the end, which leaves the rest white."""
    header = struct.pack("<IIIIiiHHI12xI4x", 0, 0, 62, 40, columns, rows, 1, 8, 1, 2)
    return b"BM" + header + b"\xff\xff\xff\0" + bytes(4) + b"\x01\x01\x00\x01"


def npy(shape):
    """The header alone."""
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, {"descr": "|u1", "fortran_order": False, "shape": shape})
    return header.getvalue()


# Each with what a refusal says, or None if the surplus may be ignored.
FILES = {
    "png": (lambda: png(32767, 32768, 1 << 30), "too large"),
    "png a row over": (lambda: png(16384, 32769, 1 << 30), "too large"),
    "png with surplus data": (lambda: png(8, 8, 320 << 20), None),
    "png with a long comment": (lambda: png(1023, 1024, PIECE, text=1 << 30), None),
    "tiff": (lambda: tiff(32768, 32768, 1 << 30), "too large"),
    "tiff with surplus data": (lambda: tiff(8, 8, 1 << 30), None),
    "tiff with a huge tile": (lambda: tiff(8, 8, 1 << 30, tile=32768), "32768 x 32768"),
    "rle bmp a row over": (lambda: rle_bmp(16384, 32769), "too large"),
    "pgm": (lambda: b"P5 40000 40000 255\n", "too large"),
    "npy": (lambda: npy((1 << 20, 1 << 20)), "it again"),
    "npy stack": (lambda: npy((1 << 40, 768, 1024)), "it again"),
    "npy with a long header": (lambda: b"\x93NUMPY\2\0\xff\xff\xff\xff{", "it again"),
}
