"""What a PNG's chunks say of its samples."""

import struct
import zlib
from contextlib import suppress
from dataclasses import replace

import numpy as np

from iwt.basics.limits import Limits
from iwt.formats.appearance import Appearance
from iwt.formats.png import chunks
from iwt.formats.png.header import GREY, GREY_ALPHA, PALETTE, RGB, RGBA, Header
from iwt.formats.png.outline import Outline
from iwt.storage.sources import Source

PHYS = struct.Struct(">IIB")
INCHES_A_METRE = 1 / 0.0254
XMP_KEYWORD = b"XML:com.adobe.xmp\0"

_STRUCTURAL = (b"IHDR", b"IDAT", b"IEND", b"fcTL", b"fdAT")
_NAMES = {
    **dict.fromkeys((b"tEXt", b"zTXt", b"iTXt"), "text"),
    b"acTL": "animation timing and frame placement",
    b"bKGD": "background colour",
    b"cHRM": "chromaticities",
    b"gAMA": "gamma",
    b"sBIT": "significant bits",
    b"sRGB": "sRGB rendering intent",
    b"tIME": "time of last change",
}


def describe(source: Source, limits: Limits) -> list[Appearance]:
    outline = Outline(source, limits)
    header = outline.runs[0].header
    look = _from_header(header)
    others = []
    for chunk in outline.chunks:
        if chunk.kind in _STRUCTURAL:
            continue
        limits.check_metadata(chunk.length)
        data, noted = source.read(chunk.data_offset, chunk.length), None
        # A malformed ancillary chunk does not make the picture unreadable.
        with suppress(ValueError, struct.error, zlib.error):
            if chunks.has_right_crc(source, chunk):
                noted = _with_chunk(look, header, chunk.kind, data, limits)
        if noted:
            look = noted
        else:
            others.append(_NAMES.get(chunk.kind, f"{chunk.name} chunk"))
    if chunk.end < source.size:
        others.append("bytes after the image")
    return [replace(look, other_metadata=tuple(dict.fromkeys(others)))] * len(outline.runs)


def _from_header(header: Header) -> Appearance:
    kind = header.colour_type
    if kind == PALETTE:
        return Appearance("palette")
    return Appearance(
        "rgb" if kind in (RGB, RGBA) else "grey",
        "straight" if kind in (GREY_ALPHA, RGBA) else None,
        maxima=((1 << header.depth) - 1,) if header.depth < 8 else None,
    )


def _with_chunk(
    look: Appearance, header: Header, kind: bytes, data: bytes, limits: Limits
) -> Appearance | None:
    """None if an appearance has no place for the chunk."""
    if kind == b"PLTE" and header.colour_type == PALETTE:
        return replace(look, palette=np.frombuffer(data, np.uint8).reshape(-1, 3))
    if kind == b"tRNS" and look.palette is not None:
        alpha = np.frombuffer(data.ljust(256, b"\xff"), np.uint8, len(look.palette))
        return replace(look, palette=np.column_stack((look.palette[:, :3], alpha)))
    if kind == b"tRNS" and header.colour_type in (GREY, RGB):
        key = struct.unpack(f">{header.channels}H", data)
        return replace(look, transparent=tuple(each % (1 << header.depth) for each in key))
    if kind == b"iCCP" and not look.icc:
        return replace(look, icc=_inflate(data.partition(b"\0")[2][1:], limits))
    if kind == b"eXIf" and not look.exif:
        return replace(look, exif=data.removeprefix(b"Exif\0\0"))
    if kind == b"iTXt" and data.startswith(XMP_KEYWORD) and not look.xmp:
        rest = data.removeprefix(XMP_KEYWORD)
        _language, _translation, text = rest[2:].split(b"\0", 2)
        return replace(look, xmp=_inflate(text, limits) if rest[0] else text)
    if kind == b"pHYs":
        across, down, unit = PHYS.unpack(data)
        if unit < 2 and across and down:
            return look.with_density(across, down, unit / INCHES_A_METRE)
    return None


def _inflate(data: bytes, limits: Limits) -> bytes:
    stream = zlib.decompressobj()
    inflated = stream.decompress(data, limits.metadata + 1)
    limits.check_metadata(len(inflated))
    if not stream.eof:
        raise ValueError("the stream ends early")
    return inflated
