"""Decides how a source file is kept, and codes it."""

from dataclasses import dataclass
from math import prod

from iwt import formats
from iwt.container.records import Directory, Keeping, SourceRecord, StatusRecord
from iwt.container.writer import Writer
from iwt.crew import Crew
from iwt.errors import DamagedError, ForeignFileError, LimitError, UnsupportedError
from iwt.images import encode_image
from iwt.keeping.reading import Contents, note_palettes, take_apart
from iwt.keeping.remainders import add_remainder
from iwt.limits import Limits
from iwt.options import Options
from iwt.sources import Source, sha256, stream

UNKNOWN_FORMAT = "unknown"


@dataclass(frozen=True)
class Policy:
    options: Options
    exact: bool
    store_any: bool
    verify: bool
    crew: Crew
    limits: Limits


def format_of(source: Source, store_any: bool) -> str:
    name = formats.identify(source)
    if name is None and not store_any:
        if not source.size:
            raise ForeignFileError("the file is empty")
        raise ForeignFileError("not an image in a format that iwt knows")
    return name or UNKNOWN_FORMAT


def keep(
    source: Source, format_name: str, status: StatusRecord | None, policy: Policy, writer: Writer
) -> tuple[Directory, str | None]:
    """The directory of what was added to `writer`, and the reason if the file was only stored."""
    digest = sha256(source)

    def add(contents: Contents) -> Directory:
        images = [encode_image(p, policy.options, writer, policy.crew) for p in contents.pictures]
        kept = add_remainder(writer, contents.remainder)
        record = SourceRecord(format_name, contents.keeping, source.size, digest, *kept)
        return Directory(images, record, status)

    contents = _contents(source, format_name, policy)
    if not isinstance(contents, str):
        policy.crew.expect((1 + policy.verify) * sum(prod(p.shape) for p in contents.pictures))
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
    note_palettes(source, format_name, contents.pictures, policy.limits)
    if contents.keeping != Keeping.UNPACKED:
        return contents
    if policy.exact:
        return "its compressed bytes cannot be made again"
    if would_swell := getattr(formats.by_name(format_name), "would_swell", None):
        images = [picture.read(*map(range, picture.shape[:2])) for picture in contents.pictures]
        if would_swell(b"".join(contents.remainder()), images, policy.limits):
            return "compressed afresh, it would come back much larger"
    return contents
