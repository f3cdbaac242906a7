"""Trees that were once archived are restored for ever as they were."""

import json
import os
import shutil
import stat
import sys
from pathlib import Path

import pytest

from golden.manifest import TREE
from golden.snapshots import snapshot
from running import SILENT, run

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="some names are not UTF-8")
UNFINISHED = "did not finish"


def as_far_as_possible(entries):
    """Only root can set owners. For others, iwt also narrows what groups are allowed."""
    if os.geteuid():
        for entry in entries.values():
            del entry["owner"]
            if "mode" in entry:
                entry["mode"] = int(entry["mode"], 8) & stat.S_IRWXU
    return entries


def check_restored(listing):
    expected = json.loads((TREE / listing).read_text("utf-8"))
    assert as_far_as_possible(snapshot(Path("restored"))) == as_far_as_possible(expected)


def test_the_tree_is_verified(here, backend):
    shutil.copytree(TREE / "archive", "archive")
    assert run("verify", "-qr", "archive") == SILENT


def test_the_tree_is_restored(attributes, backend):
    shutil.copytree(TREE / "archive", "archive")
    assert run("decode", "-qa", "archive", "-o", "restored/").status == 0
    check_restored("expected.json")


def test_a_lost_archive_is_missed_unless_it_is_struck_out(here):
    shutil.copytree(TREE / "archive", "archive")
    catalogue = Path("archive/.iwt-catalogue")
    catalogue.write_bytes(catalogue.read_bytes().replace(b"\n#file", b"\nfile"))
    status, _, errors = run("verify", "-qr", "archive")
    assert status == 1 and "struck out.txt.iwt" in errors


def test_the_lines_of_an_unfinished_run_replace_earlier_ones(here):
    shutil.copytree(TREE / "unfinished", "archive")
    status, _, errors = run("decode", "-qa", "archive", "-o", "restored/")
    assert status == 1 and UNFINISHED in errors
    check_restored("expected-unfinished.json")


def test_what_a_run_lacked_is_reported(here):
    shutil.copytree(TREE / "unfinished", "archive")
    catalogue = Path("archive/.iwt-catalogue")
    catalogue.write_bytes(catalogue.read_bytes().partition(b"begin\t")[0])
    Path("archive/second.pgm.iwt").unlink()
    status, _, errors = run("verify", "-qr", "archive")
    assert status == 1 and "second source/blocked.txt" in errors and UNFINISHED not in errors


@pytest.mark.parametrize("state", ["everything", "1", "2", "4"])
def test_a_history_is_restored_as_each_run_saw_it(attributes, state):
    shutil.copytree(TREE / "history", "archive")
    as_of = () if state == "everything" else ("--as-of", state)
    assert run("decode", "-qa", "archive", "-o", "restored/", *as_of).status == 0
    check_restored(f"expected-history-{state}.json")
    assert run("verify", "-qr", "archive") == SILENT


def test_the_parts_of_an_unfinished_run_are_read(here):
    shutil.copytree(TREE / "parts", "archive")
    status, _, errors = run("decode", "-qa", "archive", "-o", "restored/")
    assert status == 1 and UNFINISHED in errors and "not in the catalogue" not in errors
    check_restored("expected-parts-everything.json")
