"""Compresses one strip afresh, with other libraries' encoders."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import DEFAULT_LIMITS
from iwt.errors import UnsupportedError
from iwt.formats.tiff.directories import Structure
from iwt.formats.tiff.pages import Page
from iwt.formats.tiff.tags import FAX_RUNS, GROUP_3, GROUP_4, LZW, NONE, PACKBITS, ZSTD, Tag
from iwt.storage.sources import COPY_SIZE, Bytes, MemorySource

_FAX_NAMES = {FAX_RUNS: "tiff_ccitt", GROUP_3: "group3", GROUP_4: "group4"}
_HEADER_ROOM = 4096


def compress(scheme: int, rows: NDArray[np.uint8], second_try: bool) -> Bytes:
    """A second try uses another encoder or a higher level."""
    import imagecodecs

    if scheme == NONE:
        return rows.tobytes()
    room = 2 * rows.size + _HEADER_ROOM
    if not second_try and scheme in (LZW, PACKBITS):
        # Most files come from libtiff, so its strips tend to fit their holes exactly.
        write = partial(imagecodecs.tiff_encode, compression=scheme, rowsperstrip=len(rows))
        return _trimmed(_only_strip(_into(room, write, rows)))
    if scheme == PACKBITS:  # a run may not cross rows
        packed = bytearray()
        for row in rows:
            packed += imagecodecs.packbits_encode(row.data)
        return packed
    plain = rows.reshape(-1).data
    if scheme == LZW:
        data = _into(room, imagecodecs.lzw_encode, plain)
    elif scheme == ZSTD:
        data = _into(room, imagecodecs.zstd_encode, plain, 17 if second_try else 9)
    else:
        data = _into(room, imagecodecs.deflate_encode, plain, 11 if second_try else 6)
    return _trimmed(data)


def compress_fax(page: Page, plain: bytes, rows: int) -> bytes:
    tags = {int(Tag.RowsPerStrip): rows}
    if page.scheme == GROUP_3:
        tags[int(Tag.T4Options)] = page.fax_options & 5
    out = io.BytesIO()
    try:
        from PIL import Image

        image = Image.frombytes("1", (page.strip_width, rows), plain)
        image.save(out, "TIFF", compression=_FAX_NAMES[page.scheme], tiffinfo=tags)
    except (ImportError, OSError):
        raise UnsupportedError("CCITT compression needs Pillow with libtiff") from None
    return bytes(_only_strip(out.getvalue()))


def _into(room: int, codec: Callable[..., Any], *arguments: Any) -> memoryview:
    """Left to allocate its own output, a codec trims it by making a copy."""
    return memoryview(codec(*arguments, out=np.empty(room, np.uint8)))


def _trimmed(data: memoryview) -> Bytes:
    """Spare room costs nothing only where it is whole pages that were never touched."""
    return data if len(data) > COPY_SIZE else bytes(data)


def _only_strip(file: Bytes) -> memoryview:
    """libtiff's encoders can be reached only by writing a whole file."""
    tiff = Structure(MemorySource(file), DEFAULT_LIMITS)
    offset, count = (tiff.number(tiff.pages[0], t) for t in (Tag.StripOffsets, Tag.StripByteCounts))
    return memoryview(file)[offset : offset + count]
