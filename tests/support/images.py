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


def tiff(data, order="<", tile=None, planar=False, bits=None, description=None, **tags):
    """One uncompressed page. `data` is rows, columns and channels; a tag is named by its number, as in t274=[3]."""
    data = np.atleast_3d(data)
    height, width, channels = data.shape
    down, across = (tile, tile) if tile else (2, width)
    if tile:
        data = np.pad(data, [(0, -height % tile), (0, -width % tile), (0, 0)])

    def stored(row):
        if bits is None:
            return row.astype(data.dtype.newbyteorder(order)).tobytes()
        return np.packbits(row.reshape(-1, 1) >> np.arange(bits)[::-1] & 1).tobytes()

    blocks = [b"".join(map(stored, plane[y:y + down, x:x + across]))
              for plane in (np.moveaxis(data, 2, 0) if planar else [data])
              for y in range(0, height, down) for x in range(0, width, across)]
    lengths = [len(block) for block in blocks]
    starts = list(8 + np.cumsum([0, *lengths[:-1]]))
    entries = {256: [width], 257: [height], 258: [bits or 8 * data.itemsize] * channels,
               262: [2 if channels > 2 else 1], 277: [channels], 284: [1 + planar],
               339: [" uif".index(data.dtype.kind)] * channels}
    entries |= {322: [tile], 323: [tile], 324: starts, 325: lengths} if tile else {273: starts, 278: [2], 279: lengths}
    entries |= {int(name[1:]): values for name, values in tags.items()}
    if description is not None:
        entries[270] = description.encode() + bytes(8)
    body, directory = b"".join(blocks), struct.pack(order + "H", len(entries))
    for number, values in sorted(entries.items()):
        field = values if number == 270 else struct.pack(f"{order}{len(values)}I", *values)
        if len(values) > 1:
            body, field = body + field, struct.pack(order + "I", 8 + len(body))
        directory += struct.pack(order + "HHI", number, 2 if number == 270 else 4, len(values)) + field
    mark = b"II" if order == "<" else b"MM"
    return mark + struct.pack(order + "HI", 42, 8 + len(body)) + body + directory + bytes(4)
