"""The checksums of all blocks, in pages that can each be found and read by themselves."""

import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.container.parity.layout import MARK, PAGE_HEAD, PAGE_SIZE, Layout, ParityRecord
from iwt.errors import DamagedError
from iwt.storage.sources import Source, occurrences

Checksums = NDArray[np.uint32]


class Page(NamedTuple):
    layout: Layout
    digest: bytes
    number: int
    checksums: Checksums

    @property
    def owner(self) -> tuple[int, ParityRecord, bytes]:
        """It is the same for all pages of a file."""
        return self.layout.body_size, self.layout.record, self.digest

    def is_for(self, body_size: int, record: ParityRecord | None) -> bool:
        return self.layout.body_size == body_size and self.layout.record == record

    def pack(self) -> bytes:
        size, record, digest = self.owner
        page = PAGE_HEAD.pack(MARK, size, record.pack(), digest, self.number)
        page += self.checksums.astype("<u4").tobytes()
        return page + zlib.crc32(page).to_bytes(4, "little")


def pages_of(layout: Layout, digest: bytes, checksums: Checksums) -> Iterator[Page]:
    for number in range(2 * layout.pages):
        own = layout.entries(number)
        yield Page(layout, digest, number, checksums[own.start : own.stop])


def read_page(source: Source, offset: int) -> Page | None:
    data = source.read(offset, min(PAGE_SIZE, source.size - offset))
    with suppress(DamagedError):
        if len(data) > PAGE_HEAD.size and data.startswith(MARK):
            _, size, record, digest, number = PAGE_HEAD.unpack_from(data)
            layout = Layout(size, ParityRecord.read(record))
            layout.check()
            end = PAGE_HEAD.size + 4 * len(layout.entries(number))
            checksum = zlib.crc32(data[:end]).to_bytes(4, "little")
            if number < 2 * layout.pages and data[end : end + 4] == checksum:
                checksums = np.frombuffer(data[PAGE_HEAD.size : end], "<u4")
                return Page(layout, digest, number, checksums)
    return None


def find_pages(source: Source) -> Iterator[tuple[int, Page]]:
    """Each with its offset."""
    return ((at, page) for at in occurrences(source, MARK) if (page := read_page(source, at)))
