"""Tells whether a file is known to be cut short, as one is while it is still being copied."""

import re
import struct
from collections.abc import Callable

from iwt.basics.limits import Limits
from iwt.errors import DamagedError, LimitError, TruncatedError, UnsupportedError
from iwt.formats import dicom, gzip, png, registry, tiff
from iwt.storage.sources import COPY_SIZE, Source, check_range

_JPEG_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_LS_MARKER = re.compile(rb"\xff[\x80-\xcf\xd9-\xfe]")
_JPEG_END = 0xD9
_SOC, _EOC = b"\xff\x4f", b"\xff\xd9"


def is_cut_short(source: Source, format_name: str, limits: Limits) -> bool:
    try:
        if format_name.endswith(gzip.SUFFIX):
            gzip.check_whole(source)
        elif format_name in _CHECKS:
            _CHECKS[format_name](source, limits)
        elif format_name in registry.CODED:
            registry.CODED[format_name].read(source, limits)
    except TruncatedError:
        return True
    except (DamagedError, UnsupportedError, LimitError):
        pass
    return False


def _check_markers(source: Source, marker: re.Pattern[bytes]) -> None:
    """Segments are stepped over, since a thumbnail in one has an end marker of its own."""
    offset = 2
    while True:
        part = source.read(offset, max(min(source.size - offset, COPY_SIZE // 16), 2))
        if not (found := marker.search(part)):
            offset += len(part) - 1
        elif found[0][1] == _JPEG_END:
            return
        else:
            offset += found.end()
            offset += int.from_bytes(source.read(offset, 2))


def _check_gif(source: Source, _: Limits) -> None:
    def after_palette(offset: int, flags: int) -> int:
        return offset + (6 << (flags & 7) if flags & 0x80 else 0)

    offset = after_palette(13, source.read(10, 1)[0])
    while (kind := source.read(offset, 1)) in b"!,":
        if kind == b",":  # an image descriptor; otherwise an extension and its label
            offset = after_palette(offset + 11, source.read(offset + 9, 1)[0])
        else:
            offset += 2
        while length := source.read(offset, 1)[0]:
            offset += 1 + length
        offset += 1


def _check_riff(source: Source, _: Limits) -> None:
    check_range(source, 8, int.from_bytes(source.read(4, 4), "little"))


def _check_boxes(source: Source, _: Limits) -> None:
    """Of ISO's base format. A bare codestream of JPEG 2000 ends with a marker instead."""
    head = source.read(0, 2)
    tail = min(source.size, 16)
    if head == _SOC and _EOC not in source.read(source.size - tail, tail):
        raise TruncatedError("truncated: it has no end marker")
    offset = 0
    while head[0] != 0xFF and offset < source.size:
        length, kind = struct.unpack(">I4s", source.read(offset, 8))
        length = int.from_bytes(source.read(offset + 8, 8)) if length == 1 else length
        if length < 8 or not re.fullmatch(rb"[ -~]{4}", kind):  # the last box, or a trailer
            return
        check_range(source, offset, length)
        offset += length


_CHECKS: dict[str, Callable[[Source, Limits], None]] = {
    "dicom": dicom.check_whole,
    "png": png.check_whole,
    "tiff": tiff.check_whole,
    "cr2": tiff.check_whole,
    "jpeg": lambda source, _: _check_markers(source, _JPEG_MARKER),
    "jpeg-ls": lambda source, _: _check_markers(source, _LS_MARKER),
    "gif": _check_gif,
    "webp": _check_riff,
    **dict.fromkeys(("avif", "heif", "cr3", "jpeg-2000", "jpeg-xl"), _check_boxes),
}
"""Each raises `TruncatedError`, and decodes no samples."""
