"""Writes PNG."""

import struct
import zlib
from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from math import prod

import numpy as np

from iwt.basics.limits import Limits
from iwt.errors import DamagedError
from iwt.formats.appearance import Appearance
from iwt.formats.png import chunks
from iwt.formats.png.description import INCHES_A_METRE, PHYS, XMP_KEYWORD
from iwt.formats.png.header import GREY, GREY_ALPHA, IHDR, PALETTE, RGB, RGBA, Header
from iwt.formats.png.writing import image_data
from iwt.storage.sources import Sink
from iwt.viewing.conversions.adapting import BYTE_TO_WORD, DEPTH_OF_MAXIMA, Adapter
from iwt.viewing.conversions.losses import left_behind, refusal
from iwt.viewing.pictures import Picture

_COLOUR_TYPES = {
    ("grey", None): GREY,
    ("grey", "straight"): GREY_ALPHA,
    ("rgb", None): RGB,
    ("rgb", "straight"): RGBA,
    ("palette", None): PALETTE,
}

Chunks = Iterator[tuple[bytes, bytes]]


def write(pictures: list[Picture], out: Sink, limits: Limits) -> list[str]:
    pages = sum(picture.shape.frames for picture in pictures)
    if pages > 1:
        raise refusal("PNG", f"{pages} pages or frames", "tiff, or ask for one page")
    image = Adapter(pictures[0], "PNG")
    if not _palette_fits(image):
        image.expand_palette()
    colour_type = _colour_type(image)
    image.make_zero_black()
    depth, significant = _fit_depth(image)

    limits.check_memory(prod(image.shape) * image.dtype.itemsize)
    samples, look = image.samples(), image.look
    if look.palette is not None and samples.max() >= len(look.palette):
        raise DamagedError("a sample lies beyond the end of the palette")

    header = IHDR.pack(image.shape.width, image.shape.height, depth, colour_type, 0, 0, 0)
    parts = [(b"IHDR", header)]
    if significant:
        parts.append((b"sBIT", significant))
    data = ((b"IDAT", part) for part in image_data(Header.parse(header), samples))
    out.write(0, chunks.SIGNATURE)
    for chunk in chain(parts, _metadata(look), _colours(look), data, [(b"IEND", b"")]):
        out.write(out.size, chunks.pack(*chunk))
    lost = () if _density(look) else ("resolution", "aspect")
    return image.warnings + left_behind(look, *lost)


def _palette_fits(image: Adapter) -> bool:
    palette = image.look.palette
    if palette is None or image.dtype != np.uint8 or len(palette) > 256:
        return False
    return palette.dtype == np.uint8 or not (palette % BYTE_TO_WORD).any()


def _colour_type(image: Adapter) -> int:
    look = image.look
    if not image.is_unsigned_16:
        raise refusal("PNG", f"{image.dtype} samples", "tiff or npy")
    if image.spare_channels:
        raise refusal("PNG", f"these {image.shape.channels} channels", "tiff or npy")
    if (look.model, look.alpha) not in _COLOUR_TYPES:
        alpha = f" with {look.alpha} alpha" if look.alpha else ""
        raise refusal("PNG", f"the colour model {look.model!r}{alpha}", "tiff")
    return _COLOUR_TYPES[look.model, look.alpha]


def _fit_depth(image: Adapter) -> tuple[int, bytes]:
    """The bit depth, and the sBIT chunk's data if samples have to be scaled up to it."""
    maxima, depth = image.maxima, 8 * image.dtype.itemsize
    if image.look.model == "palette" or set(maxima) == {(1 << depth) - 1}:
        return depth, b""
    if maxima in DEPTH_OF_MAXIMA and depth == 8:
        image.check_range()
        return DEPTH_OF_MAXIMA[maxima], b""
    if any(top & (top + 1) for top in maxima):
        raise refusal("PNG", f"samples whose full intensity is {max(maxima)}", "pnm or tiff")
    image.scale_to_type()
    return depth, bytes(top.bit_length() for top in maxima)


def _metadata(look: Appearance) -> Chunks:
    if look.icc:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(look.icc)
    if density := _density(look):
        yield b"pHYs", PHYS.pack(*density, bool(look.resolution))
    if look.exif:
        yield b"eXIf", look.exif
    if look.xmp:
        # No compression, language or translated keyword.
        yield b"iTXt", XMP_KEYWORD + bytes(4) + look.xmp


def _density(look: Appearance) -> list[int] | None:
    """Pixels to the metre, if pHYs can hold them."""
    density = [each * INCHES_A_METRE for each in look.resolution or ()]
    if look.aspect and not look.resolution:
        aspect = Fraction(look.aspect[0] / look.aspect[1]).limit_denominator(1 << 16)
        density = [aspect.numerator, aspect.denominator]
    fits = density and all(1 <= each <= chunks.MAX_NUMBER for each in density)
    return [round(each) for each in density] if fits else None


def _colours(look: Appearance) -> Chunks:
    if look.palette is not None:
        palette = look.palette.astype(np.uint8)  # both bytes of a wide entry are the same
        yield b"PLTE", palette[:, :3].tobytes()
        if palette.shape[1] == 4:
            yield b"tRNS", palette[:, 3].tobytes()
    elif look.transparent:
        yield b"tRNS", struct.pack(f">{len(look.transparent)}H", *look.transparent)
