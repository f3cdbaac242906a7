"""DCT codestreams to pieces of an archive, and back. Each piece holds some bands, and is whole in
itself: it says where they lie, and the coder starts afresh."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from iwt.basics import fields
from iwt.basics.limits import Limits
from iwt.basics.thread_pool import ThreadPool, ordered_map
from iwt.bitstreams.joined import Joined
from iwt.bitstreams.jpeg import bands, markers
from iwt.bitstreams.jpeg.bands import BAND_BLOCKS, Band, BandReader, Geometry
from iwt.bitstreams.jpeg.listing import pack_bands, read_bands
from iwt.bitstreams.jpeg.scans import Blocks
from iwt.bitstreams.streams import Codestream, Span
from iwt.coders.coefficients.blocks import Plane
from iwt.coders.coefficients.coding import code_planes
from iwt.coders.coefficients.network import Network, load_network
from iwt.coders.streams import Decoders, Encoders
from iwt.coders.weights import full_name
from iwt.container.reader import JPEG_DATA, Archive
from iwt.container.records import JpegRecord, Piece
from iwt.errors import DamagedError
from iwt.originals.placing import Hole
from iwt.originals.remainders import inflated_whole
from iwt.originals.stages import MOST_THREADS, CorrectionWriter
from iwt.storage.sources import Sink, Source

PIECE_BLOCKS = 2 * BAND_BLOCKS
_LONGEST_SETUP = 1 << 20
_ARITHMETIC, _HIERARCHICAL = (0xC9, 0xCA, 0xCB, 0xCD, 0xCE, 0xCF), (0xC5, 0xC6, 0xC7)
"""The markers of such frames, from T.81's table B.1."""
_SIDES_AT = 5
_MISFIT = f"damaged: {JPEG_DATA} does not fit the file"


class _BandBlocks(NamedTuple):
    geometry: Geometry
    band: Band
    blocks: Blocks


class JpegCoder:
    def __init__(self, file: Source, corrections_writer: CorrectionWriter) -> None:
        self.holes: list[Hole] = []
        self.is_first_flawed = self.has_own = False
        self._file, self._corrections_writer = file, corrections_writer
        self._sizes: list[tuple[int, int, int]] = []

    def code(self, own: Sequence[Codestream], found: Sequence[Codestream]) -> JpegRecord | None:
        """None if none of them has a scan that can be read. If the file has any of its `own`,
        the record describes those."""
        codestreams = [*own, *found]
        writer, effort, pool = self._corrections_writer
        name, pieces = full_name(f"jpeg-{effort}-1"), []
        pool.expect(2 * sum(span.length for each in codestreams for span in each.spans))
        groups = _grouped(self._bands(codestreams, len(own)))
        threads = min(pool.threads, MOST_THREADS)
        for data in ordered_map(partial(_encode, load_network(name)), groups, threads):
            pieces.append(writer.add([data]))
            pool.advance(len(data))
        return JpegRecord(name, len(self._sizes), *max(self._sizes), pieces) if pieces else None

    def _bands(self, codestreams: Sequence[Codestream], own: int) -> Iterator[_BandBlocks]:
        for number, codestream in enumerate(codestreams):
            reader = BandReader(self._file, codestream)
            if not reader.geometry or sum(span.length for span in reader.setup) > _LONGEST_SETUP:
                continue
            for band, blocks in reader.bands():
                frame = reader.geometry.frame
                width, height = codestream.page_size or (frame.width, frame.height)
                self.has_own |= number < own
                if band.top == 0 and (number < own or not self.has_own):
                    self._sizes.append((width, height, len(frame.components)))
                self.holes += (Hole(offset, length) for offset, length, _ in band.spans)
                yield _BandBlocks(reader.geometry, band, blocks)
            if number == 0 and own:
                self.is_first_flawed = not reader.is_whole


