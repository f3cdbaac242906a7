"""Streams of format version 1 give for ever what they gave when they were made."""

import io
import json
import os
import subprocess
import sys

import pytest

import iwt
from golden import hashes
from golden.manifest import (
    ARRAYS,
    FOLDER,
    GROUPS,
    REFUSED,
    SOUND,
    TREE,
    check,
    encoded,
    is_slow,
    path_of,
    stream,
)
from iwt.bitstreams.deflate.models import PRESETS
from iwt.container.reader import Archive
from iwt.storage.sources import MemorySource


def is_left_out(group, name, backend):
    return backend == "reference" and is_slow(group, name) and "IWT_GOLDEN_ALL" not in os.environ


def directory_of(data):
    return Archive(MemorySource(data), iwt.Limits()).directory


def test_the_manifests_list_every_archive():
    listed = {path_of(group, name) for group in GROUPS for name in GROUPS[group]}
    assert listed == set(FOLDER.rglob("*.iwt")) - set(TREE.rglob("*.iwt"))


@pytest.mark.parametrize(("group", "name"), SOUND)
def test_sound(group, name, backend):
    if is_left_out(group, name, backend):
        pytest.skip("slow without the kernels; set IWT_GOLDEN_ALL")
    entry, data = GROUPS[group][name], stream(group, name)
    result = check(entry, data)
    if "bytes" in entry:
        record = directory_of(data).original
        assert (record.format, record.keeping.name) == (entry["format"], entry["keeping"])
        assert record.sha256.hex() == entry["bytes"]
    if entry.get("pinned"):
        assert encoded(result, entry["options"] | {"verify": False}) == data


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


def test_deflates_presets_are_those_of_release_1_1_0():
    """Some fields, such as a chain of 32768, show only in streams too large to keep here."""
    released = json.dumps(list(PRESETS.values())[:53]).encode()
    digest = "31b97cbddcb8a0d5fd9d15f20704703bf03455bf1234f0a5d240b32136cea66f"
    assert hashes.of_bytes(released) == digest


@pytest.mark.parametrize("name", REFUSED)
def test_refused(name, backend):
    with pytest.raises(iwt.IwtError, match=REFUSED[name]["cause"]) as caught:
        iwt.verify(stream("refused", name))
    assert type(caught.value).__name__ == REFUSED[name]["error"]


def test_restoring_needs_only_numpy(backend):
    expected = {}
    for group, name in SOUND:
        entry = GROUPS[group][name]
        if "bytes" in entry and "content" not in entry and not is_left_out(group, name, backend):
            expected[path_of(group, name)] = entry["bytes"]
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
    command = [sys.executable, "-c", script, *expected]
    found = subprocess.check_output(command, env=os.environ | {"IWT_BACKEND": backend})
    assert found.decode().split() == list(expected.values())
