"""OpenEXR's samples are found where its own library puts them."""

import struct

import numpy as np
import pytest

import iwt
from containers import exr_of, found_in, kept, whatever_the_size, zip_of
from iwt.basics.thread_pool import ThreadPool
from iwt.container.writer import Writer
from iwt.originals.contents import search_inside
from iwt.originals.stages import CorrectionWriter
from iwt.storage.scratch import Scratch
from iwt.storage.sources import MemorySource
from scientific import terrain

HALVES = np.dstack([2 + terrain(70, 90, n / 4) for n in range(3)]).astype("f2")
DEPTH = (9 + terrain(70, 90, 5)).astype("f4")
LABELS = (1000 + 900 * terrain(70, 90, 7)).astype("u4")


@pytest.fixture
def library():
    return pytest.importorskip("OpenEXR")


@pytest.fixture
def write(library, tmp_path):
    """From the channels of each part."""

    def write(*parts, compression="ZIP", tile=None, **more):
        header = {"compression": getattr(library, f"{compression}_COMPRESSION"), **more}
        header["type"] = library.tiledimage if tile else library.scanlineimage
        if tile:
            header["tiles"] = library.TileDescription()
            header["tiles"].xSize, header["tiles"].ySize = tile
        named = [library.Part(dict(header), dict(each), f"p{n}") for n, each in enumerate(parts)]
        library.File(named).write(str(tmp_path / "a.exr"))
        return (tmp_path / "a.exr").read_bytes()

    return write


def check_samples(data, *wanted):
    info, _ = kept(data)
    assert (info.source_format, info.contents) == ("exr", (("exr", 1),))
    with Scratch(in_memory=True) as pieces:
        corrections = CorrectionWriter(Writer(pieces), "fast", ThreadPool(1))
        with search_inside(MemorySource(data), iwt.Limits(), corrections) as contents:
            found = [image.read(*map(range, image.shape[:2]))[0] for image in contents.found]
    for image, samples in zip(found, wanted, strict=True):
        np.testing.assert_array_equal(image, np.atleast_3d(samples), strict=True)


@pytest.mark.parametrize("lines", [1, 16])
def test_by_the_specification(lines):
    check_samples(exr_of(HALVES, lines), HALVES)


@pytest.mark.parametrize("compression", ["NO", "ZIP", "ZIPS"])
@pytest.mark.parametrize("tile", [None, (32, 24)])
def test_scanlines_and_tiles(write, compression, tile):
    check_samples(write({"RGB": HALVES}, compression=compression, tile=tile), HALVES)


@pytest.mark.parametrize("tile", [None, (64, 64)])
def test_several_parts(write, tile):
    check_samples(write({"RGB": HALVES}, {"Z": DEPTH}, tile=tile), HALVES, DEPTH)


def test_mixed_types(write):
    check_samples(write({"RGB": HALVES, "Z": DEPTH, "id": LABELS}), HALVES, DEPTH, LABELS)


def test_a_window_off_the_origin_with_its_lines_upwards(write, library):
    window = np.array([-5, -20], "i4"), np.array([84, 49], "i4")
    check_samples(write({"RGB": HALVES}, dataWindow=window, lineOrder=library.DECREASING_Y), HALVES)


def test_chunks_that_did_not_shrink_among_others():
    samples = HALVES.copy()
    samples[16:32] = np.random.default_rng(0).integers(0, 1 << 16, (16, 90, 3), "u2").view("f2")
    with whatever_the_size():
        check_samples(exr_of(samples), samples)


@pytest.mark.parametrize("line", [0, 8])
def test_chunks_that_overlap_come_back(line):
    data = bytearray(exr_of(HALVES))
    table = data.index(b"screenWindowWidth") + len(b"screenWindowWidth\0float\0") + 4 + 4 + 1
    (second,) = struct.unpack_from("<Q", data, table + 8)
    assert data[second] == 16
    data[second] = line
    with whatever_the_size():
        assert "exr" not in found_in(bytes(data))


def test_another_compression_is_stored(write):
    info, _ = kept(write({"RGB": HALVES}, compression="PIZ"), store_any=False)
    assert info.stored and info.source_format == "exr"


def test_inside_a_zip():
    assert found_in(zip_of({"a.exr": exr_of(HALVES)}))["exr"] == 1


@pytest.mark.parametrize("length", [6, 40, 330, 3000])
def test_a_file_that_is_cut_short_comes_back(length):
    assert "exr" not in found_in(exr_of(HALVES)[:length])
