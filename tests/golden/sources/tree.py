"""Writes tests/golden/tree with the command, unless it exists. It takes root, to set owners."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import iwt
from fuzz.seeds import picture, pillow, tiff
from golden.manifest import TREE
from golden.snapshots import snapshot
from golden.sources.others_container import ACL

CATALOGUE = ".iwt-catalogue"
STRUCK_OUT = "struck out.txt"
ODD = os.fsdecode(b"tab\t back\\slash \\x41 new\nline \xff\xfe \x7f") + " \u200b é"
"""Only the catalogue holds this name, since git and Windows cannot."""
TIME = 1_600_000_000_123_456_789


def _pgm(height):
    return b"P5 31 %d 255\n" % height + picture(shape=(height, 31)).tobytes()


def _fill(root):
    files = {
        "scan.pgm": (_pgm(24), 0o644),
        "notes.txt": (b"Not an image, so it is stored.\r\n" * 9, 0o600),
        "empty file": (b"", 0o444),
        STRUCK_OUT: (b"Its archive was deleted on purpose.\n", 0o644),
        "with space/deeper/a b.tif": (tiff(compression="lzw"), 0o640),
        "with space/deeper/run.sh": (b"#!/bin/sh\n", 0o4755),
        "写真/ωμεγα.jpg": (pillow("JPEG", "RGB"), 0o664),
        "写真/shared.png": (pillow("PNG", "L"), 0o664),
    }
    for name, (content, mode) in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(content)
        (root / name).chmod(mode)
    for name, mode in {"empty/nested": 0o700, "sticky": 0o1777, f"folder {ODD}": 0o2750}.items():
        (root / name).mkdir(parents=True)
        (root / name).chmod(mode)
    os.link(root / "写真/shared.png", root / "with space/hard link.png")
    shutil.copy2(root / "写真/shared.png", root / "copy.png")
    os.symlink("with space/deeper/a b.tif", root / "link")
    os.symlink("../empty", root / "写真/link to a folder")
    os.symlink(f"/nowhere/{ODD}", root / f"link {ODD}")
    for name in "notes.txt", "sticky", "link":
        os.chown(root / name, 4321, 8765, follow_symlinks=False)
    os.setxattr(root / "写真/ωμεγα.jpg", "user.note", b"\0\xff,=\t")
    os.setxattr(root / "写真/ωμεγα.jpg", "user.empty", b"")
    os.setxattr(root / "with space/deeper/a b.tif", "system.posix_acl_access", ACL)
    os.setxattr(root / "empty", "user.first", b"\0\xff,=\t")
    os.setxattr(root / "empty", "user.second", b"")
    os.setxattr(root / "empty/nested", "system.posix_acl_default", ACL)
    for number, path in enumerate([root, *sorted(root.rglob("*"))]):
        _set_time(path, TIME + number * 86_400_000_000_007)
    _set_time(root / "copy.png", (root / "写真/shared.png").stat().st_mtime_ns)
    for name in "notes.txt", "sticky":
        _set_time(root / name, -123_456_789_987_654_321)


def _set_time(path, time):
    os.utime(path, ns=(time, time), follow_symlinks=False)


def _encode(*arguments, status=0):
    command = [sys.executable, "-m", "iwt_cli", "encode", "-qa", "--effort", "fast", *arguments]
    assert subprocess.run(command).returncode == status


def _strike_out(archive, name):
    lines = (archive / CATALOGUE).read_bytes().splitlines(keepends=True)
    lines = [b"#" + line if f"\t{name}\t".encode() in line else line for line in lines]
    (archive / CATALOGUE).write_bytes(b"".join(lines))
    (archive / f"{name}.iwt").unlink()


def _finished():
    """The second run sets a version aside, and the third deletes the originals."""
    source, archive = Path("source"), Path("archive")
    _fill(source)
    earlier = snapshot(source)["scan.pgm"] | {"names": ["scan.~1~.pgm"]}
    _encode(source, "-o", "archive/", "--parity", "10")
    (source / "scan.pgm").write_bytes(_pgm(20))
    _set_time(source / "scan.pgm", TIME + 10**17)
    expected = snapshot(source) | {"scan.~1~.pgm": earlier}
    _encode(source, "-o", "archive/", "--parity", "10")
    _encode(source, "-o", "archive/", "--rm")
    _strike_out(archive, STRUCK_OUT)
    del expected[STRUCK_OUT]
    return expected


def _unfinished():
    """The first run cannot take a file. The second replaces a link, adds a file, and stops."""
    source = Path("second source")
    source.mkdir()
    (source / "first.pgm").write_bytes(_pgm(24))
    os.symlink("first.pgm", source / "link")
    (source / "blocked.txt.iwt").mkdir()
    (source / "blocked.txt").write_bytes(b"A folder has the name of its archive.\n")
    _encode(source, "-o", "unfinished/", status=1)
    for name in "blocked.txt", "link":
        (source / name).unlink()
    (source / "second.pgm").write_bytes(_pgm(20))
    os.symlink("second.pgm", source / "link")
    run = iwt.TreeEncoding("unfinished")
    files = list(run.add(source))
    assert not list(run.start())
    for file in files:
        run.prepare(file)
        result = iwt.encode_file(file.source, file.target, effort="fast", resume=True)
        assert not list(run.record(file, result))
    run.close()
    return snapshot(source)


def _copy_files(archive, target):
    """Only what git keeps: no empty folder, no hard link, and no status."""
    for path in archive.rglob("*"):
        if path.is_file():
            (copy := target / path.relative_to(archive)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)


def main():
    for name, write, listing in (
        ("archive", _finished, "expected.json"),
        ("unfinished", _unfinished, "expected-unfinished.json"),
    ):
        if (TREE / name).exists():
            continue
        with tempfile.TemporaryDirectory() as scratch, chdir(scratch):
            entries = write()
            _copy_files(Path(name), TREE / name)
        lines = (f"  {json.dumps(path)}: {json.dumps(entry)}" for path, entry in entries.items())
        (TREE / listing).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main()
