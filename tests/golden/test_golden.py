"""Streams of format version 1 give for ever what they gave when they were made."""

import io
import os
import subprocess
import sys

import pytest

import iwt
from golden import hashes
from golden.manifest import (
    ARRAYS,
    FILES,
    FOLDER,
    MANIFEST,
    REFUSED,
    encoded,
    path_of,
    restored,
    stream,
)
from iwt.container.reader import Archive
from iwt.storage.sources import MemorySource
from plain_decoder.file import decode
from plain_decoder.notation import Field


def skip_if_slow_in_python(name):
    is_large = name in ("graphics-inset", "fast-grid-of-tiles")
    has_network = name.startswith(("normal-", "max-")) and not name.endswith("-small")
    if (is_large or has_network) and "IWT_GOLDEN_ALL" not in os.environ:
        pytest.skip("slow without the kernels; set IWT_GOLDEN_ALL")


def directory_of(data):
    return Archive(MemorySource(data), iwt.Limits()).directory


def test_the_manifest_lists_every_stream():
    listed = {path_of(group, name) for group in MANIFEST for name in MANIFEST[group]}
    assert listed == set(FOLDER.rglob("*.iwt"))


@pytest.mark.parametrize("name", ARRAYS)
def test_arrays(name, backend):
    if backend == "reference":
        skip_if_slow_in_python(name)
    entry, data = ARRAYS[name], stream("arrays", name)
    array = iwt.decode(data)
    assert (list(array.shape), array.dtype.str) == (entry["shape"], entry["dtype"])
    assert hashes.of_samples(array) == entry["samples"]
    if entry["pinned"]:
        assert encoded(array, entry["options"] | {"verify": False}) == data


@pytest.mark.parametrize("name", ARRAYS)
def test_the_plain_decoder_agrees_and_meets_the_named_fields(name):
    skip_if_slow_in_python(name)
    entry, log = ARRAYS[name], []
    assert hashes.of_bytes(decode(stream("arrays", name), log).samples) == entry["samples"]
    met = {(field.name, field.value) for field in log if isinstance(field, Field)}
    assert {(key, value) for key, values in entry["fields"].items() for value in values} <= met
    assert ("depth", 0) not in met


@pytest.mark.parametrize("name", FILES)
def test_files(name, backend):
    entry, data = FILES[name], stream("files", name)
    record = directory_of(data).original
    assert (record.format, record.keeping.name) == (entry["format"], entry["keeping"])
    assert record.sha256.hex() == entry["bytes"]
    if "content" in entry:
        assert hashes.of_content(restored(data)) == entry["content"]
    else:
        assert hashes.of_bytes(restored(data)) == entry["bytes"]


@pytest.mark.parametrize("name", [name for name in ARRAYS if name.endswith("-tiles")])
def test_several_tiles(name):
    assert iwt.info(stream("arrays", name)).images[0].tiles >= (4 if "grid" in name else 2)


def test_a_large_remainder_comes_last():
    directory = directory_of(stream("files", "tiff-trailing-remainder"))
    assert directory.original.remainder.offset > directory.images[0].pieces[0][-1].offset


def test_the_spare_copy_stands_in_for_the_head():
    data = stream("arrays", "spare-copy")
    assert iwt.info(data).size > 1 << 16
    out = io.BytesIO()
    iwt.decode_file(io.BytesIO(bytes(64) + data[64:]), out, format="npy", salvage=True)
    assert hashes.of_bytes(out.getvalue()[-91 * 91 * 8 :]) == ARRAYS["spare-copy"]["samples"]


@pytest.mark.parametrize("name", REFUSED)
def test_refused(name, backend):
    with pytest.raises(iwt.IwtError, match=REFUSED[name]["cause"]) as caught:
        iwt.verify(stream("refused", name))
    assert type(caught.value).__name__ == REFUSED[name]["error"]


def test_restoring_needs_only_numpy():
    names = [name for name, entry in FILES.items() if "content" not in entry]
    script = """if 1:
        import hashlib, io, sys

        class OnlyNumpy:
            def find_spec(name, *_):
                top = name.partition(".")[0]
                if top not in {"iwt", "numpy", *sys.stdlib_module_names} and top[0] != "_":
                    raise ImportError(name)

        sys.meta_path.insert(0, OnlyNumpy)
        import iwt

        for path in sys.argv[1:]:
            iwt.decode_file(path, out := io.BytesIO())
            print(hashlib.sha256(out.getvalue()).hexdigest())
    """
    for backend in "auto", "reference":
        command = [sys.executable, "-c", script, *(path_of("files", name) for name in names)]
        found = subprocess.check_output(command, env=os.environ | {"IWT_BACKEND": backend})
        assert found.decode().split() == [FILES[name]["bytes"] for name in names]
