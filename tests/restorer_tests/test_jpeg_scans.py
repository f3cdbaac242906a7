"""The restorer gives back JPEG files that other programs wrote and that iwt archived."""

import io
import re
import zlib
from pathlib import Path

import imagecodecs
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from PIL import Image

import iwt
from restorer.container import Archive
from restorer.jpeg import blocks, contexts, ls, tables
from restorer.jpeg.coefficients import DecodedBlock
from restorer.jpeg.pieces import fill_scans
from restorer.notation import Field, Reader, Refusal, inflate
from restorer.originals import restore

PAGES = Path(__file__).parents[2] / "docs" / "format"


def picture(height, width, channels=3, bits=8, seed=0):
    """Waves with noise, and a flat corner that makes runs."""
    y, x, channel = np.indices((height, width, channels))
    noise = np.random.default_rng(seed).normal(0, 0.03, y.shape)
    shade = np.clip(0.5 + 0.4 * np.sin(x / 5 + channel) * np.cos(y / 7) + noise, 0, 1)
    shade[: height // 2, : width // 2] = 0.25
    samples = (shade * (2**bits - 1)).astype(np.uint8 if bits <= 8 else np.uint16)
    return samples[:, :, 0] if channels == 1 else samples


def coarse_picture(channels, bits):
    """It leaves most values unused. iwt gains by that, and so does not just store the file."""
    samples = picture(56, 67, channels, bits)
    return samples - samples % (2**bits // 32)


def pillow_jpeg(samples, mode="RGB", **options):
    file = io.BytesIO()
    Image.fromarray(samples).convert(mode).save(file, "JPEG", **options)
    return file.getvalue()


def archived(original, effort="normal"):
    file = io.BytesIO()
    iwt.encode_file(original, file, effort=effort)
    return file


def restored_log(original, effort="normal"):
    """Checks that the original comes back, and gives the restorer's log."""
    log = []
    assert b"".join(restore(Archive(archived(original, effort), log))) == original
    return log


def decoded_blocks(log):
    return [entry for entry in log if isinstance(entry, DecodedBlock)]


def values(log, name):
    return [entry.value for entry in log if isinstance(entry, Field) and entry.name == name]


@pytest.mark.parametrize("effort", ["fast", "normal", "max"])
@pytest.mark.parametrize(
    ("options", "block_count"),
    [
        ({"mode": "L"}, 5 * 7),
        ({"subsampling": "4:4:4", "quality": 98}, 3 * 5 * 7),
        ({"subsampling": "4:2:2", "optimize": True}, 4 * 5 * 4),
        ({"subsampling": "4:2:0", "restart_marker_blocks": 1}, 6 * 3 * 4),
        ({"subsampling": "4:2:0", "progressive": True}, 6 * 3 * 4),
        ({"subsampling": "4:2:0", "progressive": True, "restart_marker_rows": 1}, 6 * 3 * 4),
        ({"mode": "CMYK"}, 4 * 5 * 7),
    ],
    ids=["grey", "444", "422", "restarts", "progressive", "progressive-restarts", "cmyk"],
)
def test_dct_scans_come_back(options, block_count, effort):
    log = restored_log(pillow_jpeg(picture(37, 53), **options), effort)
    assert len(decoded_blocks(log)) == block_count


@pytest.mark.parametrize("subsampling", ["444", "411", "440"])
def test_twelve_bit_scans_come_back(subsampling):
    samples = picture(37, 53, bits=12)
    original = imagecodecs.jpeg8_encode(samples, 95, bitspersample=12, subsampling=subsampling)
    assert decoded_blocks(restored_log(bytes(original)))


@settings(max_examples=25)
@given(
    height=st.integers(24, 48),
    width=st.integers(24, 48),
    seed=st.integers(0, 1000),
    mode=st.sampled_from(["L", "RGB", "CMYK"]),
    effort=st.sampled_from(["fast", "normal", "max"]),
    options=st.fixed_dictionaries(
        {
            "quality": st.integers(1, 100),
            "subsampling": st.integers(0, 2),
            "progressive": st.booleans(),
            "optimize": st.booleans(),
            "restart_marker_blocks": st.integers(0, 5),
        }
    ),
)
def test_any_jpeg_of_pillow_comes_back(height, width, seed, mode, effort, options):
    original = pillow_jpeg(picture(height, width, seed=seed), mode, **options)
    log = restored_log(original, effort)
    assume(decoded_blocks(log))  # A file that iwt only stored does not count as an example.


@pytest.mark.parametrize("predictor", range(1, 8))
@pytest.mark.parametrize(("channels", "bits"), [(3, 8), (1, 12), (1, 16)])
def test_lossless_scans_come_back(channels, bits, predictor):
    samples = coarse_picture(channels, bits)
    original = imagecodecs.jpeg8_encode(
        samples, lossless=True, predictor=predictor, bitspersample=bits
    )
    assert values(restored_log(bytes(original), "fast"), "scheme") == ["lossless-jpeg"]


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_jpeg_ls_scans_come_back(channels, bits):
    original = imagecodecs.jpegls_encode(coarse_picture(channels, bits))
    assert values(restored_log(bytes(original), "fast"), "scheme") == ["jpeg-ls"]


def test_the_log_has_the_listing_and_the_coefficients_of_the_transform():
    samples = picture(32, 48, channels=1)
    log = restored_log(pillow_jpeg(samples, "L", quality=100))
    assert [values(log, name) for name in ("top", "rows", "scan count")] == [[0], [4], [1]]

    frequency, place = np.indices((8, 8))
    basis = np.cos((2 * place + 1) * frequency * np.pi / 16) / 2
    basis[0] /= np.sqrt(2)
    assert len(decoded_blocks(log)) == 4 * 6
    for block in decoded_blocks(log):
        pixels = samples[8 * block.row :, 8 * block.column :][:8, :8] - 128.0
        square = np.array(block.coefficients)[np.array(tables.ZIGZAG)]
        assert np.abs(square - basis @ pixels @ basis.T).max() < 1


def test_a_damaged_listing_is_refused_or_stays_inside_the_file():
    original = pillow_jpeg(picture(16, 16), progressive=True)
    archive = Archive(archived(original, "fast"))
    wrap = archive.directory.wrap
    piece = Reader(archive.read(wrap.jpeg_pieces[0]))
    listing = inflate(piece.blob("listing").rest())
    stream = piece.rest()
    causes = set()
    for place in range(len(listing)):
        for byte in (0, 3, 127, 255):
            damaged = listing[:place] + bytes([byte]) + listing[place + 1 :]
            deflated = zlib.compress(damaged, wbits=-15)
            file = bytearray(original)
            try:
                fill_scans(bytes([len(deflated)]) + deflated + stream, wrap.jpeg_weights, file)
            except Refusal as refusal:
                causes.add(str(refusal))
            assert len(file) == len(original)
    assert causes >= {
        "a JPEG band lies outside its frame",
        "a JPEG span is outside the file",
        "a JPEG band's scans have the wrong length",
    }


def code_block(page, start):
    """The text of the page's fenced block that starts with `start`."""
    return re.search(rf"```\n( *{start}.*?)```", (PAGES / page).read_text("utf-8"), re.S)[1]


def integers(text):
    return [int(word) for word in re.findall(r"-?\d+", text)]


def test_the_matrices_are_those_of_the_page():
    rows = [integers(line) for line in code_block("coefficients.md", "H =").splitlines()]
    assert blocks.H.tolist() == [row[:8] for row in rows]
    assert [list(row) for row in blocks.E] == [row[8:] for row in rows[:2]]


def test_the_counts_of_groups_are_those_of_the_page():
    page = (PAGES / "coefficients.md").read_text("utf-8")
    groups = re.findall(r"^\| \d+ \| (\d+) \|", page, re.M)
    assert list(contexts.GROUPS) == [int(count) for count in groups]


def test_the_zigzag_order_is_that_of_the_page():
    assert np.ravel(tables.ZIGZAG).tolist() == integers(code_block("standards.md", "0  1  5"))


def test_the_usual_huffman_tables_are_those_of_the_page():
    text = code_block("standards.md", "DC table 0")
    found = re.findall(r"(DC|AC) table (\d)\s+counts:(.*)\s+symbols:([0-9a-f\s]*)", text)
    payload = b""
    for kind, number, counts, symbols in sorted(found, key=lambda table: table[0] == "AC"):
        payload += bytes([16 * (kind == "AC") + int(number)]) + bytes.fromhex(counts + symbols)
    assert payload == tables.USUAL_HUFFMAN_TABLES


def test_the_run_lengths_of_jpeg_ls_are_those_of_the_page():
    assert list(ls.J) == integers(code_block("standards.md", "RANGE =").split("J =")[1])