def why_not_coded(file: Source, codestreams: Sequence[Codestream]) -> str:
    """For a file none of whose codestreams has a scan that can be read."""
    data = Joined(file, codestreams[0].spans if codestreams else ())
    frame = next((m for m in markers.walk(data) if m.kind in markers.FRAMES), None)
    if not frame:
        return "its JPEG data has no frame header where iwt looks for one"
    kind = frame.kind
    if kind in _ARITHMETIC:
        return "its JPEG data uses arithmetic coding, which iwt does not recode"
    if kind in _HIERARCHICAL:
        return "its JPEG data is hierarchical, which iwt does not recode"
    sides = data.read(frame.start + _SIDES_AT, 4)
    if sides[:2] == bytes(2) or sides[2:] == bytes(2):
        return "its JPEG header leaves out the picture's size, so iwt does not recode it"
    return "its JPEG data is damaged"


def _grouped(reads: Iterable[_BandBlocks]) -> Iterator[list[_BandBlocks]]:
    group: list[_BandBlocks] = []
    size = 0
    for read in reads:
        # Small ones go with a large one, rather than pay for a piece of their own.
        if group and size + len(read.blocks) > BAND_BLOCKS + BAND_BLOCKS // 4:
            yield group
            group, size = [], 0
        group.append(read)
        size += len(read.blocks)
    if group:
        yield group


def _planes(geometry: Geometry, band: Band, blocks: Blocks) -> tuple[list[Plane], Blocks]:
    """With the low bits that each coefficient lacks, which count towards its step."""
    unsent = geometry.unsent_bits(len(band.states))
    steps = np.minimum(np.array(geometry.frame.steps) << unsent, 65535).tolist()
    return list(map(Plane, geometry.planes(blocks), map(tuple, steps))), unsent


def _encode(network: Network, group: list[_BandBlocks]) -> bytes:
    coders, network = Encoders(1), network.copy()
    for read in group:
        planes, unsent = _planes(*read)
        if unsent.any():
            for plane, bits in zip(planes, unsent, strict=True):
                plane.blocks[...] >>= bits
        code_planes(coders, network, planes)
    listing = zlib.compress(pack_bands([read.band for read in group]), wbits=-zlib.MAX_WBITS)
    return fields.blob(listing) + coders.finish_alone()


def restore_jpegs(archive: Archive, record: JpegRecord, file: Sink, pool: ThreadPool) -> None:
    """`file` has its whole size, and its marker segments."""
    network = load_network(record.weights)

    def decode(piece: Piece) -> list[tuple[Span, bytes]] | DamagedError:
        archive.limits.check_metadata(piece.length)
        try:
            data = b"".join(archive.stream(piece, JPEG_DATA))
            return list(_decode(network, data, file, archive.limits))
        except DamagedError as error:
            return error

    threads = min(pool.threads, MOST_THREADS, len(record.pieces))
    decoded = ordered_map(decode, record.pieces, threads)
    for piece, parts in zip(record.pieces, decoded, strict=True):
        if isinstance(parts, DamagedError):
            archive.note(parts)
        else:
            for span, data in parts:
                file.write(span.offset, data)
        pool.advance(piece.length)


def _decode(
    network: Network, data: bytes, file: Source, limits: Limits
) -> Iterator[tuple[Span, bytes]]:
    reader = fields.FieldReader(data)
    listing = inflated_whole([reader.blob("a list of bands")], JPEG_DATA, limits)
    coders, network, total = Decoders.alone(reader.rest()), network.copy(), 0
    for band in read_bands(listing, file.size):
        if sum(span.length for span in band.setup) > _LONGEST_SETUP:
            raise DamagedError(_MISFIT)
        geometry = bands.geometry_of(b"".join(file.read(at, n) for at, n, _ in band.setup))
        if not geometry or band.top + band.rows > geometry.rows:
            raise DamagedError(_MISFIT)
        count = band.rows * geometry.blocks_to_a_row
        total += count
        if len(band.states) > len(geometry.scans) or total > PIECE_BLOCKS:
            raise DamagedError(_MISFIT)
        limits.check_memory(count * 64 * np.int16().itemsize)
        blocks = np.zeros((count, 64), np.int16)
        planes, unsent = _planes(geometry, band, blocks)
        code_planes(coders, network, planes)
        if unsent.any():
            for plane, bits in zip(planes, unsent, strict=True):
                plane.blocks[...] <<= bits
        packed, start = bands.write_band(geometry, band, blocks), 0
        if len(packed) != sum(span.length for span in band.spans):
            raise DamagedError(_MISFIT)
        for span in band.spans:
            yield span, packed[start : start + span.length]
            start += span.length
