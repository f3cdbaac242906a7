"""SGI images. Pillow would narrow those of 16 bits."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError
from iwt.storage.sources import Source
from iwt.viewing.pictures import Picture, guess_appearance
from iwt.viewing.readers import by_pillow
from iwt.viewing.readers.base import Framewise, whole

_HEADER, _HEADER_SIZE = struct.Struct(">2x?B4H"), 512
_LITERAL = 0x80


def read(name: str, file: Source, limits: Limits) -> list[Picture]:
    has_runs, size, dimensions, width, height, channels = _HEADER.unpack(file.read(0, _HEADER.size))
    if size == 1:
        return by_pillow.read(name, file, limits)
    data = whole(file, limits)
    shape = Shape(1, height if dimensions > 1 else 1, width, channels if dimensions > 2 else 1)
    rows = shape.channels * shape.height

    def decode(_: int) -> NDArray[Any]:
        if has_runs:
            starts, lengths = np.frombuffer(data, ">u4", 2 * rows, _HEADER_SIZE).reshape(2, rows)
            spans = zip(starts.tolist(), lengths.tolist(), strict=True)
            words = np.frombuffer(b"".join(_row(data[a : a + n], width) for a, n in spans), ">u2")
        else:
            words = np.frombuffer(data, ">u2", rows * width, _HEADER_SIZE)
        return words.reshape(shape.channels, shape.height, width).transpose(1, 2, 0)[::-1]

    return [Framewise(name, shape, "uint16", guess_appearance(shape.channels), decode, limits)]


def _row(packets: bytes, width: int) -> bytes:
    row, at = bytearray(), 0
    while len(row) < 2 * width and at + 2 < len(packets):
        is_literal, count = divmod(packets[at + 1], _LITERAL)
        if not count:
            break
        start = at + 2
        at = start + (2 * count if is_literal else 2)
        row += packets[start:at] if is_literal else packets[start:at] * count
    if len(row) != 2 * width:
        raise DamagedError("the runs of an SGI row do not add up to its width")
    return bytes(row)
