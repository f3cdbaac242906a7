"""Images with their appearance, and parts of them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from typing import Any, Literal

import numpy as np

from iwt.basics.samples import Samples, Slab, fewest_dimensions
from iwt.basics.shapes import Shape
from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import ImageRecord
from iwt.errors import OptionError, UnsupportedError
from iwt.formats.appearance import Appearance
from iwt.images.coding import decode_image, decode_slabs
from iwt.images.image import ArrayImage, Image
from iwt.viewing.cuts import decode_cut, overlap, within
from iwt.viewing.shrinking import shrink
from iwt.viewing.views import Cut, View

_SLAB_BYTES = 1 << 23

Describer = Callable[[], Appearance]


def gathered(slabs: Iterator[Slab], shape: Shape, dtype: np.dtype[Any]) -> Samples:
    whole = np.empty(shape, dtype)
    for frames, rows, samples in slabs:
        whole[frames.start : frames.stop, rows.start : rows.stop] = samples
    return whole


class Picture(ABC):
    """An image and its appearance. Neither is read until it is asked for."""

    levels: Literal["low-pass", "subsampled"] | None = None
    """What a reduced cut is made from, if it costs less than the whole."""

    def __init__(
        self, shape: Shape, dtype: np.dtype[Any], dimensions: int, describe: Describer
    ) -> None:
        self.shape = shape
        self.dtype = dtype
        """As the array had it. Slabs are in the machine's byte order."""
        self.dimensions = dimensions
        self._describe = describe

    @property
    def appearance(self) -> Appearance:
        return self._describe()

    @abstractmethod
    def slabs(self) -> Iterator[Slab]:
        """In order. They are right only once the last has been taken without an error."""

    def samples(self) -> Samples:
        return gathered(self.slabs(), self.shape, self.dtype.newbyteorder("="))

    def cut(self, cut: Cut) -> Samples:
        rows, columns = cut.finer(0, self.shape)
        shape = len(cut.frames), len(rows), len(columns), self.shape.channels
        part = np.empty(shape, self.dtype.newbyteorder("="))
        for slab in self.slabs():
            own = overlap(slab.frames, cut.frames), overlap(slab.rows, rows)
            if all(own):
                samples = slab.samples[within(own, (slab.frames, slab.rows))]
                part[within(own, (cut.frames, rows))] = samples[:, :, columns.start : columns.stop]
            if slab.frames.stop >= cut.frames.stop and slab.rows.stop >= rows.stop:
                break
        return shrink(part, cut.reduce, smooth=False)


