"""The images of an archive, each with what its samples mean, however the archive keeps them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cache, partial
from math import prod
from typing import Any

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples, Slab, fewest_dimensions
from iwt.basics.shapes import Shape
from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import ImageRecord, Keeping, OriginalRecord
from iwt.errors import DamagedError, OptionError, UnsupportedError
from iwt.formats import registry
from iwt.formats.appearance import Appearance
from iwt.images.coding import decode_image, decode_slabs
from iwt.images.image import ArrayImage, Image
from iwt.originals.contents import Contents, take_apart
from iwt.originals.restore import restore, without_samples
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Source
from iwt.viewing.cuts import decode_cut
from iwt.viewing.shrinking import shrink
from iwt.viewing.views import Cut, View

_SLAB_BYTES = 1 << 23

Describer = Callable[[], Appearance]


class Picture(ABC):
    """An image and its appearance. Neither is read until it is asked for."""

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
        whole = np.empty(self.shape, self.dtype.newbyteorder("="))
        for frames, rows, samples in self.slabs():
            whole[frames.start : frames.stop, rows.start : rows.stop] = samples
        return whole

    def cut(self, cut: Cut) -> Samples:
        rows, columns = cut.finer(0, self.shape)
        part = self.samples()[tuple(slice(s.start, s.stop) for s in (cut.frames, rows, columns))]
        return shrink(part, cut.reduce, smooth=False)


class HeldPicture(Picture):
    """Samples that are at hand, in an array or in a file."""

    def __init__(self, image: Image, describe: Describer) -> None:
        super().__init__(image.shape, image.dtype, image.dimensions, describe)
        self._image = image

    def slabs(self) -> Iterator[Slab]:
        step = max(_SLAB_BYTES // max(prod(self.shape[2:]) * self.dtype.itemsize, 1), 1)
        for frame in range(self.shape.frames):
            for top in range(0, self.shape.height, step):
                frames, rows = range(frame, frame + 1), range(self.shape.height)[top : top + step]
                yield Slab(frames, rows, self._image.read(frames, rows))


class _CodedPicture(Picture):
    def __init__(
        self, archive: Archive, image: ImageRecord, pool: ThreadPool, describe: Describer
    ) -> None:
        super().__init__(image.shape, np.dtype(image.dtype), image.dimensions, describe)
        self._coded = archive, image, pool

    def slabs(self) -> Iterator[Slab]:
        return decode_slabs(*self._coded)

    def samples(self) -> Samples:
        return decode_image(*self._coded)

    def cut(self, cut: Cut) -> Samples:
        archive, image, pool = self._coded
        may_mix = (
            cut.reduce > 0 and image.method.transform is not None and image.shape.channels <= 2
        )
        return decode_cut(archive, image, cut, may_mix and self.appearance.model == "palette", pool)


class _Frame(Picture):
    def __init__(self, whole: Picture, number: int) -> None:
        shape = whole.shape._replace(frames=1)
        dimensions = whole.dimensions if whole.dimensions < 4 else fewest_dimensions(shape)
        super().__init__(shape, whole.dtype, dimensions, lambda: whole.appearance)
        self._whole = whole
        self._number = number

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
    return replace(
        look, resolution=(look.resolution[0] / 2**reduce, look.resolution[1] / 2**reduce)
    )


def viewed(pictures: list[Picture], view: View) -> list[Picture]:
    return pictures if view.is_whole else [_Viewed(picture, view) for picture in pictures]


@contextmanager
def open_pictures(archive: Archive, pool: ThreadPool) -> Iterator[list[Picture]]:
    """One for each image. They can be read until the block ends."""
    record, images, wrap = (d := archive.directory).original, d.images, d.wrap
    contents: Contents | None = None

    @cache
    def appearances() -> list[Appearance]:
        with archive.tolerating():
            if contents:
                return contents.appearances()
            if record:
                return _describe(archive, record)
        return [guess_appearance(picture.shape.channels) for picture in pictures]

    def appearance(number: int) -> Appearance:
        return appearances()[number]

    with ExitStack() as stack:
        pictures: list[Picture]
        if record and (record.keeping == Keeping.STORED or (wrap and not wrap.is_whole)):
            restore(archive, record, file := stack.enter_context(Scratch()), pool)
            contents = _take_apart_stored(file, record.format, archive.limits, stack)
            pictures = [
                HeldPicture(p, partial(appearance, n)) for n, p in enumerate(contents.images)
            ]
        else:
            pictures = [
                _CodedPicture(archive, image, pool, partial(appearance, number))
                for number, image in enumerate(images)
            ]
        yield pictures


def guess_appearance(channels: int) -> Appearance:
    return Appearance(
        "rgb" if channels in (3, 4) else "grey", "straight" if channels in (2, 4) else None
    )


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
    raise OptionError(f"there is no page {page}: it has {first}, counted from 0")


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


def _take_apart_stored(
    file: Source, format_name: str, limits: Limits, stack: ExitStack
) -> Contents:
    try:
        return stack.enter_context(take_apart(file, format_name, limits))
    except UnsupportedError as error:
        raise UnsupportedError(
            f"it holds a stored {format_name} file, which can be restored "
            f"but not read as samples ({error.cause})"
        ) from None


def _describe(archive: Archive, record: OriginalRecord) -> list[Appearance]:
    module = registry.CODED.get(registry.inner_name(record.format))
    if module is None:
        raise UnsupportedError(f"it needs a newer iwt, which can convert {record.format} files")
    with without_samples(archive, record) as file:
        appearances = module.describe(file, archive.limits)
    if len(appearances) != len(archive.directory.images):
        raise DamagedError("damaged: its images are not those that its source file describes")
    return appearances
