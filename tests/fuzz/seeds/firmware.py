import struct

BASE, START_UNIT = 0xF9000000, 0x8000
RUN_LENGTH, REPEATED_ROWS = 1, 4
BLACK_ROW = b"\xe4\0\0\0" * 4 + bytes(4)
ROW_WITH_LITERALS = b"\0\2abcdef" + b"\xe4ghi" * 3 + b"\xe2jkl" + bytes(4)


def firmware(table, compression, head, tail, repeats):
    """One image, whose data is `head` and then `tail` so many more times than once."""
    size, directory = len(head) + len(tail) * (repeats + 1), table + 0xB4
    return (
        struct.pack(">BBH", table // START_UNIT, len(tail), repeats)
        + struct.pack("<I172xI", 0x01234567, BASE + directory)
        + struct.pack("<5I", 0x12345678, 0x87654321, 1, BASE + directory + 20, 32 + size)
        + struct.pack("<4sHHIiiI4B4x", b"Splc", 912, 1140, size, -1, -1, 0, 1, compression, 1, 0)
        + head
        + tail
    )


def seeds():
    for table in 0x8000, 0x20000:
        yield firmware(table, RUN_LENGTH, ROW_WITH_LITERALS, BLACK_ROW, 1138)
        yield firmware(table, RUN_LENGTH, ROW_WITH_LITERALS, BLACK_ROW, 2)
        yield firmware(table, REPEATED_ROWS, b"", b"abcdef", 1823)
