"""What `Image.open` returns for an .iwt file."""

import io
import threading
from contextlib import ExitStack
from typing import IO, Any

from PIL import Image, ImageFile

from iwt.basics.limits import DEFAULT_LIMITS
from iwt.container.reader import Archive
from iwt.pillow._errors import as_pillow_errors
from iwt.pillow._frames import Frame, RestoredFrames, open_frames
from iwt.storage.sources import check_range


class _SeekableSource:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._lock = file, threading.Lock()
        self.size = file.seek(0, io.SEEK_END)

    def read(self, offset: int, length: int) -> bytes:
        check_range(self, offset, length)
        with self._lock:
            self._file.seek(offset)
            return self._file.read(length)

    def detach(self) -> None:
        """Keep the bytes, so that the other frames outlive a save over this very file."""
        self._file = io.BytesIO(self.read(0, self.size))


class IwtImageFile(ImageFile.ImageFile):
    format = "IWT"
    format_description = "Integer wavelet transform image"

    # An unpickled image has its pixels, and never ran `_open`.
    n_frames, is_animated = 1, False
    _number = _reduce = 0
    _pending: Frame | None = None
    _resources: ExitStack | None = None

    def _open(self) -> None:
        assert self.fp
        self._source = _SeekableSource(self.fp)
        with as_pillow_errors(), ExitStack() as resources:
            self._archive = Archive(self._source, DEFAULT_LIMITS)
            self._frames = open_frames(self._archive, resources)
            self.n_frames, self.is_animated = self._frames.count, self._frames.count > 1
            self._show(0)
            self._resources = resources.pop_all()

    def _show(self, number: int, reduce: int = 0) -> None:
        with as_pillow_errors():
            frame = self._frames.frame(number, reduce)
        self._number, self._reduce, self._pending = number, reduce, frame
        self._mode, self._size, self.info = frame.mode, frame.size, frame.info
        self.palette = frame.palette.copy() if frame.palette else None
        self._im = self._exif = None

    def tell(self) -> int:
        return self._number

    def seek(self, frame: int) -> None:
        if self._seek_check(frame):
            self._check_open()
            self._show(frame)
            Image._decompression_bomb_check(self.size)

    def draft(
        self, mode: str | None, size: tuple[int, int] | None
    ) -> tuple[str, tuple[int, int, float, float]] | None:
        """Halve the frame for as long as it still covers `size`. The mode stays."""
        if self._pending is None or self._reduce or size is None:
            return None
        if isinstance(self._frames, RestoredFrames):
            drafted = self._frames.image.draft(mode, size)
            self._show(self._number)
            return drafted
        width, height = self.size
        scale = min(width // max(size[0], 1), height // max(size[1], 1))
        if scale < 2:
            return None
        self._show(self._number, scale.bit_length() - 1)
        return self.mode, (0, 0, width / 2**self._reduce, height / 2**self._reduce)

    def load(self) -> Any:
        if self._pending is not None:
            self._check_open()
            with as_pillow_errors():
                if self.fp:
                    self._source.detach()
                    super().verify()  # which only lets go of the file
                self._archive.check_frame()
                self.im = self._pending.decode().im
            self._pending, self.readonly = None, 0
        return Image.Image.load(self)

    def verify(self) -> None:
        """Decode every frame, and check it against the stored hash."""
        for number in reversed(range(self.n_frames)):
            self._show(number)
            self.load()

    def _check_open(self) -> None:
        if self._resources is None:
            raise ValueError("Operation on closed image")

    def _release(self) -> None:
        if self._resources is not None:
            self._resources.close()
            self._resources = None

    def close(self) -> None:
        self._release()
        super().close()

    def __exit__(self, *args: object) -> None:
        self._release()
        super().__exit__(*args)
