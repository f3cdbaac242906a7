"""Decides how an original is kept, and codes it."""

import hashlib
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from math import prod
from typing import NamedTuple

from iwt.basics.limits import Limits
from iwt.basics.thread_pool import ThreadPool
from iwt.container.records import Directory, Keeping, OriginalRecord
from iwt.container.writer import Writer
from iwt.errors import DamagedError, ForeignFileError, LimitError, UnsupportedError
from iwt.formats import registry
from iwt.images.coding import encode_image
from iwt.images.options import Options
from iwt.originals.contents import Contents, take_apart
from iwt.originals.remainders import add_remainder
from iwt.originals.stages import CorrectionWriter
from iwt.storage.hashing import Hashes
from iwt.storage.names import promises_image
from iwt.storage.sources import Source, stream

UNKNOWN_FORMAT = "unknown"
_NOT_AN_IMAGE = "not an image"
_APPLE_DOUBLE = b"\0\x05\x16\x07"


@dataclass(frozen=True)
class Policy:
    options: Options
    store_any: bool
    verify: bool
    pool: ThreadPool
    limits: Limits


class Kept(NamedTuple):
    directory: Directory
    stored_because: str | None = None
    flaws: tuple[str, ...] = ()


def format_of(source: Source, store_any: bool, path: str = "") -> str:
    name = registry.identify(source, path)
    if name or store_any:
        return name or UNKNOWN_FORMAT
    # macOS keeps a file's attributes beside it, under the same suffix.
    is_sidecar = source.read(0, min(source.size, 4)) == _APPLE_DOUBLE
    if promises_image(path, not source.size) and not is_sidecar:
        what = "its content is in no format that iwt knows" if source.size else "the file is empty"
        raise DamagedError(f"damaged: it is named as an image, but {what}")
    if not source.size:
        raise ForeignFileError("the file is empty")
    raise ForeignFileError("not an image in a format that iwt knows")


def keep(
    source: Source, hashes: Callable[[], Hashes], format_name: str, policy: Policy, writer: Writer
) -> Kept:
    """The directory of what was added to `writer`."""

    def record(keeping: Keeping, remainder: Iterable[bytes]) -> OriginalRecord:
        kept = add_remainder(writer, remainder, policy.options.effort, policy.pool.threads)
        return OriginalRecord(format_name, keeping, source.size, hashes().sha256, *kept)

    coded, reason = None, "coding would make it larger"
    with ExitStack() as stack:
        contents = _contents(source, format_name, policy, writer, stack)
        if isinstance(contents, str):
            reason = contents
        else:
            policy.pool.expect((1 + policy.verify) * sum(prod(p.shape) for p in contents.images))
            images = [encode_image(p, policy.options, writer, policy.pool) for p in contents.images]
            original = record(Keeping.RASTERS, contents.remainder())
            coded = Kept(
                Directory(images, original, wrap=contents.wrap),
                None,
                tuple(dict.fromkeys(contents.flaws)),
            )
    if coded and writer.size(coded.directory) <= source.size:
        return coded
    stored = Directory([], record(Keeping.STORED, stream(source)))
    if coded and writer.size(coded.directory) < writer.size(stored):
        return coded
    return Kept(stored, reason, coded.flaws if coded else ())


def store(data: bytes, policy: Policy, writer: Writer) -> Kept:
    """What `keep` gives for a file of no known format."""
    added = add_remainder(writer, [data], policy.options.effort, threads=1)
    sha256 = hashlib.sha256(data).digest()
    record = OriginalRecord(UNKNOWN_FORMAT, Keeping.STORED, len(data), sha256, *added)
    return Kept(Directory([], record), _NOT_AN_IMAGE)


def _contents(
    source: Source, format_name: str, policy: Policy, writer: Writer, stack: ExitStack
) -> Contents | str:
    """The file taken apart, or the reason to store it."""
    if format_name == UNKNOWN_FORMAT:
        return _NOT_AN_IMAGE
    corrections_writer = CorrectionWriter(writer, policy.options.effort, policy.pool)
    try:
        contents = stack.enter_context(
            take_apart(source, format_name, policy.limits, corrections_writer)
        )
    except UnsupportedError as error:
        return error.cause
    except (DamagedError, LimitError) as error:
        if policy.store_any:
            return error.cause
        raise
    contents.note_hints()
    return contents
