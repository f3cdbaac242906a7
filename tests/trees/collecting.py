"""Builds trees, runs the command on them, and describes them without iwt's help."""

import errno
import hashlib
import os
import shlex
import shutil
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from unittest import mock

from iwt.batch.executors import ThisProcess
from running import json_lines, run
from writing import ORIGINAL

CATALOGUE = Path("out/.iwt-catalogue")
AWK_LINE = """awk -F'\\t' '$1 == "file" { print $3 "  " $4 }' "$1" | (cd "$2" && sha256sum -c)"""


def _no_workers(work, watch, *_):
    return ThisProcess(work, watch)


def iwt_(words):
    """Without -j, the jobs run in this process, which is quicker and can be watched."""
    command, *rest = shlex.split(words)
    if command == "encode":
        rest.insert(0, "--effort=fast")
    with ExitStack() as stack:
        if not any(word.startswith("-j") for word in rest):
            stack.enter_context(mock.patch("iwt.batch.executors.workers.Workers", _no_workers))
        done = run(command, *rest)
    assert "internal error" not in done.err, done.err
    return done


def ok(*commands):
    """Each must succeed. Returns the last one's messages."""
    for words in commands:
        done = iwt_(words)
        assert done.status == 0, f"{words}: {done.err}"
    return done.err


def failures(words):
    status, out, _ = iwt_(f"{words} --json")
    found = {line["path"]: line["error"] for line in json_lines(out) if line["error"]}
    assert status == bool(found)
    return found


def listing(words):
    done = iwt_(f"ls --json {words}")
    assert done.status == 0, done.err
    return json_lines(done.out)


def write(root, files):
    """From names to texts or bytes."""
    for name, data in files.items():
        path = Path(root, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data.encode() if isinstance(data, str) else data)


def picture(number):
    """A PGM file that is large enough to be coded, and to be worth reusing."""
    samples = ((x * 3 + y * number + x * y % 5) % 256 for y in range(48) for x in range(48))
    return b"P5 48 48 255\n" + bytes(samples)


def make_tree():
    os.makedirs("in/sub/empty")
    Path("in/a.ppm").write_bytes(ORIGINAL)
    Path("in/sub/odd\t\n\\\udcff é").write_text("words")
    os.link("in/a.ppm", "in/sub/twin.ppm")
    os.symlink("../a.ppm", "in/sub/link")
    os.symlink("/nowhere", "in/dangling")
    os.symlink("sub", "in/to-sub")
    os.chmod("in/sub/empty", 0o1750)
    for number, path in enumerate([*sorted(Path("in").rglob("*")), Path("in")]):
        os.utime(path, ns=(0, 10**18 + number), follow_symlinks=False)


def snapshot(root):
    found, first_names = {}, {}
    for path in Path(root), *sorted(Path(root).rglob("*")):
        status, name = path.lstat(), str(path.relative_to(root))
        content = os.readlink(path) if path.is_symlink() else path.is_file() and path.read_bytes()
        names = os.listxattr(path, follow_symlinks=False) if hasattr(os, "listxattr") else []
        found[name] = (
            *(status.st_mode, status.st_uid, status.st_gid, status.st_mtime_ns, content),
            {each: os.getxattr(path, each, follow_symlinks=False) for each in names},
            first_names.setdefault(status.st_ino, name),
        )
    return found


def contents(root):
    """A file's bytes, a link's target as text, and None for a folder."""
    found = {}
    for path in Path(root).rglob("*"):
        name = str(path.relative_to(root))
        if path.is_symlink():
            found[name] = os.readlink(path)
        else:
            found[name] = None if path.is_dir() else path.read_bytes()
    return found


def restored(words="out"):
    """Restores into a new folder `back`, and returns its name."""
    shutil.rmtree("back", ignore_errors=True)
    ok(f"decode -a {words} -o back")
    return "back"


def plain_copy(source, target):
    """As `cp -r` does: no time or hard link is kept. Inner catalogues come out as the older."""
    shutil.copytree(source, target, symlinks=True, copy_function=shutil.copyfile)
    for path in Path(target).rglob("*"):
        os.utime(path, (0, 2 * 10**9 - len(path.parts)), follow_symlinks=False)


def flip(path, at):
    data = bytearray(Path(path).read_bytes())
    data[at] ^= 0x55
    Path(path).write_bytes(data)


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def checked_by_awk(catalogue, folder):
    """The names that the documented line vouches for. It must find no fault."""
    command = ["sh", "-c", AWK_LINE, "sh", catalogue, folder]
    out = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return {line.removesuffix(": OK") for line in out.splitlines()}


@contextmanager
def opening(refused=()):
    """Yields the paths that this process opens. Those `refused` cannot be read, even by root."""
    opened, real = [], os.open

    def spy(path, *arguments, **keywords):
        opened.append(os.fsdecode(path))
        if opened[-1] in refused:
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), path)
        return real(path, *arguments, **keywords)

    with mock.patch("os.open", spy):
        yield opened
