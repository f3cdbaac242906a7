"""The records of a head (container.md, "Directory")."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from restorer.images.record import Image, read_image
from restorer.notation import NeedsNewer, Reader, require
from restorer.parity import Parity, read_parity

BLOCK_SIZES = {"FILX": 1 << 20, "FILZ": 1 << 23}
MAX_STAGES = 4
MAX_BUNDLE_SEGMENTS = 4096
MAX_ID = 2**32 - 2
KNOWN_TAGS = ("IMAG", "FILE", "WRAP", "NEST", "PRTY", "stat", "attr", "sole", "hole")
COUNTS_AS = {"IMAX": "IMAG", "FILX": "FILE", "FILZ": "FILE"}


@dataclass
class Piece:
    length: int
    crc: int
    offset: int = 0  # Set once the whole directory has been read.


class Keeping(IntEnum):
    STORED = 0
    RASTERS = 1
    UNPACKED = 2


class Original(NamedTuple):
    """A `FILE`, `FILX` or `FILZ` record. `FILE` has no blocks, and a `block_size` of 0."""

    keeping: Keeping
    size: int
    hash: bytes
    is_deflated: bool
    remainder_size: int
    remainder: Piece
    block_size: int
    block_numbers: list[int]


class Stage(NamedTuple):
    size: int
    plan: Piece
    bundles: list[tuple[int, Piece]]  # Segments and corrections.


class Wrap(NamedTuple):
    envelopes: int
    stages: list[Stage]
    jpeg_weights: str
    jpeg_pieces: list[Piece]


class Nest(NamedTuple):
    found_images: int


class Stat(NamedTuple):
    time: int  # In nanoseconds from 1970.
    permissions: int


class Owner(NamedTuple):
    """The names are empty if they are unknown."""

    uid: int
    gid: int
    user: bytes
    group: bytes


class Attr(NamedTuple):
    mode: int
    owner: Owner
    attributes: dict[bytes, bytes]


@dataclass
class Directory:
    images: list[Image] = field(default_factory=list)
    original: Original | None = None
    wrap: Wrap | None = None
    nest: Nest | None = None
    stat: Stat | None = None
    attr: Attr | None = None
    parity: Parity | None = None
    is_sparse: bool = False


def read_directory(records: Reader) -> Directory:
    directory = Directory()
    seen = set()
    while records.left:
        tag = records.tag()
        record = records.blob("record")
        kind = COUNTS_AS.get(tag, tag)
        if kind not in KNOWN_TAGS:
            if tag[0].islower():
                continue
            raise NeedsNewer(f"it has a record of the unknown kind {tag}")
        require(kind == "IMAG" or kind not in seen, f"the record {tag} is repeated")
        seen.add(kind)
        if kind == "IMAG":
            directory.images.append(read_image(record, is_extended=tag == "IMAX"))
        elif kind == "FILE":
            directory.original = read_original(record, BLOCK_SIZES.get(tag, 0))
        elif kind == "WRAP":
            directory.wrap = read_wrap(record)
        elif kind == "NEST":
            directory.nest = read_nest(record)
        elif kind == "PRTY":
            directory.parity = read_parity(record)
        elif kind == "stat":
            directory.stat = read_stat(record)
        elif kind == "attr":
            require(directory.stat, "the record attr does not follow stat")
            directory.attr = read_attr(record)
        elif kind == "hole":
            directory.is_sparse = True
        record.finish(f"the record {tag}")
    check_records_agree(directory)
    return directory


def check_records_agree(directory: Directory) -> None:
    keeping = directory.original.keeping if directory.original else None
    if directory.wrap:
        require(keeping == Keeping.RASTERS, "it has bit streams, but no file to put them in")
    if directory.nest:
        require(directory.wrap, "it has the record NEST without WRAP")
        found = directory.nest.found_images
        require(found <= len(directory.images), "the field 'found images' is outside its range")
    elif keeping == Keeping.STORED:
        require(not directory.images, "it has both images and a stored file")
    else:
        has_jpeg = directory.wrap and directory.wrap.jpeg_pieces
        require(directory.images or has_jpeg, "it has neither an image nor a stored file")


def read_piece(record: Reader, name: str) -> Piece:
    return Piece(record.number(f"{name} length"), record.fixed("its crc", 4))


def read_original(record: Reader, block_size: int) -> Original:
    is_in_blocks = block_size > 0
    record.text("format")
    keeping = Keeping(record.number("keeping", 0, 2))
    size = record.number("size")
    digest = record.raw("original hash", 32)
    is_deflated = bool(record.number("deflated", 0, 0 if is_in_blocks else 1))
    remainder_size = record.number("remainder size", 1 if is_in_blocks else 0)
    remainder = read_piece(record, "remainder")
    block_numbers = []
    if is_in_blocks:
        for _ in range(0, remainder_size, block_size):
            block_numbers.append(record.number("block"))
    return Original(
        keeping, size, digest, is_deflated, remainder_size, remainder, block_size, block_numbers
    )


def read_wrap(record: Reader) -> Wrap:
    stage_count = record.number("stage count", 0, MAX_STAGES)
    envelopes = record.number("envelopes", 0, stage_count)
    record.number("whole", 0, 1)
    stages = [read_stage(record) for _ in range(stage_count)]
    if not record.left:
        return Wrap(envelopes, stages, "", [])
    weights = record.text("JPEG weights")
    for name in ("codestream count", "widest width", "widest height", "widest components"):
        record.number(name, 1)
    pieces = [read_piece(record, "JPEG piece") for _ in range(record.number("JPEG pieces", 1))]
    return Wrap(envelopes, stages, weights, pieces)


def read_stage(record: Reader) -> Stage:
    size = record.number("stage size")
    plan = read_piece(record, "plan")
    bundles = []
    for _ in range(record.number("bundle count", 1)):
        segments = record.number("segments", 1, MAX_BUNDLE_SEGMENTS)
        bundles.append((segments, read_piece(record, "corrections")))
    return Stage(size, plan, bundles)


def read_nest(record: Reader) -> Nest:
    found_images = record.number("found images")
    record.number("own JPEG", 0, 1)
    while record.left:
        record.text("kind")
        record.number("things found")
    return Nest(found_images)


def read_stat(record: Reader) -> Stat:
    seconds = record.signed("seconds")
    require(abs(seconds) < 2**63, "the field 'seconds' is outside its range")
    nanoseconds = record.number("nanoseconds", 0, 10**9 - 1)
    return Stat(seconds * 10**9 + nanoseconds, record.number("permissions", 0, 0o777))


def read_attr(record: Reader) -> Attr:
    mode = record.number("mode", 0, 0o7777)
    uid = record.number("uid", 0, MAX_ID)
    gid = record.number("gid", 0, MAX_ID)
    owner = Owner(uid, gid, record.blob("user").rest(), record.blob("group").rest())
    attributes = {}
    while record.left:
        name = record.blob("attribute name").rest()
        attributes[name] = record.blob("attribute value").rest()
    return Attr(mode, owner, attributes)
