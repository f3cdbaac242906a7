"""Hashes of samples and of files' content, taken without iwt."""

import hashlib
import io

_STRIP_LISTS = {273, 279, 324, 325}


def of_bytes(data):
    return hashlib.sha256(data).hexdigest()


def of_samples(array):
    return of_bytes((array.byteswap() if array.dtype.str[0] == ">" else array).tobytes())


def of_content(data):
    """What must outlast compressing a PNG or TIFF afresh."""
    parts = _png_content(data) if data.startswith(b"\x89PNG") else _tiff_content(data)
    return of_bytes(b"".join(parts))


def _png_content(data):
    from PIL import Image, ImageSequence

    at = 8
    while at < len(data):
        end = at + 8 + int.from_bytes(data[at : at + 4])
        kind, body = data[at + 4 : at + 8], data[at + 8 : end]
        if kind not in (b"IDAT", b"fdAT"):
            yield kind + (body[4:] if kind == b"fcTL" else body)  # less its sequence number
        at = end + 4
    for frame in ImageSequence.Iterator(Image.open(io.BytesIO(data))):
        yield frame.tobytes()


def _tiff_content(data):
    import tifffile

    with tifffile.TiffFile(io.BytesIO(data)) as file:
        for page in file.pages:
            for tag in page.tags:
                if tag.code not in _STRIP_LISTS:
                    yield tag.code.to_bytes(2) + data[tag.valueoffset :][: tag.valuebytecount]
            yield of_samples(page.asarray()).encode()
