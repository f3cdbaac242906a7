"""Real files come back byte for byte, and are coded."""

import io

import pytest

import iwt
from restoring import round_trip

ONLY_STORED = {"CTImage_j2k.dcm", "shapes_zstd.tif"}


@pytest.mark.parametrize(
    "pattern",
    [
        *(f"formats/{name}/*.*" for name in ("bmp", "netpbm", "other", "tiff")),
        "formats/pngsuite/[!x]*.png",
        "medical/*",
        *(f"holdings/{name}/*" for name in ("png", "jpeg", "dicom-compressed", "radiology")),
        "holdings/*/*.tif*",
    ],
)
def test_every_file_comes_back(corpus, pattern):
    paths = sorted(corpus.glob(pattern))
    assert paths
    for path in paths:
        result, _ = round_trip(path.read_bytes())
        may_be_stored = path.suffix in (".bmp", ".gif", ".webp") or path.name in ONLY_STORED
        assert may_be_stored or not result.info.stored, (path.name, result.stored_because)


def test_invalid_files_are_refused_or_stored_on_request(corpus):
    paths = sorted(set(corpus.glob("formats/pngsuite/x*")) - set(corpus.glob("*/*/xcs*")))
    assert paths
    for path in paths:
        with pytest.raises((iwt.DamagedError, iwt.ForeignFileError)):
            iwt.encode_file(path, io.BytesIO(), effort="fast")
        assert round_trip(path.read_bytes(), store_any=True)[0].info.stored
