"""No catalogue or link leads a run out of its target, or opens a folder to more people."""

import os
import stat
from pathlib import Path

import pytest

from iwt.catalogue.entries import Entry
from iwt.catalogue.lines import sealed
from iwt.storage.status import FileStatus
from running import (
    SILENT,
    files_in,
    tiny_images,
)
from trees.collecting import CATALOGUE, failures, iwt_, snapshot

pytestmark = pytest.mark.usefixtures("here")


def test_a_catalogue_never_leads_outside():
    tiny_images("in/door", 1)
    iwt_("encode -a in -o out")
    os.mkdir("outside")
    before, status = snapshot("outside"), FileStatus(0, 0o777)
    entries = [
        Entry("folder", "../outside/made", status=status),
        Entry("folder", os.path.abspath("outside"), status),
        Entry("link", "door", status=status, target="../outside"),
        Entry("link", "gate", status=status, target="../outside"),
        Entry("link", "gate/link", status=status, target="x"),
        Entry("folder", "gate/made", status=status),
    ]
    CATALOGUE.write_bytes(
        b"".join(e._replace(place=e.path, number=n).pack() for n, e in enumerate(entries, 1))
        + sealed("end", len(entries))
    )
    for _ in range(2):
        assert iwt_("decode -af out -o back").status == 1
    assert snapshot("outside") == before


def test_links_in_the_target_are_not_written_through():
    tiny_images("in/door", 1)
    tiny_images("in", 2)
    iwt_("encode -a in -o out")
    os.makedirs("back")
    outside = tiny_images("outside", 1)
    os.symlink("../outside", "back/door")
    os.symlink("../outside/00000.pgm", "back/00000.pgm")
    os.symlink("/dev/null", "back/00001.pgm")
    before = snapshot("outside")
    assert len(failures("decode -a out -o back")) == 3
    assert snapshot("outside") == before and files_in("outside") == outside
    assert not os.path.islink("back/00000.pgm")


@pytest.mark.parametrize(
    "words",
    [
        "encode -a --rm in -o trap",
        "decode -a --files-from files -o trap",
        "decode -a --files-from folders -o trap",
    ],
)
def test_no_run_writes_through_a_linked_folder(words):
    images = tiny_images("in/door", 1)
    iwt_("encode -r in -o .")
    Path("files").write_text("door/00000.pgm.iwt")
    Path("folders").write_text("door")
    for folder in "trap", "outside":
        os.mkdir(folder)
    os.symlink("../outside", "trap/door")
    assert failures(words) and not os.listdir("outside") and files_in("in/door") == images


def test_folders_of_an_archive_are_never_more_open():
    for folder, mode in ("one/p", 0o755), ("two/p", 0o700), ("one/drop", 0o1777), ("one", 0o750):
        os.makedirs(folder, exist_ok=True)
        os.chmod(folder, mode)
    os.mkdir("out")
    assert iwt_("encode -a one two -o out").status == 0
    assert iwt_("decode -qa out -o back") == SILENT
    iwt_("encode -a one -o out")
    modes = [stat.S_IMODE(os.stat(p).st_mode) for p in ("out", "out/p", "back/p", "out/drop")]
    assert modes == [0o750, 0o700, 0o700, 0o1755]
