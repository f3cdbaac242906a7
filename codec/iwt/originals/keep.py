"""Decides how an original is kept, and codes it."""

from dataclasses import dataclass
from math import prod

from iwt.basics.limits import Limits
from iwt.basics.thread_pool import ThreadPool
from iwt.container.records import Directory, Keeping, OriginalRecord
from iwt.container.writer import Writer
from iwt.errors import DamagedError, ForeignFileError, LimitError, UnsupportedError
from iwt.formats import registry
from iwt.images.coding import encode_image
from iwt.images.options import Options
from iwt.originals.contents import Contents, note_palettes, take_apart
from iwt.originals.remainders import add_remainder
from iwt.storage.names import promises_image
from iwt.storage.sources import Source, stream

UNKNOWN_FORMAT = "unknown"
_APPLE_DOUBLE = b"\0\x05\x16\x07"


@dataclass(frozen=True)
class Policy:
    options: Options
    exact: bool
    store_any: bool
    verify: bool
    pool: ThreadPool
    limits: Limits


def format_of(source: Source, store_any: bool, path: str = "") -> str:
    name = registry.identify(source)
    if name or store_any:
        return name or UNKNOWN_FORMAT
    # macOS keeps a file's attributes beside it, under the same suffix.
    is_sidecar = source.read(0, min(source.size, 4)) == _APPLE_DOUBLE
    if promises_image(path, not source.size) and not is_sidecar:
        what = "no format fits its content" if source.size else "the file is empty"
        raise DamagedError(f"damaged: it is named as an image, but {what}")
    if not source.size:
        raise ForeignFileError("the file is empty")
    raise ForeignFileError("not an image in a format that iwt knows")


def keep(
    source: Source, digest: bytes, format_name: str, policy: Policy, writer: Writer
) -> tuple[Directory, str | None]:
    """The directory of what was added to `writer`, and the reason if the file was only stored."""

    def add(contents: Contents) -> Directory:
        images = [encode_image(p, policy.options, writer, policy.pool) for p in contents.images]
        kept = add_remainder(writer, contents.remainder)
        record = OriginalRecord(format_name, contents.keeping, source.size, digest, *kept)
        return Directory(images, record)

    contents = _contents(source, format_name, policy)
    if not isinstance(contents, str):
        policy.pool.expect((1 + policy.verify) * sum(prod(p.shape) for p in contents.images))
    coded = None if isinstance(contents, str) else add(contents)
    if coded and writer.size(coded) <= source.size:
        return coded, None
    stored = add(Contents(Keeping.STORED, [], lambda: stream(source)))
    if coded and writer.size(coded) < writer.size(stored):
        return coded, None
    return stored, contents if isinstance(contents, str) else "coding would make it larger"


def _contents(source: Source, format_name: str, policy: Policy) -> Contents | str:
    """The file taken apart, or the reason to store it."""
    if format_name == UNKNOWN_FORMAT:
        return "not an image"
    try:
        contents = take_apart(source, format_name, policy.limits)
    except UnsupportedError as error:
        return error.cause
    except (DamagedError, LimitError) as error:
        if policy.store_any:
            return error.cause
        raise
    note_palettes(source, format_name, contents.images, policy.limits)
    if contents.keeping != Keeping.UNPACKED:
        return contents
    if policy.exact:
        return "its compressed bytes cannot be made again"
    images = [image.read(*map(range, image.shape[:2])) for image in contents.images]
    skeleton = b"".join(contents.remainder())
    if registry.COMPRESSED[format_name].would_swell(skeleton, images, policy.limits):
        return "compressed afresh, it would come back much larger"
    return contents
