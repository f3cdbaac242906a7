"""PNG and APNG. Samples are as the file has them: indices stay indices, and nothing is scaled."""

from collections.abc import Iterator
from itertools import count

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples
from iwt.errors import DamagedError
from iwt.formats.base import Unpacked
from iwt.formats.png import chunks, scanlines
from iwt.formats.png.compression import MAX_RATIO
from iwt.formats.png.description import describe as describe
from iwt.formats.png.header import Header
from iwt.formats.png.outline import Outline
from iwt.storage.sources import MemorySource, Source, stream


def matches(head: bytes) -> bool:
    # The rest of the signature shows a transfer in text mode, which `read` reports as damage.
    return head.startswith(chunks.SIGNATURE[:4])


def read(source: Source, limits: Limits) -> Unpacked:
    outline = Outline(source, limits)
    headers = [run.header for run in outline.runs]
    limits.check_memory(sum(each.height * each.width * each.pixel_size for each in headers))
    for run in outline.runs:
        if run.header.filtered_size > run.size * MAX_RATIO:
            raise DamagedError(
                f"the PNG claims {run.header.width} by {run.header.height} pixels, "
                f"more than its {run.size} bytes of image data can hold"
            )
    images = [scanlines.decode(run.header, run.compressed(source)) for run in outline.runs]
    return Unpacked(images, bytes(outline.skeleton))


def check_whole(source: Source, limits: Limits) -> None:
    for _ in chunks.walk(source):
        pass


def rebuild(skeleton: bytes, images: list[Samples], limits: Limits) -> Iterator[bytes]:
    """Yield the file in parts. Any error comes before the first of them."""
    source = MemorySource(skeleton)
    outline = Outline(source, limits)
    if outline.skeleton != skeleton:
        raise DamagedError("the PNG skeleton holds image data")
    if len(images) != len(outline.runs):
        raise DamagedError(f"the PNG needs {len(outline.runs)} images and has {len(images)}")
    placeholders = {}
    for run, image in zip(outline.runs, images, strict=True):
        _check_fits(run.header, image)
        placeholders[run.first] = (run.header, image)

    numbers = map(chunks.NUMBER.pack, count())
    yield chunks.SIGNATURE
    for chunk in chunks.walk(source):
        if chunk in placeholders:
            for part in scanlines.encode(*placeholders[chunk]):
                number = next(numbers) if outline.is_numbered(chunk) else b""
                yield chunks.pack(chunk.kind, number + part)
        elif outline.is_numbered(chunk):
            fields = source.read(chunk.data_offset, chunk.length)[chunks.NUMBER.size :]
            yield chunks.pack(chunk.kind, next(numbers) + fields)
        else:
            yield from stream(source, chunk.start, chunk.end - chunk.start)
    yield from stream(source, chunk.end, source.size - chunk.end)


def canonical(skeleton: bytes, limits: Limits) -> bytes:
    return skeleton


def would_swell(skeleton: bytes, images: list[Samples], limits: Limits) -> bool:
    return False


def _check_fits(header: Header, image: Samples) -> None:
    if image.shape != header.shape or image.dtype != header.dtype:
        raise DamagedError("an image does not have the size or type that its PNG header gives")
    if header.depth < 8 and image.max() >> header.depth:
        raise DamagedError(f"a sample does not fit the PNG's bit depth of {header.depth}")
