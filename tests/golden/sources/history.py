"""Writes the trees of tests/golden/tree that have catalogues of version 2, unless they exist."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import iwt
from golden.manifest import TREE
from golden.snapshots import snapshot
from golden.sources.tree import ODD, TIME, _copy_files, _pgm, _set_time


def _iwt(*arguments):
    subprocess.run([sys.executable, "-m", "iwt_cli", *arguments, "-q"], check=True)


def _write(path, content, day):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
    _set_time(path, TIME + day * 86_400 * 10**9)


def _archived(source):
    seen = snapshot(source)
    _iwt("encode", "-a", "--effort", "fast", source, "-o", "history/")
    return seen


def _renamed(entry, name):
    return {name: entry | {"names": [name]} if "names" in entry else entry}


def _history():
    """What each run saw is taken from the source itself. Run 4 forgets a file, and keeps its
    archive."""
    source = Path("source")
    _write(source / "scan.pgm", _pgm(24), 1)
    _write(source / "old/moved.pgm", _pgm(20), 2)
    _write(source / "deleted.txt", b"It is gone by run 2.\n", 3)
    _write(source / "private.txt", b"Only its mode and attributes change.\n", 4)
    _write(source / "kind", b"A file at first, and then a folder.\n", 5)
    _write(source / "clash", b"A folder has the usual name of its archive.\n", 6)
    _write(source / "clash.iwt/inner.txt", b"It lies in that folder.\n", 7)
    os.setxattr(source / "private.txt", "user.note", b"first")
    os.link(source / "old/moved.pgm", source / "hard link.pgm")
    os.symlink("scan.pgm", source / "link")
    (source / f"empty {ODD}").mkdir(0o750)
    first = _archived(source)

    _write(source / "scan.pgm", _pgm(16), 10)
    (source / "old").rename(source / "new")
    for name in "deleted.txt", "kind", "link":
        (source / name).unlink()
    (source / "private.txt").chmod(0o600)
    os.setxattr(source / "private.txt", "user.note", b"second")
    _write(source / "kind/inner.txt", b"Now it is a folder.\n", 11)
    os.symlink("new/moved.pgm", source / "link")
    second = _archived(source)

    _write(source / "forgotten.txt", b"Its entry is given up.\n", 20)
    with open(source / "sparse.bin", "wb") as sparse:
        sparse.seek(1 << 18)
        sparse.write(b"between two holes")
        sparse.truncate(1 << 19)
    last = _archived(source)
    _iwt("forget", "history", "forgotten.txt")
    del last["forgotten.txt"]

    everything = last | {name: first[name] for name in ("old", "old/moved.pgm", "deleted.txt")}
    for name, aside in ("scan.pgm", "scan.~1~.pgm"), ("kind", "kind.~1~"), ("link", "link.~1~"):
        everything |= _renamed(first[name], aside)
    names = ["hard link.pgm", "new/moved.pgm", "old/moved.pgm"]
    everything |= {name: everything[name] | {"names": names} for name in names}
    return {"everything": everything, "1": first, "2": second, "4": last}


def _parts():
    """A run that is to delete its sources lists each in a part, and then stops."""
    source = Path("second source")
    _write(source / "first.pgm", _pgm(24), 1)
    _write(source / "sub/second.txt", b"It is listed in the last part.\n", 2)
    os.symlink("first.pgm", source / "link")
    run = iwt.TreeEncoding("parts", removing=True)
    files = list(run.add(source))
    assert not list(run.start())
    for file in files:
        run.prepare(file)
        result = iwt.encode_file(file.source, file.target, effort="fast", store_any=True)
        assert not list(run.record(file, result))
    run.close()
    return {"everything": snapshot(source)}


def main():
    for name, write in ("history", _history), ("parts", _parts):
        if (TREE / name).exists():
            continue
        scratch = Path(tempfile.gettempdir(), "golden")  # the catalogue names it
        scratch.mkdir()
        with chdir(scratch):
            states = write()
            _copy_files(Path(name), TREE / name)
        shutil.rmtree(scratch)
        for state, entries in states.items():
            lines = (f"  {json.dumps(path)}: {json.dumps(each)}" for path, each in entries.items())
            listing = TREE / f"expected-{name}-{state}.json"
            listing.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    main()
