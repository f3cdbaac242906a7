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
from iwt.formats import containers, registry
from iwt.formats.base import HEAD_SIZE
from iwt.images.coding import encode_image
from iwt.images.options import Options
from iwt.originals.contents import Contents, search_inside, take_apart
from iwt.originals.remainders import add_remainder
from iwt.originals.stages import CorrectionWriter
from iwt.storage.hashing import Hashes
from iwt.storage.names import promises_image
from iwt.storage.sources import Source, stream

UNKNOWN_FORMAT = "unknown"
NOT_KNOWN = "not an image in a format that iwt knows"
_NOT_AN_IMAGE = "not an image"
_LARGEST_TRIED_BOTH_WAYS = 1 << 23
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


def format_of(source: Source, store_any: bool, path: str = "", searches: bool = False) -> str:
    """If it `searches`, a file that is no image may still hold some."""
    name = registry.identify(source, path)
    if not name and (store_any or searches):
        name = containers.identify(source.read(0, min(source.size, HEAD_SIZE)))
    if name or store_any:
        return name or UNKNOWN_FORMAT
    # macOS keeps a file's attributes beside it, under the same suffix.
    is_sidecar = source.read(0, min(source.size, 4)) == _APPLE_DOUBLE
    if promises_image(path, not source.size) and not is_sidecar:
        what = "its content is in no format that iwt knows" if source.size else "the file is empty"
        raise DamagedError(f"damaged: it is named as an image, but {what}")
    if not source.size:
        raise ForeignFileError("the file is empty")
    if searches:
        return UNKNOWN_FORMAT
    raise ForeignFileError(NOT_KNOWN)


def keep(
    source: Source, hashes: Callable[[], Hashes], format_name: str, policy: Policy, writer: Writer
) -> Kept:
    """The directory of what was added to `writer`."""

    def record(keeping: Keeping, remainder: Iterable[bytes]) -> OriginalRecord:
        kept = add_remainder(writer, remainder, policy.options.effort, policy.pool.threads)
        return OriginalRecord(format_name, keeping, source.size, hashes().sha256, *kept)

    def code(contents: Contents) -> Kept:
        contents.note_hints()
        pool, every = policy.pool, [*contents.images, *contents.found]
        pool.expect((1 + policy.verify) * sum(prod(image.shape) for image in every))
        records = [encode_image(image, policy.options, writer, pool) for image in every]
        own, nest = len(contents.images), contents.nest
        directory = Directory(
            records[:own],
            record(Keeping.RASTERS, contents.remainder()),
            wrap=contents.wrap,
            nest=nest and nest._replace(images=records[own:]),
        )
        return Kept(directory, None, tuple(dict.fromkeys(contents.flaws)))

    coded, reason = None, "coding would make it larger"
    with ExitStack() as stack:
        contents = _contents(source, format_name, policy, writer, stack)
        if isinstance(contents, str):
            reason = contents
        else:
            coded = code(contents)
    if coded and _is_surely_smaller(coded.directory, writer, source):
        return coded
    stored = Directory([], record(Keeping.STORED, stream(source)))
    if coded and writer.size(coded.directory) < writer.size(stored):
        return coded
    if format_name == UNKNOWN_FORMAT and not coded and not policy.store_any:
        raise ForeignFileError(NOT_KNOWN)
    return Kept(stored, reason, coded.flaws if coded else ())


def _is_surely_smaller(coded: Directory, writer: Writer, source: Source) -> bool:
    """Than the file would be if it were only stored. What was found inside may repeat itself in
    ways that only LZMA sees, so that is tried where it takes little time."""
    is_guesswork = coded.nest and not coded.images and not coded.nest.has_own_jpeg
    if is_guesswork and source.size <= _LARGEST_TRIED_BOTH_WAYS:
        return False
    return writer.size(coded) <= source.size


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
    corrections_writer = CorrectionWriter(writer, policy.options.effort, policy.pool)
    reason = "" if format_name in containers.NAMES else f"iwt does not recode {format_name} files"
    try:
        if registry.inner_name(format_name) in registry.CODED:
            own = take_apart(source, format_name, policy.limits, corrections_writer)
            return stack.enter_context(own)
    except UnsupportedError as error:
        reason = error.cause
    except (DamagedError, LimitError) as error:
        if not policy.store_any:
            raise
        reason = error.cause
    if format_name == UNKNOWN_FORMAT:
        reason = _NOT_AN_IMAGE
    try:
        return stack.enter_context(search_inside(source, policy.limits, corrections_writer))
    except (UnsupportedError, DamagedError, LimitError) as error:
        if format_name == "exr" and error.cause:
            return error.cause
        return reason or "nothing was found in it that iwt can recode"
