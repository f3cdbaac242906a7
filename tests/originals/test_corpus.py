"""Real files come back as promised, in the eyes of readers that the product does not use."""

import io

import numpy as np
import png
import pytest
import tifffile
from PIL import Image, ImageSequence

import iwt

NOT_IMAGES = {"LICENSE", "README"}
# Where the strips, tiles and other directories lie. Their contents are compared instead.
TIFF_OFFSET_TAGS = {273, 279, 324, 325, 330}


def pillow_frames(data):
    with Image.open(io.BytesIO(data)) as image:
        return [(f.mode, f.size, f.tobytes()) for f in ImageSequence.Iterator(image)]


def png_contents(data):
    """Pillow is quick and knows animations, but only pypng keeps 16 bits."""
    _, _, lazy_rows, header = png.Reader(bytes=data).read()
    rows = [bytes(row) for row in lazy_rows] if header["bitdepth"] == 16 else None
    chunks = [
        (kind, body[4:] if kind == b"fcTL" else body)  # less its sequence number
        for kind, body in png.Reader(bytes=data).chunks()
        if kind not in (b"IDAT", b"fdAT")
    ]
    return rows, chunks, pillow_frames(data), data[data.rindex(b"IEND") :]


def tiff_page(page):
    tags = [(t.code, t.count, t.value) for t in page.tags if t.code not in TIFF_OFFSET_TAGS]
    samples = page.asarray()
    below = [tiff_page(each) for each in page.pages or ()]
    return tags, samples.dtype.str, samples.shape, samples.tobytes(), below


def tiff_contents(data):
    """tifffile shares its decompressors with the product, so Pillow reads all that it can too."""
    try:
        frames = pillow_frames(data)
    except (OSError, SyntaxError):  # its errors for a kind of sample that it does not know
        frames = None
    with tifffile.TiffFile(io.BytesIO(data)) as tiff:
        return tiff.byteorder, [tiff_page(page) for page in tiff.pages], frames


def promise_for(data):
    """The judge of a file that may come back compressed afresh. Others need the same bytes."""
    if data.startswith(b"\x89PNG"):
        return png_contents
    if data[:2] in (b"II", b"MM") and data[128:132] != b"DICM":
        with tifffile.TiffFile(io.BytesIO(data)) as tiff:
            if any(page.compression != 1 for page in tiff.pages):
                return tiff_contents
    return None


def check(path, *, must_be_coded):
    data, coded, back = path.read_bytes(), io.BytesIO(), io.BytesIO()
    result = iwt.encode_file(path, coded, effort="fast", verify=False)
    iwt.decode_file(coded.getvalue(), back)
    assert len(coded.getvalue()) <= len(data) + 256, path.name
    if result.info.fidelity == "bytes":
        assert back.getvalue() == data, path.name
    else:
        judge = promise_for(data)
        assert judge, path.name
        np.testing.assert_equal(judge(back.getvalue()), judge(data), path.name)
    if must_be_coded and len(data) > 10_000 and not promise_for(data):
        assert not result.info.stored, (path.name, result.stored_because)


@pytest.mark.parametrize(
    "folder",
    [*(f"formats/{name}" for name in ("bmp", "netpbm", "other", "pngsuite", "tiff")), "medical"],
)
def test_every_file_comes_back(corpus, folder):
    invalid = set(corpus.glob("formats/pngsuite/x*"))
    paths = sorted(
        p for p in set((corpus / folder).iterdir()) - invalid if p.name not in NOT_IMAGES
    )
    assert paths
    for path in paths:
        check(path, must_be_coded=folder != "formats/other")


def test_invalid_files_are_refused_or_stored_on_request(corpus):
    paths = sorted(corpus.glob("formats/pngsuite/x*"))
    assert paths
    for path in paths:
        coded, back = io.BytesIO(), io.BytesIO()
        with pytest.raises((iwt.DamagedError, iwt.ForeignFileError)):
            iwt.encode_file(path, coded, effort="fast")
        iwt.encode_file(path, coded, effort="fast", store_any=True)
        iwt.decode_file(coded.getvalue(), back)
        assert back.getvalue() == path.read_bytes()
