"""The catalogue is readable text, and outlives editors, damage and rival runs."""

import hashlib
import os
import re
import stat
import zlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import iwt
from iwt.catalogue.entries import Entry, parse_entry
from iwt.catalogue.lines import unsealed
from iwt.storage.status import FileStatus, Owner
from running import (
    SILENT,
    files_in,
    tiny_images,
)
from trees.collecting import CATALOGUE, failures, iwt_, make_tree, snapshot
from writing import ORIGINAL

pytestmark = pytest.mark.usefixtures("here")


def test_the_catalogue_reads_without_iwt():
    make_tree()
    iwt_("encode -a in -o out")
    title, *lines, end = CATALOGUE.read_bytes().splitlines()
    assert title.startswith(b"iwt-catalogue\t2\t") and end.startswith(b"end\t%d\t" % len(lines))
    listed = {}
    assert [line.split(b"\t")[0] for line in lines[:2]] == [b"run", b"source"]
    for line in lines[2:]:
        kind, size, sha256, path, link, *_, check = line.split(b"\t")
        assert int(check, 16) == zlib.crc32(line[:-8])
        path = re.sub(rb"\\x(..)", lambda found: bytes.fromhex(found[1].decode()), path)
        listed[os.fsdecode(path)] = kind, size, sha256, link
    assert listed.keys() == snapshot("in").keys()
    digest = hashlib.sha256(ORIGINAL).hexdigest().encode()
    assert listed["a.ppm"][:3] == (b"file", b"%d" % len(ORIGINAL), digest)
    assert listed["sub/link"] == (b"link", b"-", b"-", b"../a.ppm")


@given(st.binary(min_size=1), st.binary(), st.integers(-(2**63), 2**63))
def test_any_name_survives_its_line(name, link, time):
    name = "n" + os.fsdecode(name.replace(b"/", b"").replace(b"\0", b""))
    status = FileStatus(time, 0o1777, Owner(1, 2, "-", "a\tb"), ((link, link),))
    line = (entry := Entry("link", name, name, status, target=os.fsdecode(link))).pack()
    assert line.decode()[:-1].replace("\t", "").isprintable()
    assert parse_entry(unsealed(line)) == entry


def test_two_runs_do_not_share_a_catalogue(monkeypatch):
    monkeypatch.setattr("iwt.catalogue.journal.LOCK_SECONDS", 0)
    tiny_images("in", 1)
    others = []
    iwt.encode_tree("in", "out", progress=lambda _: others.append(iwt_("encode -a in -o out")))
    assert others[0].status == 1 and "another process" in others[0].err


@pytest.mark.parametrize("harm", ["lost", "flipped", "cut", "emptied"])
def test_a_lost_or_damaged_catalogue_costs_no_file(harm):
    make_tree()
    files = {name: data for name, data in files_in("in").items() if name != "sub/link"}
    iwt_("encode -a --rm in -o out")
    text = CATALOGUE.read_bytes()
    harmed = {"flipped": text.replace(b"a.ppm", b"b.ppm"), "cut": text[: text.index(b"end\t")]}
    CATALOGUE.unlink() if harm == "lost" else CATALOGUE.write_bytes(harmed.get(harm, b""))
    assert (str(CATALOGUE) in failures("verify -r out")) == (harm != "lost")
    assert "catalogue" in iwt_("decode -qa out -o back").err
    assert files_in("back").items() >= files.items()
    assert iwt_("encode -a in -o out").status == iwt_("verify -r out").status == 0


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be"])
def test_a_catalogue_that_an_editor_has_saved(encoding, mark, line_end):
    make_tree()
    iwt_("encode -a in -o out")
    text = mark + CATALOGUE.read_text("utf-8").replace("\n", line_end)
    CATALOGUE.write_bytes(text.encode(encoding))
    assert iwt_("verify -qr out") == iwt_("decode -qa out -o back") == SILENT
    assert snapshot("back") == snapshot("in")
    os.unlink("out/a.ppm.iwt")
    assert failures("verify -r out").keys() == {"out/a.ppm.iwt"}
    assert iwt_("encode -qa in -o out") == SILENT
    assert CATALOGUE.read_bytes().startswith(b"iwt-catalogue\t2\t")


def test_the_catalogue_tells_no_more_than_the_tree():
    tiny_images("in/sub", 1)
    for mode, wanted in (0o755, 0o644), (0o750, 0o640), (0o700, 0o600):
        os.chmod("in/sub", mode)
        iwt_("encode -a in -o out")
        assert [stat.S_IMODE(os.stat(p).st_mode) for p in ("out/sub", CATALOGUE)] == [mode, wanted]
