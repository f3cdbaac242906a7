"""Paths that are read or written in order and never replaced: `-`, descriptors, devices, FIFOs."""

import io
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from iwt.errors import FileError, cause_of

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

STANDARD = "-"
NOWHERE = os.devnull
OWN_OUTPUT = "this run's own output"
_STDIN, _STDOUT, _STDERR = range(3)
_MAX_LINKS = 40


class ClosedPipe(Exception):
    """The reader of the output has gone, so there is no point in going on."""


class _Output(io.FileIO):
    """Writes all it is given, or fails under its own name and not that of the input."""

    def __init__(self, descriptor: int, label: str) -> None:
        super().__init__(descriptor, "w")
        self._label = label

    def write(self, data: "ReadableBuffer", /) -> int:
        rest = whole = memoryview(data).cast("B")
        with _blaming(self._label):
            while rest:
                rest = rest[os.write(self.fileno(), rest) :]
        return len(whole)


def is_stream(path: str) -> bool:
    if path == STANDARD or _descriptor(path) is not None:
        return True
    try:
        mode = os.stat(path).st_mode
    except OSError:
        return False
    return not (stat.S_ISREG(mode) or stat.S_ISDIR(mode))


def own_outputs() -> set[tuple[int, int]]:
    """The files that standard output and standard error go to."""
    found = set()
    for descriptor in _STDOUT, _STDERR:
        with suppress(OSError):
            if stat.S_ISREG((status := os.fstat(descriptor)).st_mode):
                found.add((status.st_dev, status.st_ino))
    return found


def is_standard_output(path: str) -> bool:
    return path == STANDARD or _descriptor(path) == _STDOUT


def source_label(path: str) -> str:
    return "standard input" if path == STANDARD else path


def target_label(path: str) -> str:
    return "standard output" if path == STANDARD else path


def open_input(path: str) -> io.FileIO:
    with _blaming(source_label(path)):
        return io.FileIO(_open(path, _STDIN, os.O_RDONLY))


def open_output(path: str) -> io.FileIO:
    with _blaming(target_label(path)):
        return _Output(_open(path, _STDOUT, os.O_WRONLY), target_label(path))


def _open(path: str, standard: int, access: int) -> int:
    # A duplicate keeps the position and append mode that the shell set up; reopening would not.
    descriptor = standard if path == STANDARD else _descriptor(path)
    return os.open(path, access | os.O_NOCTTY) if descriptor is None else os.dup(descriptor)


def _descriptor(path: str) -> int | None:
    """N if `path` leads to /dev/fd/N. Its type cannot tell: /dev/stdout may be a regular file."""
    for _ in range(_MAX_LINKS):
        folder, name = os.path.split(path)
        if name.isdecimal() and os.path.realpath(folder) == os.path.realpath("/dev/fd"):
            return int(name) if os.path.lexists(path) else None
        if not os.path.islink(path):
            break
        path = os.path.join(folder, os.readlink(path))
    return None


@contextmanager
def _blaming(label: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise ClosedPipe from None
    except OSError as error:
        raise FileError(cause_of(error)).about(label) from error
