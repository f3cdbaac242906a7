"""The zlib stream of one image, read and written in parts of bounded size."""

import io
import zlib
from collections.abc import Iterable, Iterator

from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.png.filters import Rows
from iwt.storage.sources import COPY_SIZE

MAX_RATIO = 1032
"""Deflate spends at least two bits on 258 bytes."""

_ONE_CALL_SIZE = 1 << 26
_LEVEL = 1


class Inflater:
    def __init__(self, parts: Iterator[bytes]) -> None:
        self._parts = filter(None, parts)
        self._stream = zlib.decompressobj()

    def read(self, size: int) -> bytes:
        data = self._read_up_to(size)
        if len(data) < size:
            raise DamagedError("the PNG has less image data than its header says")
        return data

    def finish(self) -> None:
        """Check that the stream, and the chunks that hold it, end here."""
        if self._read_up_to(1) or self._stream.unused_data or next(self._parts, b""):
            raise UnsupportedError("the PNG has surplus data after its last scanline")

    def _read_up_to(self, size: int) -> bytes:
        pieces = []
        while size and not self._stream.eof:
            compressed = self._stream.unconsumed_tail or next(self._parts, b"")
            try:
                piece = self._stream.decompress(compressed, size)
            except zlib.error as error:
                raise DamagedError(f"the PNG's image data is damaged ({error})") from None
            if not (compressed or piece or self._stream.eof):
                raise DamagedError("the PNG's image data ends too early")
            pieces.append(piece)
            size -= len(piece)
        return b"".join(pieces)


def deflate(bands: Iterable[Rows], size: int) -> Iterator[bytes]:
    """Yield one zlib stream of `bands`, which have `size` bytes in all."""
    if size <= _ONE_CALL_SIZE:
        # libdeflate is faster than zlib, but needs all its input at once.
        import imagecodecs

        whole = io.BytesIO()
        whole.writelines(band.data for band in bands)
        data = imagecodecs.deflate_encode(whole.getvalue(), _LEVEL)
        for start in range(0, len(data), COPY_SIZE):
            yield bytes(data[start : start + COPY_SIZE])
        return
    stream = zlib.compressobj(_LEVEL)
    for band in bands:
        if part := stream.compress(band.data):
            yield part
    yield stream.flush()
