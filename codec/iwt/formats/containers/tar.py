"""TAR, in its POSIX and GNU forms.

`tarfile` would hold every name and extended header in memory, and only sizes are needed here.
"""

import re
from collections.abc import Iterator

from iwt.formats.containers.member import Member
from iwt.storage.sources import Source

_BLOCK = 512
_SIZE, _KIND, _MAGIC = slice(124, 136), slice(156, 157), slice(257, 262)
_FILES, _WITHOUT_DATA, _EXTENDED = (b"0", b"\0", b"7"), (b"1", b"2", b"3", b"4", b"5", b"6"), b"x"
_EXTENDED_SIZE = re.compile(rb"(?:^|\n)\d+ size=(\d{1,19})\n")
_LONGEST_EXTENDED = 1 << 16


def members(source: Source) -> Iterator[Member]:
    offset, announced = 0, None
    while offset + _BLOCK <= source.size:
        header, offset = source.read(offset, _BLOCK), offset + _BLOCK
        kind, size = header[_KIND], announced or _number(header[_SIZE])
        if header[_MAGIC] != b"ustar" or size is None:
            return
        size, announced = 0 if kind in _WITHOUT_DATA else min(size, source.size - offset), None
        if kind in _FILES:
            yield Member(offset, size)
        elif kind == _EXTENDED:
            found = _EXTENDED_SIZE.search(source.read(offset, min(size, _LONGEST_EXTENDED)))
            announced = int(found[1]) if found else None
        offset += size + -size % _BLOCK


def _number(field: bytes) -> int | None:
    """Octal, or GNU's binary form for large files."""
    if field[0] == 0x80:
        return int.from_bytes(field[1:])
    digits = field.strip(b" \0") or b"0"
    return int(digits, 8) if re.fullmatch(rb"[0-7]+", digits) else None
