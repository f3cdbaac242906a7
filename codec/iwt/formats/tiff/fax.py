"""CCITT coding of one strip."""

import io

import numpy as np

from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.tiff.compression import FAX_SCHEMES, only_strip
from iwt.formats.tiff.pages import Page
from iwt.formats.tiff.tags import Tag

_RUN_LENGTH, _GROUP_3 = 2, 3


def decompress(page: Page, data: bytes, rows: int) -> bytes:
    import imagecodecs

    size = rows, page.strip_width
    try:
        if page.scheme == _RUN_LENGTH:
            pixels = imagecodecs.ccittrle_decode(data, *size)
        elif page.scheme == _GROUP_3:
            pixels = imagecodecs.ccittfax3_decode(data, *size, t4options=page.fax_options & 7)
        else:
            pixels = imagecodecs.ccittfax4_decode(data, *size)
    except (RuntimeError, ValueError):
        raise DamagedError("a TIFF strip is not valid CCITT data") from None
    plain = np.packbits(pixels.reshape(size), axis=1).tobytes()
    # The decoders pass over damage and surplus data in silence.
    if compress(page, plain, rows).rstrip(b"\0") != data.rstrip(b"\0"):
        raise UnsupportedError("its CCITT data is damaged or written in an unusual way")
    return plain


def compress(page: Page, plain: bytes, rows: int) -> bytes:
    tags = {int(Tag.RowsPerStrip): rows}
    if page.scheme == _GROUP_3:
        tags[int(Tag.T4Options)] = page.fax_options & 5
    out = io.BytesIO()
    try:
        from PIL import Image

        image = Image.frombytes("1", (page.strip_width, rows), plain)
        image.save(out, "TIFF", compression=FAX_SCHEMES[page.scheme], tiffinfo=tags)
    except (ImportError, OSError):
        raise UnsupportedError("CCITT compression needs Pillow with libtiff") from None
    return bytes(only_strip(out.getvalue()))
