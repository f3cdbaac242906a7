import io
import struct

import numpy as np
import pytest
from PIL import Image

import iwt
from restoring import appearance_of, check_mutations, samples_of


def bmp(mode):
    out = io.BytesIO()
    pixels = np.random.default_rng(0).integers(0, 256, (9, 13, 3), np.uint8)
    Image.fromarray(pixels).convert(mode).save(out, "BMP")
    return out.getvalue()


def check_against_pillow(data):
    samples, look = samples_of(data, "bmp")[0][0], appearance_of(data, "bmp")
    rgb = look.palette[samples[..., 0]] if look.model == "palette" else samples[..., :3]
    if look.maxima:
        rgb = rgb.astype(int) * 255 // look.maxima[:3]
    try:
        expected = Image.open(io.BytesIO(data)).convert("RGB")
    except OSError:
        assert look.maxima  # Pillow knows few bit masks
    else:
        assert np.array_equal(rgb, expected)


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA"])
def test_generated(mode):
    check_against_pillow(bmp(mode) + b"trailing")


def test_corpus(corpus):
    paths = sorted((corpus / "formats/bmp").iterdir())
    assert paths
    for path in paths:
        check_against_pillow(path.read_bytes())


def test_masks_with_filler_between_them():
    info = struct.pack("<IiiHHI20x3I", 40, 1, -1, 1, 32, 3, 0x3FF, 0xFF000, 0xF0000000)
    data = b"BM" + struct.pack("<8xI", 66) + info + struct.pack("<I", 0x12345678)
    assert samples_of(data, "bmp")[0].ravel().tolist() == [0x278, 0x45, 1, 1, 0x23]


def test_refusals():
    data = bmp("P")
    with pytest.raises(iwt.UnsupportedError, match="RLE8"):
        samples_of(data[:30] + b"\1" + data[31:], "bmp")
    with pytest.raises(iwt.TruncatedError):
        samples_of(data[:-9], "bmp")
    check_mutations(data, "bmp", 54)


@pytest.mark.parametrize("height", [9, -9, 1])
def test_the_last_row_may_lack_its_padding(height):
    data = bmp("RGB")[: 54 + 40 * abs(height)]
    data = data[:22] + struct.pack("<i", height) + data[26:]
    assert np.array_equal(samples_of(data[:-1], "bmp")[0][0], Image.open(io.BytesIO(data)))
    with pytest.raises(iwt.TruncatedError):
        samples_of(data[:-2], "bmp")
