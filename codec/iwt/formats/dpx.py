"""DPX (SMPTE ST 268). Each image element is an image, with its code values as they are."""

import re
import struct
from collections.abc import Iterator
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.bitstreams.streams import WORDS, Span, Stream, Wrapping
from iwt.bitstreams.words import WordRows
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.appearance import COLUMNS, ROWS, Appearance, ColourModel
from iwt.formats.layout import Block, Layout, Packing, Raster
from iwt.storage.sources import Source, check_range

_IMAGE_HEADER, _ELEMENTS, _ELEMENT_SIZE, _ASPECT = 768, 780, 72, 1628
_UNDEFINED = 0xFFFFFFFF
_DESCRIPTORS: dict[int, tuple[ColourModel, int]] = {
    **dict.fromkeys(range(10), ("grey", 1)),
    **{50: ("rgb", 3), 51: ("rgb", 4), 52: ("rgb", 4), 100: ("other", 2), 101: ("other", 3)},
    **{102: ("ycbcr", 3), 103: ("ycbcr", 4)},
    **{150 + n: ("other", 2 + n) for n in range(7)},
}
_ORDERS = {52: (3, 2, 1, 0), 100: (1, 3, 0, 2), 102: (1, 0, 2), 103: (1, 0, 2, 3)}
_TYPES = {8: "uint8", 10: "uint16", 12: "uint16", 16: "uint16", 32: "float32", 64: "float64"}
_PACKED, _FILLED_FROM_TOP, _FILLED_FROM_BOTTOM = range(3)
_RUN_LENGTH, _CBYCRY = 1, 100


class _Element(NamedTuple):
    shape: Shape
    model: ColourModel
    order: tuple[int, ...]
    bits: int
    packing: int
    offset: int
    line_padding: int
    big_endian: bool


def matches(head: bytes) -> bool:
    return bool(re.match(rb"(?:SDPX|XPDS)....[Vv]\d", head, re.S))


def read(source: Source, limits: Limits) -> Layout:
    rasters, streams, plain = [], [], source.size
    for element in _elements(source):
        shape, bits = element.shape, element.bits
        limits.check_shape(*shape)
        if _runs_on(source, element):
            blocks: list[Block] = []
            for stream, more in _run_on_parts(element, plain):
                streams.append(stream)
                blocks += more
                plain += stream.most
            rasters.append(Raster(shape, "uint16", Packing(16, big_endian=False), tuple(blocks)))
            continue
        offset, stride = element.offset, _stride(source, element)
        packing = Packing(bits, element.big_endian)
        check_range(source, offset, shape.height * stride)
        if bits in (10, 12):
            wrapping = _wrapping(element, stride)
            span, stride = Span(offset, shape.height * stride), WordRows(wrapping).plain_size
            streams.append(Stream((span,), wrapping, shape.height * stride, shape.height * stride))
            offset, plain = plain, plain + shape.height * stride
            packing = Packing(bits if element.packing == _PACKED else 16, big_endian=False)
        block = Block(offset, stride, 0, 0, 0, 0, *shape[1:])
        rasters.append(Raster(shape, _TYPES[bits], packing, (block,)))
    return Layout(rasters, streams)


def describe(source: Source, limits: Limits) -> list[Appearance]:
    order, looks = _order(source), []
    (orientation,) = struct.unpack(f"{order}H", source.read(_IMAGE_HEADER, 2))
    wide, tall = struct.unpack(f"{order}2I", source.read(_ASPECT, 8))
    flips = {1: (COLUMNS,), 2: (ROWS,), 3: (ROWS, COLUMNS)}.get(orientation, ())
    for shape, model, places, bits, *_ in _elements(source):
        look = Appearance(
            model,
            "straight" if model in ("rgb", "ycbcr") and shape.channels == 4 else None,
            order=places,
            maxima=((1 << bits) - 1,) * shape.channels if bits in (10, 12) else None,
            flips=flips,
            other_metadata=("DPX header",),
        )
        has_aspect = 0 < min(wide, tall) <= max(wide, tall) < 1 << 20
        looks.append(look.with_density(tall, wide, None) if has_aspect else look)
    return looks


