"""A walk skips files that are no images, whatever they hold. Naming one codes it."""

import json
from pathlib import Path

import pytest

import iwt
from containers import pdf_of, photo, saved, tar_of, zip_of
from running import SILENT, files_in, run
from scientific import counts

PNG, JPEG = saved(photo(), "PNG"), saved(photo(1, 200, 300), "JPEG", quality=90)
FILES = {
    "a.zip": zip_of({"../outside.png": PNG}),
    "a.tar": tar_of({"a.png": PNG, "b.png": saved(photo(2), "PNG")}),
    "a.pdf": pdf_of([("/Filter /DCTDecode", JPEG)]),
    "a.dump": counts(150, 200).tobytes(),
}
INSIDE = {
    "a.zip": "1 png file",
    "a.tar": "2 png files",
    "a.pdf": "1 jpeg file",
    "a.dump": "1 guessed array",
}
ENCODE = "encode", "-q", "--effort=fast"


@pytest.fixture(autouse=True)
def folder(here):
    Path("in").mkdir()
    for name, data in FILES.items():
        Path("in", name).write_bytes(data)


@pytest.mark.parametrize("flags", [[], ["--rm"]])
def test_a_walk_skips_them(flags):
    Path("in/b.png").write_bytes(PNG)
    assert run(*ENCODE, "-r", *flags, "in").status == 0
    left = files_in("in")
    assert left.pop("b.png.iwt")
    assert left == (FILES if flags else {**FILES, "b.png": PNG})


@pytest.mark.parametrize("flags", [["-r", "--all"], ["-a"]])
def test_a_walk_that_takes_everything_looks_inside(flags):
    assert run(*ENCODE, *flags, "in", "-o", "out") == SILENT
    for name in FILES:
        (archive,) = Path("out").rglob(f"{name}.iwt")
        assert iwt.info(archive).contents


@pytest.mark.parametrize("name", FILES)
def test_naming_one_codes_it(name):
    assert run(*ENCODE, "--rm", f"in/{name}") == SILENT
    assert not Path("in", name).exists()
    assert INSIDE[name] in run("info", f"in/{name}.iwt").out.decode()
    assert run("decode", "-q", "--rm", f"in/{name}.iwt") == SILENT
    assert files_in(".") == {f"in/{each}": data for each, data in FILES.items()}


def test_info_as_json():
    assert run(*ENCODE, "in/a.tar") == SILENT
    assert dict(json.loads(run("info", "--json", "in/a.tar.iwt").out)["contents"]) == {"png": 2}


@pytest.mark.parametrize("lines", [1, 5000])
def test_a_named_text_file_fails(lines):
    text = b"".join(b"This is line %d.\n" % n for n in range(lines))
    Path("in/notes.txt").write_bytes(text)
    status, _, err = run(*ENCODE, "--rm", "in/notes.txt")
    assert status == 1 and "notes.txt" in err and "not an image" in err
    assert files_in("in") == {**FILES, "notes.txt": text}
