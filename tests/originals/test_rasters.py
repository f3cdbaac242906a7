import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import iwt
from iwt.basics.samples import Slab
from iwt.basics.shapes import Shape
from iwt.container.records import Directory
from iwt.formats.layout import Block, Packing, Raster
from iwt.originals.placing import Placing
from iwt.originals.rasters import RasterImage, Remainder, remainder_of
from iwt.storage.scratch import Scratch
from iwt.storage.sources import COPY_SIZE, MemorySource


def check(data, raster):
    """Samples match whole-row integer arithmetic, and the bytes come back."""
    source, packing = MemorySource(data), raster.packing
    picture = RasterImage(source, raster, iwt.Limits())
    frames, rows = map(range, raster.shape[:2])
    samples = picture.read(frames, rows)
    for b in raster.blocks:
        for y in range(b.rows):
            start = b.offset + b.stride * (b.rows - 1 - y if packing.bottom_up else y)
            row = int.from_bytes(
                data[start:][: b.stride], "big" if packing.big_endian else "little"
            )
            expected = []
            for n in range(b.columns * (1 if packing.fields else b.channels)):
                at = (
                    8 * b.stride - (n + 1) * packing.bits
                    if packing.big_endian
                    else n * packing.bits
                )
                for shift, width in packing.fields or [(0, packing.bits)]:
                    expected.append(row >> at + shift & (1 << width) - 1)
            found = samples[b.frame, b.y + y, b.x :, b.channel :][: b.columns, : b.channels]
            assert found.ravel().tolist() == expected
    parts = list(remainder_of(source, [raster], None, Placing([raster], len(data), None)))
    assert max(map(len, parts)) <= COPY_SIZE
    kept = Remainder(MemorySource(b"".join(parts)), Directory([raster]), len(data), iwt.Limits())
    slabs = (Slab(frames, rows[y : y + 2], samples[:, y : y + 2]) for y in rows[::2])
    with Scratch() as out:
        kept.write_gaps(out)
        kept.write_image(0, slabs, out)
        assert out.read(0, out.size) == data


def pieces(rng, length, most=3):
    cuts = sorted({0, length, *(rng.randrange(length) for _ in range(rng.randrange(most + 1)))})
    return [(start, stop - start) for start, stop in zip(cuts, cuts[1:], strict=False)]


@given(st.integers(0, 1 << 32), st.integers(1, 64), st.booleans(), st.booleans(), st.booleans())
def test_any_layout(seed, bits, big_endian, bottom_up, has_fields):
    rng, fields = random.Random(seed), []
    if has_fields:
        bits = rng.choice([16, 24, 32])
        fields = rng.choice([pieces(rng, bits), [(shift, 8) for shift in range(0, bits, 8)]])
        rng.shuffle(fields)
    shape = Shape(2, rng.randint(1, 9), rng.randint(1, 9), len(fields) or rng.randint(1, 3))
    boxes = [
        (frame, y, x, channel, rows, columns, channels)
        for frame in range(2)
        for channel, channels in pieces(rng, shape.channels, 0 if fields else 2)
        for y, rows in pieces(rng, shape.height)
        for x, columns in pieces(rng, shape.width)
    ]
    rng.shuffle(boxes)
    blocks, end = [], 0
    for box in boxes:
        stride = (box[5] * bits * (1 if fields else box[6]) + 7) // 8 + rng.randrange(3)
        blocks.append(Block(end + rng.randrange(3), stride, *box))
        end = blocks[-1].offset + stride * box[4]
    dtype = np.min_scalar_type((1 << max([w for _, w in fields] or [bits])) - 1).name
    packing = Packing(bits, big_endian, bottom_up, tuple(fields))
    check(rng.randbytes(end + rng.randrange(3)), Raster(shape, dtype, packing, tuple(blocks)))


@pytest.mark.parametrize("bits", [3, 8])
def test_huge_stride_is_copied_in_parts(bits):
    block = Block(1, 2 * COPY_SIZE, 0, 0, 0, 0, 2, 3, 1)
    raster = Raster(Shape(1, 2, 3, 1), "uint8", Packing(bits, bottom_up=True), (block,))
    check(random.Random(0).randbytes(4 * COPY_SIZE + 2), raster)


@pytest.mark.parametrize("fields", [((0, 8), (7, 8)), ((0, 8), (8, 7)), ((0, 8), (9, 8))])
def test_fields_must_cover_a_pixel(fields):
    block = Block(0, 2, 0, 0, 0, 0, 1, 1, 2)
    with pytest.raises(iwt.UnsupportedError, match="bit fields"):
        Placing([Raster(Shape(1, 1, 1, 2), "uint8", Packing(16, fields=fields), (block,))], 2, None)


def test_an_overlap_does_not_make_up_for_a_hole():
    blocks = Block(0, 2, 0, 0, 0, 0, 1, 2, 1), Block(2, 1, 0, 0, 0, 0, 2, 1, 1)
    with pytest.raises(iwt.UnsupportedError, match="exactly once"):
        Placing([Raster(Shape(1, 2, 2, 1), "uint8", Packing(8), blocks)], 4, None)
