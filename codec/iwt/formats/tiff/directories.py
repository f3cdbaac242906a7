"""Walks a TIFF's directories, and says where each of their parts lies."""

import struct
from collections import deque
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.errors import DamagedError, TruncatedError
from iwt.formats.tiff.tags import METADATA_POINTERS, TYPE_SIZES, UNSIGNED_CODES, Tag
from iwt.storage.sources import Source, check_range

_BIG_TIFF = 43
_ESSENTIAL = {
    *(Tag.StripOffsets, Tag.TileOffsets, Tag.BitsPerSample, Tag.SampleFormat),
    *(Tag.ColorMap, Tag.JPEGTables, Tag.SubIFDs),
}


class Span(NamedTuple):
    start: int
    end: int


class Entry(NamedTuple):
    tag: int
    kind: int
    length: int
    """How many values it has."""
    offset: int
    """Of the entry itself."""
    values: Span


@dataclass(frozen=True)
class Directory:
    span: Span
    entries: dict[int, Entry]
    following: int


class Structure:
    def __init__(self, source: Source, limits: Limits) -> None:
        self.source = source
        self.mark = source.read(0, 2)
        self.order = "<" if self.mark == b"II" else ">"
        self.is_big = self.unpack("H", 2)[0] == _BIG_TIFF
        self.word_code, self.word_size = ("Q", 8) if self.is_big else ("I", 4)
        self.pages: list[Directory] = []
        """The main chain, then sub-IFDs."""
        self.metadata: dict[int, Directory] = {}
        """EXIF, GPS and interoperability directories, by offset."""
        self.flaws: list[DamagedError] = []
        """Parts that could not be followed, though the pages before them could."""
        self._limits = limits
        self._walked = 0
        self._walk_pages()
        self._walk_metadata()

    def unpack(self, codes: str, offset: int) -> tuple[int, ...]:
        layout = self.order + codes
        return struct.unpack(layout, self.source.read(offset, struct.calcsize(layout)))

    def data(self, entry: Entry) -> bytes:
        start, end = entry.values
        self._limits.check_metadata(end - start)
        return self.source.read(start, end - start)

    def numbers(self, directory: Directory, tag: int, most: int | None = None) -> tuple[int, ...]:
        """Empty unless the tag is there and holds unsigned integers."""
        entry = directory.entries.get(tag)
        if entry is None or entry.kind not in UNSIGNED_CODES:
            return ()
        count = min(entry.length, most or entry.length)
        if most is None:
            self._count_work(count)
        return self.unpack(f"{count}{UNSIGNED_CODES[entry.kind]}", entry.values.start)

    def number(self, directory: Directory, tag: int, default: int = 0) -> int:
        return (*self.numbers(directory, tag, 1), default)[0]

    def _count_work(self, amount: int) -> None:
        """Directories that share their bytes could otherwise take quadratic time."""
        self._walked += amount
        self._limits.check_metadata(self._walked)
        if self._walked > 8 * self.source.size:
            raise DamagedError("the TIFF's directories claim more than the file can hold")

    def _walk_pages(self) -> None:
        chains = deque(self.unpack(self.word_code, self.word_size))
        seen: set[int] = set()
        while chains:
            offset, chain = chains.popleft(), set()
            # Sub-IFDs may be both listed and chained.
            while offset and offset not in seen:
                seen.add(offset)
                chain.add(offset)
                self._limits.check_frames(len(seen))
                if not (page := self._read_page(offset)):
                    chain.clear()
                    break
                self.pages.append(page)
                chains.extend(self.numbers(page, Tag.SubIFDs))
                offset = page.following
            if offset in chain:
                self.flaws.append(DamagedError("the TIFF's directories form a loop"))
        if not self.pages:
            raise DamagedError("the TIFF has no directory")

    def _read_page(self, offset: int) -> Directory | None:
        is_past_end = offset + (8 if self.is_big else 2) > self.source.size
        is_past_end = is_past_end or self._entries(offset).end > self.source.size
        if self.pages and (is_past_end or offset < 2 * self.word_size):
            error = TruncatedError if is_past_end else DamagedError
            self.flaws.append(error("a further TIFF directory lies outside the file"))
            return None
        return self._read_directory(offset)

    def _walk_metadata(self) -> None:
        parents = list(self.pages)
        while parents:
            parent = parents.pop()
            for tag in METADATA_POINTERS:
                offset = self.number(parent, tag)
                if offset and offset not in self.metadata:
                    with suppress(DamagedError):
                        self.metadata[offset] = self._read_directory(offset)
                        parents.append(self.metadata[offset])

    def _entries(self, offset: int) -> Span:
        (count,) = self.unpack("Q" if self.is_big else "H", offset)
        first = offset + (8 if self.is_big else 2)
        return Span(first, first + count * (4 + 2 * self.word_size))

    def _read_directory(self, offset: int) -> Directory:
        if offset < 2 * self.word_size:
            raise DamagedError("a TIFF directory lies inside the header")
        first, end = self._entries(offset)
        layout, size = struct.Struct(f"{self.order}HH2{self.word_code}"), end - first
        check_range(self.source, first, size)
        self._count_work(size)
        entries = {}
        for index, fields in enumerate(layout.iter_unpack(self.source.read(first, size))):
            tag, kind, length, pointer = fields
            at = first + index * layout.size
            if kind not in TYPE_SIZES or tag in entries:
                continue
            extent = length * TYPE_SIZES[kind]
            start = pointer if extent > self.word_size else at + 4 + self.word_size
            if start + extent > self.source.size:
                if tag in _ESSENTIAL:
                    raise TruncatedError(f"truncated: TIFF tag {tag} lies past the end of the file")
                self.flaws.append(TruncatedError(f"TIFF tag {tag} lies past the end of the file"))
                continue
            entries[tag] = Entry(tag, kind, length, at, Span(start, start + extent))
        if first + size + self.word_size > self.source.size:
            flaw = TruncatedError("a TIFF directory does not say whether another follows")
            self.flaws.append(flaw)
            return Directory(Span(offset, first + size), entries, 0)
        (following,) = self.unpack(self.word_code, first + size)
        return Directory(Span(offset, first + size + self.word_size), entries, following)