def _order(source: Source) -> str:
    return ">" if source.read(0, 4) == b"SDPX" else "<"


def _elements(source: Source) -> Iterator[_Element]:
    order = _order(source)
    (first_offset,) = struct.unpack(f"{order}I", source.read(4, 4))
    count, width, height = struct.unpack(f"{order}2xH2I", source.read(_IMAGE_HEADER, 12))
    if not (0 < count <= 8 and width and height):
        raise DamagedError("the DPX has no image")
    for number in range(count):
        data = source.read(_ELEMENTS + number * _ELEMENT_SIZE, 36)
        fields = struct.unpack(f"{order}20xB2xB2H2I", data)
        descriptor, bits, packing, encoding, offset, padding = fields
        is_known = descriptor in _DESCRIPTORS and bits in _TYPES and encoding != _RUN_LENGTH
        if not is_known or (packing > _FILLED_FROM_BOTTOM and bits in (10, 12)):
            raise UnsupportedError("its DPX samples are run-length coded or of an unusual kind")
        model, channels = _DESCRIPTORS[descriptor]
        offset = offset if number or 0 < offset < _UNDEFINED else first_offset
        shape = Shape(1, height, width, channels)
        if descriptor == _CBYCRY and not width % 2:
            shape, model = Shape(1, height, width // 2, 4), "ycbcr-pairs"
        places = () if model == "other" else _ORDERS.get(descriptor, ())
        padding = 0 if padding == _UNDEFINED else padding
        yield _Element(shape, model, places, bits, packing, offset, padding, order == ">")


def _stride(source: Source, element: _Element) -> int:
    """Rows should end on 32 bits, but some writers leave that out."""
    _, height, width, channels = element.shape
    if element.bits == 10 and element.packing != _PACKED:
        tight = -(-width * channels // 3) * 4
    elif element.bits in (10, 12) and element.packing == _PACKED:
        tight = -(-width * channels * element.bits // 32) * 4
    else:
        tight = width * channels * -(-element.bits // 8)
    choices = tight + -tight % 4 + element.line_padding, tight + element.line_padding, tight
    return next((n for n in choices if element.offset + height * n <= source.size), tight)


def _runs_on(source: Source, element: _Element) -> bool:
    """Some film scanners go on with the next row in the middle of a word."""
    _, height, width, channels = element.shape
    if element.bits != 10 or element.packing == _PACKED or width * channels % 3 == 0:
        return False
    room = source.size - element.offset
    return -(-height * width * channels // 3) * 4 <= room < height * _stride(source, element)


def _run_on_parts(element: _Element, plain: int) -> Iterator[tuple[Stream, list[Block]]]:
    """Three rows fill whole words. The rows that are left over are a stream of their own."""
    _, height, width, channels = element.shape
    row, offset, top = width * channels, element.offset, 0
    for count, rows in (height // 3, 3), (1, height % 3):
        if not count or not rows:
            continue
        packed = -(-rows * row // 3) * 4
        wrapping = _wrapping(element, packed)
        size = WordRows(wrapping).plain_size
        blocks = [
            Block(plain + n * size, 2 * row, 0, top + n * rows, 0, 0, rows, width, channels)
            for n in range(count)
        ]
        yield Stream((Span(offset, count * packed),), wrapping, count * size, count * size), blocks
        offset, plain, top = offset + count * packed, plain + count * size, top + count * rows


def _wrapping(element: _Element, stride: int) -> Wrapping:
    size, spare = (2, 4) if element.bits == 12 and element.packing != _PACKED else (4, 2)
    low = spare if element.packing == _FILLED_FROM_TOP else 0
    shifts = [] if element.packing == _PACKED else [low] if size == 2 else [low + 20, low + 10, low]
    if stride % size:
        raise UnsupportedError("its DPX rows do not start on a word")
    order = -1 if element.shape.channels == 1 else 1  # grey starts at a word's low end
    setup = bytes([size, element.big_endian, element.bits, *shifts[::order]])
    return Wrapping(WORDS, stride // size, setup=setup)
