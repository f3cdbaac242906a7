"""Runs the restorer and iwt, and writes small archives and catalogues by the specification."""

import hashlib
import os
import subprocess
import sys
import sysconfig
import zlib
from pathlib import Path

CODEC = Path(__file__).parents[2] / "codec"
GOLDEN = Path(__file__).parents[1] / "golden"
LAUNCHER = CODEC / "restore.py"
TIME = 1_234_567_890_123_456_789


def run_restorer(*arguments, launcher=LAUNCHER, **options):
    command = [sys.executable, launcher, *arguments]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert "Traceback" not in result.stderr, result.stderr
    return result


def restore_tree(folder, files, *options):
    """Writes `files` to `archive` in the folder, and restores that to `out`."""
    write_files(folder / "archive", files)
    return run_restorer("archive", "out", *options, cwd=folder)


def run_iwt(*arguments):
    command = [Path(sysconfig.get_path("scripts")) / "iwt", *arguments]
    subprocess.run(command, check=True, capture_output=True)


def number(value):
    data = bytearray()
    while value >= 0x80:
        data.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes(data) + bytes([value])


def blob(data):
    return number(len(data)) + data


def crc(data):
    return zlib.crc32(data).to_bytes(4, "little")


def stat_record(permissions):
    seconds, nanoseconds = divmod(TIME, 10**9)
    return b"stat" + blob(number(2 * seconds) + number(nanoseconds) + number(permissions))


def stored_archive(content, records=b"", digest=None, deflated=False):
    """An archive that keeps `content` in its remainder, with a spare copy if it is large."""
    piece = zlib.compress(content, wbits=-15) if deflated else content
    original = blob(b"unknown") + number(0) + number(len(content))
    original += digest or hashlib.sha256(content).digest()
    original += number(deflated) + number(len(content)) + number(len(piece)) + crc(piece)
    directory = b"FILE" + blob(original) + records
    head = b"\x89IWT\r\n\x1a\n\x01" + len(directory).to_bytes(4, "little") + directory
    head += crc(head)
    if len(head + piece) < 1 << 16:
        return head + piece
    return head + piece + head + len(head).to_bytes(4, "little") + crc(head)


def line(*fields):
    body = "".join(f"{field}\t" for field in fields).encode()
    return body + b"%08x\n" % zlib.crc32(body)


def entry(kind, path, content=None, link="", mode="0755"):
    size, digest = "-", "-"
    if content is not None:
        size, digest = len(content), hashlib.sha256(content).hexdigest()
    return line(kind, size, digest, path, link, TIME, mode, "-", "-", "-", "-", "")


def catalogue(*entries):
    return line("iwt-catalogue", 1) + b"".join(entries) + line("end", len(entries))


def write_files(root, files):
    for name, data in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(data)
    return root


def read_files(root):
    """The bytes of each regular file below `root`, hidden ones included."""
    return {
        path.relative_to(root).as_posix(): path.read_bytes()
        for path in root.rglob("*")
        if path.is_file() and not path.is_symlink()
    }


def mode_of(path):
    return os.lstat(path).st_mode & 0o7777
