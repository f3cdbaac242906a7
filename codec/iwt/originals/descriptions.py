"""The bytes that say where an original's rasters and holes lie."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from operator import attrgetter

from iwt.basics import fields
from iwt.basics.shapes import Shape
from iwt.formats.layout import Block, Packing, Raster
from iwt.originals.placing import Hole

_WITHOUT_STEPS = Block._fields[: Block._fields.index("y_step")]


def pack_raster(raster: Raster, has_steps: bool) -> bytes:
    packing = raster.packing
    out = bytearray(fields.numbers(packing.bits, packing.big_endian, packing.bottom_up))
    out += fields.number(len(packing.fields))
    for field in packing.fields:
        out += fields.numbers(*field)
    out += fields.number(len(raster.blocks))
    for name in Block._fields if has_steps else _WITHOUT_STEPS:
        out += fields.column(map(attrgetter(name), raster.blocks))
    return bytes(out)


def read_raster(reader: fields.FieldReader, shape: Shape, dtype: str, has_steps: bool) -> Raster:
    bits = reader.number("the bits of a sample", 1, 64)
    big_endian, bottom_up = reader.flag("the byte order"), reader.flag("the row order")
    bit_fields = tuple(
        (reader.number("a field's shift", 0, bits - 1), reader.number("a field's width", 1, bits))
        for _ in range(reader.number("the field count", 0, 32 if bits in (16, 24, 32) else 0))
    )
    names = Block._fields if has_steps else _WITHOUT_STEPS
    count = reader.number("the block count", 0, reader.remaining // len(names))
    columns = [fields.read_column(reader, f"a block's {name}", count) for name in names]
    blocks = tuple(Block(*values) for values in zip(*columns, strict=True))
    return Raster(shape, dtype, Packing(bits, big_endian, bottom_up, bit_fields), blocks)


def pack_holes(holes: Sequence[Hole]) -> bytes:
    edges = (0, *(edge for offset, length in holes for edge in (offset, offset + length)))
    return fields.numbers(len(holes), *(end - start for start, end in pairwise(edges)))


def read_holes(reader: fields.FieldReader) -> list[Hole]:
    count = reader.number("the hole count", 0, reader.remaining // 2)
    edges = accumulate(reader.number("a hole's edge", n % 2) for n in range(2 * count))
    return [Hole(start, next(edges) - start) for start in edges]
