"""A figure's pixels as a PNG file.

Pillow tries five filters on every row, which takes as long as drawing does. Line art on white
packs smaller with none.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ..._types import Array

_ROWS = 32  # packed at a time, while they are in the cache
_INCH = 0.0254  # metres


def png_of(rgba: Array, dpi: int) -> bytes:
    """From bytes as (row, column, channel). An opaque picture is stored without its alpha."""
    (height, width), is_opaque = rgba.shape[:2], rgba[..., 3].min() == 255
    chunks = {
        b"IHDR": struct.pack(">2I5B", width, height, 8, 2 if is_opaque else 6, 0, 0, 0),
        b"pHYs": struct.pack(">2IB", *[round(dpi / _INCH)] * 2, 1),
        b"IDAT": b"".join(_packed(rgba, 3 if is_opaque else 4)),
        b"IEND": b"",
    }
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(data)) + name + data + struct.pack(">I", zlib.crc32(name + data))
        for name, data in chunks.items()
    )


def _packed(rgba: Array, channels: int) -> Iterator[bytes]:
    packer = zlib.compressobj(3)
    for start in range(0, len(rgba), _ROWS):
        band = rgba[start : start + _ROWS]
        rows = np.zeros((len(band), 1 + channels * band.shape[1]), np.uint8)  # after a filter of 0
        for channel in range(channels):
            rows[:, 1 + channel :: channels] = band[..., channel]
        yield packer.compress(rows.data)
    yield packer.flush()
