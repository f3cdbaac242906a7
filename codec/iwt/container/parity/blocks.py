"""Writes and checks an archive's parity."""

import zlib
from collections.abc import Iterator

import numpy as np

from iwt.container.parity.code import CHUNK, parity_of
from iwt.container.parity.field import Rows
from iwt.container.parity.index import Checksums, pages_of, read_page
from iwt.container.parity.layout import Layout
from iwt.errors import DamagedError
from iwt.storage.sources import Sink, Source, Window, sha256, stream

_WIDTH = 1 << 16
"""Bytes of each row that are worked on at once, which bounds memory."""


def digest_of(file: Source, layout: Layout) -> bytes:
    return sha256(Window(file, 0, layout.body_size))[:16]


def batches(layout: Layout) -> Iterator[range]:
    """Of groups."""
    step = _WIDTH // layout.block
    return (range(layout.groups)[first : first + step] for first in range(0, layout.groups, step))


def places(layout: Layout, row: int, groups: range) -> list[tuple[int, int]]:
    """The offsets and lengths of their blocks in a row, of data or else of parity."""
    row_size = layout.groups * layout.block
    if row < layout.data_rows:
        start = row * row_size
    else:
        start = layout.parity_start + (row - layout.data_rows) * row_size
    column = (groups.start - layout.turn(row)) % layout.groups
    count = min(len(groups), layout.groups - column)
    runs = (start + column * layout.block, count), (start, len(groups) - count)
    return [(offset, blocks * layout.block) for offset, blocks in runs if blocks]


def parity_rows(file: Source, layout: Layout, groups: range) -> Rows:
    """As the body now has them."""

    def padded(offset: int, length: int) -> bytes:
        start, end = (min(at, layout.body_size) for at in (offset, offset + length))
        return file.read(start, end - start).ljust(length, b"\0")

    def chunks() -> Iterator[Rows]:
        for first in range(0, layout.data_rows, CHUNK):
            rows = range(first, min(first + CHUNK, layout.data_rows))
            runs = [run for row in rows for run in places(layout, row, groups)]
            runs = runs if layout.groups > 1 else [(runs[0][0], len(rows) * layout.block)]
            data = b"".join(padded(*run) for run in runs)
            yield np.frombuffer(data, np.uint8).reshape(len(rows), -1)

    return parity_of(chunks(), len(groups) * layout.block)[: layout.record.rows]


def write_parity(file: Sink, layout: Layout) -> None:
    """After the body that `file` has."""
    for groups in batches(layout):
        for number, row in enumerate(parity_rows(file, layout, groups), layout.data_rows):
            for offset, length in places(layout, number, groups):
                file.write(offset, row[:length].data)
                row = row[length:]
    for page in pages_of(layout, digest_of(file, layout), _checksums(file, layout)):
        file.write(layout.page_offset(page.number), page.pack())


def check_parity(file: Source, layout: Layout, with_body: bool) -> None:
    """That each page is sound, and has the checksums of its blocks."""
    first = 0 if with_body else layout.data_blocks
    checksums, owners = _checksums(file, layout, with_body), set()
    for number in range(2 * layout.pages):
        page, own = read_page(file, layout.page_offset(number)), layout.entries(number)
        if not page or not page.is_for(layout.body_size, layout.record) or page.number != number:
            raise DamagedError("damaged: its parity's list of checksums is unreadable")
        owners.add(page.owner)
        skipped = max(first - own.start, 0)
        if len(owners) > 1 or (page.checksums != checksums[own.start : own.stop])[skipped:].any():
            raise DamagedError("damaged: some of its bytes do not match its parity's checksums")


def _checksums(file: Source, layout: Layout, with_body: bool = True) -> Checksums:
    def of_range(start: int, end: int) -> Iterator[int]:
        for part in stream(file, start, end - start):
            starts = range(0, len(part), layout.block)
            yield from (zlib.crc32(part[at : at + layout.block]) for at in starts)

    checksums, count = np.zeros(layout.blocks, np.uint32), layout.data_blocks
    if with_body:
        checksums[:count] = np.fromiter(of_range(0, layout.body_size), np.uint32)
    checksums[count:] = np.fromiter(of_range(layout.parity_start, layout.parity_end), np.uint32)
    return checksums
