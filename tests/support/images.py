"""Image files, written from their specifications."""
import struct
import zlib

import numpy as np


def fits_hdu(data=None, extension=False, **cards):
    """`data` has its first row at the bottom, and the type to store."""
    axes = [] if data is None else data.shape[::-1]
    bits = 8 if data is None else 8 * data.itemsize * (-1 if data.dtype.kind == "f" else 1)
    entries = {"BITPIX": bits, "NAXIS": len(axes), **{f"NAXIS{i + 1}": length for i, length in enumerate(axes)},
               **({"PCOUNT": 0, "GCOUNT": 1} if extension else {}), **cards}
    lines = ["XTENSION= 'IMAGE   '" if extension else f"SIMPLE  = {'T':>20}",
             *(f"{name:8}= {value:>20}" for name, value in entries.items()), "END"]
    header = "".join(line.ljust(80) for line in lines).encode()
    body = b"" if data is None else data.astype(data.dtype.newbyteorder(">")).tobytes()
    return header + b" " * (-len(header) % 2880) + body + bytes(-len(body) % 2880)


def png(data, depth=8):
    """`data` is rows, columns and 1 to 4 channels."""
    data = np.atleast_3d(data)

    def chunk(name, body):
        return struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))

    head = struct.pack(">IIBBBBB", data.shape[1], data.shape[0], depth, [0, 4, 2, 6][data.shape[2] - 1], 0, 0, 0)
    rows = b"".join(b"\0" + row.astype(f">u{depth // 8}").tobytes() for row in data)
    return (b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", head) + chunk(b"gAMA", struct.pack(">I", 45455)) +
            chunk(b"IDAT", zlib.compress(rows)) + chunk(b"IEND", b""))
