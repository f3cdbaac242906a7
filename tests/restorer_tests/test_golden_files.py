"""The restorer gives the bytes of every golden file, and refuses every unsound stream."""

import hashlib
import io
import json
import lzma
import os
import subprocess
import sys

import numpy as np
import pytest

from restorer.container import Archive
from restorer.notation import Refusal
from restorer.originals import restore
from restorer_tests.running import CODEC, GOLDEN, run_restorer

MANIFEST = json.loads((GOLDEN / "manifest.json").read_text())
LARGE = json.loads((GOLDEN / "large" / "expected.json").read_text())


def golden_files():
    files = {f"files/{name}": entry for name, entry in MANIFEST["files"].items()}
    for manifest in sorted(GOLDEN.glob("*/manifest.json")):
        for name, entry in json.loads(manifest.read_text()).items():
            if "bytes" in entry:
                files[f"{manifest.parent.name}/{name}"] = entry
    return files


FILES = golden_files()
OF_CONTENT = [name for name, entry in FILES.items() if entry.get("keeping") == "UNPACKED"]
OF_BYTES = [name for name in FILES if name not in OF_CONTENT]


def restored(name):
    with open(GOLDEN / f"{name}.iwt", "rb") as file:
        return b"".join(restore(Archive(file)))


@pytest.mark.parametrize("name", OF_BYTES)
def test_a_golden_file_is_restored(name):
    if FILES[name].get("slow") and not os.environ.get("IWT_GOLDEN_ALL"):
        pytest.skip("slow; set IWT_GOLDEN_ALL=1")
    assert hashlib.sha256(restored(name)).hexdigest() == FILES[name]["bytes"]


@pytest.mark.parametrize("name", LARGE)
def test_a_spare_copy_and_parity_have_the_size_that_is_specified(name):
    archive = Archive(
        io.BytesIO(lzma.decompress((GOLDEN / "large" / f"{name}.iwt.xz").read_bytes()))
    )
    assert archive.warnings == []
    assert hashlib.sha256(b"".join(restore(archive))).hexdigest() == LARGE[name]["bytes"]


@pytest.mark.parametrize("name", OF_CONTENT)
def test_an_archive_of_content_needs_iwt(name):
    with pytest.raises(Refusal, match="iwt itself is needed.*`source` folder can build"):
        restored(name)


@pytest.mark.parametrize("path", sorted((GOLDEN / "refused").glob("*.iwt")), ids=lambda p: p.stem)
def test_an_unsound_stream_is_refused(path):
    with pytest.raises(Refusal):
        restored(f"refused/{path.stem}")


@pytest.mark.parametrize(
    "name", ["empty", "fast-frames", "type-bool", "type-int16-big", "type-float64-little"]
)
def test_a_bare_array_becomes_a_npy_file(name):
    entry = MANIFEST["arrays"][name]
    array = np.load(io.BytesIO(restored(f"arrays/{name}")))
    assert (list(array.shape), array.dtype.str) == (entry["shape"], entry["dtype"])
    samples = array.astype(array.dtype.newbyteorder("<")).tobytes()
    assert hashlib.sha256(samples).hexdigest() == entry["samples"]


def test_the_program_names_every_unsound_stream_and_writes_nothing(tmp_path):
    result = run_restorer(GOLDEN / "refused", tmp_path / "out")
    assert result.returncode == 1
    for path in (GOLDEN / "refused").glob("*.iwt"):
        assert f"{path}: not restored: " in result.stderr
    assert "the restorer itself failed" not in result.stderr
    assert not list((tmp_path / "out").iterdir())


IMPORTS = """
import importlib, pkgutil, sys
import numpy
before = set(sys.modules)
sys.path.insert(0, sys.argv[1])
import restorer
for module in pkgutil.walk_packages(restorer.__path__, "restorer."):
    importlib.import_module(module.name)
from restorer.container import Archive
from restorer.originals import restore
for path in sys.argv[2:]:
    with open(path, "rb") as file:
        list(restore(Archive(file)))
added = {name.partition(".")[0] for name in set(sys.modules) - before}
print(*sorted(added - sys.stdlib_module_names - {"numpy", "__mp_main__"}))
"""


def test_the_restorer_imports_only_the_standard_library_and_numpy():
    archives = [GOLDEN / "files" / name for name in ("png-rgb-wrapped.iwt", "jpeg-wrapped.iwt")]
    command = [sys.executable, "-c", IMPORTS, CODEC, *archives]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert result.stdout.split() == ["restorer"]
