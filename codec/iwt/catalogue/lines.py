"""Fields, escapes and checksums, as docs/format/catalogue.md defines them."""

import re
import zlib

from iwt.storage.paths import from_bytes, to_bytes

TITLE = "iwt-catalogue"
NOTHING = "-"
_ESCAPE = re.compile(rb"\\x([0-9a-f]{2})")
_UNUSUAL = re.compile(r"[^ -\[\]-~]")
"""A backslash, or anything but printable ASCII."""
_CHECKSUM = 8


def sealed(*fields: object) -> bytes:
    line = ("\t".join(map(str, fields)) + "\t").encode()
    return b"%s%08x\n" % (line, zlib.crc32(line))


def unsealed(line: bytes) -> list[str]:
    """Raises `ValueError`."""
    line = line.rstrip(b"\r\n")
    body = line[:-_CHECKSUM]
    if not body or b"%08x" % zlib.crc32(body) != line[-_CHECKSUM:]:
        raise ValueError("checksum")
    return body[:-1].decode().split("\t")


def escaped(name: str) -> str:
    if not _UNUSUAL.search(name):
        return name
    return _UNUSUAL.sub(_spelled, to_bytes(name).decode("utf-8", "surrogateescape"))


def _spelled(found: re.Match[str]) -> str:
    if found[0] != "\\" and found[0].isprintable():
        return found[0]
    return "".join(f"\\x{byte:02x}" for byte in found[0].encode("utf-8", "surrogateescape"))


def unescaped(text: str) -> str:
    if text.isascii() and "\\" not in text:
        return text
    return from_bytes(_ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), text.encode()))
