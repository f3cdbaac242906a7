"""The lines of a catalogue, as docs/format/catalogue.md defines them."""

import re
import zlib
from typing import NamedTuple, cast

from iwt.storage.paths import (
    HERE,
    from_bytes,
    leads_down,
    to_bytes,
)
from iwt.storage.status import FileStatus, Owner
from iwt.trees.walking import Kind

_ESCAPE = re.compile(rb"\\x([0-9a-f]{2})")
_UNUSUAL = re.compile(r"[^ -\[\]-~]")
_NOTHING = "-"


class Entry(NamedTuple):
    kind: Kind
    name: str
    """Its path below the root, whose own is empty."""
    status: FileStatus | None = None
    size: int | None = None
    sha256: str | None = None
    link: str = ""
    """A symbolic link's target, or what hard links of a file share. For a folder that iwt
    itself changes: `open`, or the time at which it left it."""

    def pack(self) -> bytes:
        status = self.status
        owner = status.owner if status else None
        pairs = (f"{n.hex()}={value.hex()}" for n, value in (status.attributes if status else ()))
        return sealed(
            self.kind,
            _NOTHING if self.size is None else self.size,
            self.sha256 or _NOTHING,
            escaped(self.name or HERE),
            escaped(self.link),
            *((status.modified_ns, f"{status.mode:04o}") if status else [_NOTHING] * 2),
            *((*owner[:2], *map(escaped, owner[2:])) if owner else [_NOTHING] * 4),
            ",".join(pairs),
        )

    @classmethod
    def parse(cls, fields: list[str]) -> "Entry":
        """Raises `ValueError`, also for a name that could lead out of the tree."""
        kind, size, sha256, name, link, time, mode, uid, gid, user, group, pairs = fields
        name = "" if name == HERE else _unescaped(name)
        if kind not in ("file", "folder", "link") or not (
            leads_down(name) if name else kind == "folder"
        ):
            raise ValueError(name)
        status = owner = None
        if uid != _NOTHING:
            owner = Owner(int(uid), int(gid), _unescaped(user), _unescaped(group))
        if time != _NOTHING:
            halves = (pair.split("=") for pair in pairs.split(",") if pair)
            attributes = tuple((bytes.fromhex(a), bytes.fromhex(b)) for a, b in halves)
            status = FileStatus(int(time), int(mode, 8) & 0o7777, owner, attributes)
        entry = cls(cast(Kind, kind), name, status, link=_unescaped(link))
        return entry if size == _NOTHING else entry._replace(size=int(size), sha256=sha256)


def sealed(*fields: object) -> bytes:
    line = "".join(f"{field}\t" for field in fields).encode()
    return line + b"%08x\n" % zlib.crc32(line)


def unsealed(line: bytes) -> list[str]:
    """Raises `ValueError`."""
    line = line.rstrip(b"\r\n")
    if b"%08x" % zlib.crc32(line[:-8]) != line[-8:] or len(line) <= 8:
        raise ValueError("checksum")
    return line[:-9].decode().split("\t")


def escaped(name: str) -> str:
    def spelled(found: re.Match[str]) -> str:
        if found[0] != "\\" and found[0].isprintable():
            return found[0]
        return "".join(f"\\x{byte:02x}" for byte in found[0].encode("utf-8", "surrogateescape"))

    return _UNUSUAL.sub(spelled, to_bytes(name).decode("utf-8", "surrogateescape"))


def _unescaped(text: str) -> str:
    return from_bytes(_ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), text.encode()))
