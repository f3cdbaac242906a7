"""--files-from, with lists as different systems write them."""

import os
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from iwt.plans.file_lists import listed_names
from running import json_lines, run, spawn, tiny_images

NAMES = ["a.pgm", " with spaces ", "ĊčĀ 写真 😀.pgm"]


pytestmark = pytest.mark.usefixtures("here")


def listed(data, null=False):
    Path("list").write_bytes(data)
    return list(listed_names("list", null))


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\n\n", "\0"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [("", "utf-8"), ("\ufeff", "utf-8"), ("\ufeff", "utf-16-le"), ("\ufeff", "utf-16-be")],
)
def test_encodings_and_line_ends(mark, encoding, end):
    names = NAMES * 3000  # several blocks
    for last in ("", end):
        assert listed((mark + end.join(names) + last).encode(encoding), end == "\0") == names


@given(st.lists(st.binary().map(lambda name: b"./" + name.replace(b"\0", b""))))
def test_nulls_let_any_name_through(names):
    assert list(map(os.fsencode, listed(b"\0".join(names), null=True))) == names


@pytest.mark.parametrize(
    ("data", "cause"),
    [(b"a\0b\0", "use -0"), (b"\xff\xfea", "UTF-16"), (b"a" * 99999, "too long")],
    ids=["nulls", "cut", "long"],
)
def test_a_bad_list_is_a_usage_error(data, cause):
    Path("list").write_bytes(data)
    status, _, err = run("encode", "--files-from=list")
    assert status == 2 and err.startswith("iwt: list: ") and cause in err


def test_missing_and_empty_lists():
    assert run("verify", "--files-from=no") == (1, b"", "iwt: no: no such file or directory\n")
    assert run("verify", "--files-from", os.devnull).status == 0


def test_a_list_from_a_pipe_names_only_files():
    tiny_images(".", 2)
    os.rename("00001.pgm", "-")
    os.mkfifo("fifo")
    arguments = ["encode", "--effort=fast", "--json", "-0", "--files-from", "-", "00000.pgm"]
    status, out, _ = spawn(*arguments, input=b"fifo\0-\0")
    outcomes = [line["output"] or line["error"] for line in json_lines(out)]
    assert (status, outcomes) == (1, ["00000.pgm.iwt", "not a regular file", "./-.iwt"])
