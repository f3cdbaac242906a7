"""Finds out what encoding a file would give, and keeps nothing of it."""

import io
import time
from contextlib import suppress
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from iwt.api.encoding import encode_file
from iwt.errors import IwtError
from iwt.originals.keep import UNKNOWN_FORMAT, format_of
from iwt.storage.opening import Readable, open_source

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_SLICES, _SLICE = 4, 1 << 20
"""So much is read of a large file that is no image."""
_SMALL_FILE = 1 << 18


class Sample(NamedTuple):
    size: int
    archive_size: float
    seconds: float
    """Of the processors' time."""


class _Nowhere(io.BytesIO):
    def write(self, data: "ReadableBuffer", /) -> int:
        return memoryview(data).nbytes


def sample_file(path: str, **options: Any) -> Sample:
    """The `options` are those of `encode_file`."""
    with open_source(path) as opened:
        size, source = opened.source.size, opened.source
        is_image = format_of(source, options.get("store_any", False), path) != UNKNOWN_FORMAT
        if not is_image and size > 2 * _SLICES * _SLICE:
            starts = ((2 * number + 1) * size // (2 * _SLICES) for number in range(_SLICES))
            slices = b"".join(source.read(start, _SLICE) for start in starts)
            written, seconds = _timed(slices, options)
            return Sample(size, written * size / len(slices), seconds * size / len(slices))
    _warm_up(options.get("effort", "normal"))
    if size <= _SMALL_FILE:  # the first of its format pays for loading the code that reads it
        _timed(path, options)
    return Sample(size, *_timed(path, options))


def _timed(source: Readable, options: dict[str, Any]) -> tuple[int, float]:
    start = time.process_time()
    result = encode_file(source, _Nowhere(), **options)
    return result.info.size, time.process_time() - start


@cache
def _warm_up(effort: str) -> None:
    """Loads NumPy and the weights, which a whole run does only once."""
    with suppress(IwtError):
        encode_file(b"P5 16 16 255\n" + bytes(range(256)), _Nowhere(), effort=effort, threads=1)