class HeldPicture(Picture):
    """Samples that are at hand, in an array or in a file."""

    def __init__(self, image: Image, describe: Describer) -> None:
        super().__init__(image.shape, image.dtype, image.dimensions, describe)
        self._image = image

    def slabs(self) -> Iterator[Slab]:
        row_size = self.shape.width * self.shape.channels * self.dtype.itemsize
        step = max(_SLAB_BYTES // max(row_size, 1), 1)
        for frame in range(self.shape.frames):
            for top in range(0, self.shape.height, step):
                frames, rows = range(frame, frame + 1), range(self.shape.height)[top : top + step]
                yield Slab(frames, rows, self._image.read(frames, rows))


class CodedPicture(Picture):
    def __init__(
        self, archive: Archive, image: ImageRecord, pool: ThreadPool, describe: Describer
    ) -> None:
        super().__init__(image.shape, np.dtype(image.dtype), image.dimensions, describe)
        self._coded = archive, image, pool
        self.levels = "low-pass" if image.method.transform else "subsampled"

    def slabs(self) -> Iterator[Slab]:
        return decode_slabs(*self._coded)

    def samples(self) -> Samples:
        return decode_image(*self._coded)

    def cut(self, cut: Cut) -> Samples:
        archive, image, pool = self._coded
        may_mix = cut.reduce > 0 and self.levels == "low-pass" and image.shape.channels <= 2
        is_unmixed = cut.is_unmixed or (may_mix and self.appearance.model == "palette")
        return decode_cut(archive, image, cut, is_unmixed, pool)


class Cursor:
    """Lets the runs of an image's frames be read one after another, with one pass over it."""

    def __init__(self, whole: Picture) -> None:
        self.whole = whole
        self._rest: Iterator[Slab] = iter(())
        self._slab: Slab | None = None

    def slabs(self, frames: range) -> Iterator[Slab]:
        if not self._slab or (self._slab.frames.start, self._slab.rows.start) > (frames.start, 0):
            self._rest = self.whole.slabs()
            self._slab = next(self._rest)
        while self._slab and self._slab.frames.start < frames.stop:
            own = overlap(frames, self._slab.frames)
            if own:
                samples = self._slab.samples[within([own], [self._slab.frames])]
                renumbered = range(own.start - frames.start, own.stop - frames.start)
                yield Slab(renumbered, self._slab.rows, samples)
            if self._slab.frames.stop > frames.stop:
                return
            self._slab = next(self._rest, None)

    def finish(self) -> None:
        """The hash covers every frame."""
        for _ in self._rest:
            pass


class FrameRange(Picture):
    """Some frames of an image, with a look of their own."""

    def __init__(self, cursor: Cursor, frames: range, look: Appearance) -> None:
        shape = cursor.whole.shape._replace(frames=len(frames))
        super().__init__(shape, cursor.whole.dtype, fewest_dimensions(shape), lambda: look)
        self._cursor, self._frames = cursor, frames
        self.levels = cursor.whole.levels

    def slabs(self) -> Iterator[Slab]:
        return self._cursor.slabs(self._frames)

    def cut(self, cut: Cut) -> Samples:
        frames = self._frames[cut.frames.start : cut.frames.stop]
        is_unmixed = self.appearance.model == "palette" or cut.is_unmixed
        return self._cursor.whole.cut(cut._replace(frames=frames, is_unmixed=is_unmixed))


class _Frame(Picture):
    def __init__(self, whole: Picture, number: int) -> None:
        shape = whole.shape._replace(frames=1)
        dimensions = whole.dimensions if whole.dimensions < 4 else fewest_dimensions(shape)
        super().__init__(shape, whole.dtype, dimensions, lambda: whole.appearance)
        self._whole, self._number = whole, number
        self.levels = whole.levels

    def slabs(self) -> Iterator[Slab]:
        # The hash covers every frame, so the others are decoded too.
        for frames, rows, samples in self._whole.slabs():
            if self._number in frames:
                yield Slab(range(1), rows, samples[None, frames.index(self._number)])

    def cut(self, cut: Cut) -> Samples:
        return self._whole.cut(cut._replace(frames=range(self._number, self._number + 1)))


class _Viewed(Picture):
    def __init__(self, whole: Picture, view: View) -> None:
        cut = view.of(whole.shape)
        shape = whole.shape._replace(height=len(cut.rows), width=len(cut.columns))
        super().__init__(
            shape, whole.dtype, whole.dimensions, lambda: _reduced(whole.appearance, cut.reduce)
        )
        self._samples = cache(lambda: np.ascontiguousarray(whole.cut(cut)))

    def samples(self) -> Samples:
        return self._samples()

    def slabs(self) -> Iterator[Slab]:
        return HeldPicture(ArrayImage(self._samples()), self._describe).slabs()


def _reduced(look: Appearance, reduce: int) -> Appearance:
    if look.resolution is None:
        return look
    across, down = look.resolution
    return replace(look, resolution=(across / 2**reduce, down / 2**reduce))


def viewed(pictures: list[Picture], view: View) -> list[Picture]:
    return pictures if view.is_whole else [_Viewed(picture, view) for picture in pictures]


def guess_appearance(channels: int) -> Appearance:
    alpha: Literal["straight"] | None = "straight" if channels in (2, 4) else None
    return Appearance("rgb" if channels in (3, 4) else "grey", alpha)


def select_page(pictures: list[Picture], page: int | None) -> list[Picture]:
    """`page` counts every frame of every image from 0. None selects them all."""
    if page is None:
        return pictures
    if isinstance(page, bool) or not isinstance(page, int | np.integer):
        raise OptionError(f"the page must be a whole number, not {page!r}")
    first = 0
    for picture in pictures:
        if first <= page < first + picture.shape.frames:
            return [_Frame(picture, int(page) - first)]
        first += picture.shape.frames
    raise OptionError(f"there is no page {page}: it has {first}, and the first is page 0")


def stacked_shape(pictures: list[Picture]) -> tuple[int, ...]:
    """The shape of one array that holds them all."""
    first, frames = pictures[0], sum(picture.shape.frames for picture in pictures)
    if any((f.shape[1:], f.dtype) != (first.shape[1:], first.dtype) for f in pictures):
        raise UnsupportedError(
            f"its images differ in shape or type, so no one array holds them; "
            f"ask for a page from 0 to {frames - 1}"
        )
    if len(pictures) > 1 or first.dimensions == 4:
        return (frames, *first.shape[1:])
    return first.shape[1 : 1 + first.dimensions]
