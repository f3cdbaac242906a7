"""The pictures of an archive, however it keeps them: coded, in the original, or for a library."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial

from iwt.basics.thread_pool import ThreadPool
from iwt.container.reader import Archive
from iwt.container.records import Keeping, OriginalRecord
from iwt.errors import DamagedError, NoImageError, UnsupportedError
from iwt.formats import containers, gzip, registry, tga
from iwt.formats.appearance import Appearance, Pages
from iwt.originals.contents import take_apart
from iwt.originals.keep import UNKNOWN_FORMAT
from iwt.originals.remainders import remainder_parts
from iwt.originals.stages import unzip
from iwt.restoring.restore import restore, without_samples
from iwt.storage.scratch import Scratch
from iwt.storage.sources import MemorySource, Source
from iwt.viewing import readers
from iwt.viewing.pictures import (
    CodedPicture,
    Cursor,
    FrameRange,
    HeldPicture,
    Picture,
    guess_appearance,
)


@contextmanager
def open_pictures(archive: Archive, pool: ThreadPool) -> Iterator[list[Picture]]:
    """In the order of the original's pages. They can be read until the block ends."""
    if not (record := archive.directory.original):
        yield _coded(archive, pool, lambda: [])
        return
    with ExitStack() as stack:
        original = Original(archive, record, pool, stack)
        yield original.pictures()
        for cursor in original.cursors.values():
            cursor.finish()


def _coded(
    archive: Archive, pool: ThreadPool, describe: Callable[[], list[Appearance]]
) -> list[Picture]:
    """Where `describe` gives nothing, appearances are guessed."""
    images, looks = archive.directory.images, cache(describe)

    def look(number: int) -> Appearance:
        return looks()[number] if looks() else guess_appearance(images[number].shape.channels)

    return [CodedPicture(archive, image, pool, partial(look, n)) for n, image in enumerate(images)]


class Original:
    def __init__(
        self, archive: Archive, record: OriginalRecord, pool: ThreadPool, stack: ExitStack
    ) -> None:
        self.cursors: dict[int, Cursor] = {}
        self.file = cache(self._restore)
        """Unzipped. It is restored only if it is needed."""
        self._archive, self._record, self._pool, self._stack = archive, record, pool, stack
        self._format, self._limits = record.format, archive.limits
        wrap = archive.directory.wrap
        self._is_coded = bool(archive.directory.images) and (not wrap or wrap.is_whole)

    @property
    def _name(self) -> str:
        return registry.inner_name(self._format)

    def _identify(self) -> str:
        """An earlier iwt may not have known it. Its start tells whether it is worth restoring."""
        start = MemorySource(next(remainder_parts(self._archive, self._record), b""))
        name = registry.identify(start, tga.SUFFIXES[0])
        if name and name.startswith("tga"):
            name = registry.identify(self._restore())
        if not name or self._record.keeping != Keeping.STORED:
            raise NoImageError("it holds a file that is not an image")
        return name

    def pictures(self) -> list[Picture]:
        is_searched = self._format == UNKNOWN_FORMAT and self._archive.directory.nest
        if is_searched or self._format in containers.NAMES:
            raise NoImageError("it holds a file that is not an image")
        if self._format == UNKNOWN_FORMAT:
            self._format = self._identify()
        if self._name in registry.PAGED:
            return self._pages()
        if self._is_coded:
            return _coded(self._archive, self._pool, self._describe)
        try:
            return self._held()
        except NoImageError:
            raise
        except UnsupportedError as error:
            return readers.pictures_of(self._name, self.file(), self._limits, error.cause)

    def _restore(self) -> Source:
        file = self._stack.enter_context(Scratch())
        restore(self._archive, self._record, file, self._pool)
        if not self._format.endswith(gzip.SUFFIX):
            return file
        unzipped = self._stack.enter_context(Scratch())
        unzip(file, unzipped, self._limits)
        return unzipped

    def _held(self) -> list[Picture]:
        contents = self._stack.enter_context(take_apart(self.file(), self._name, self._limits))
        looks = cache(contents.appearances)
        return [
            HeldPicture(image, partial(lambda n: looks()[n], n))
            for n, image in enumerate(contents.images)
        ]

    def _describe(self) -> list[Appearance]:
        if self._name not in registry.CODED:
            raise UnsupportedError(f"it needs a newer iwt, which can convert {self._name} files")
        with self._archive.tolerating(), without_samples(self._archive, self._record) as file:
            looks = registry.CODED[self._name].describe(file, self._limits)
            if len(looks) != len(self._archive.directory.images):
                raise DamagedError("damaged: its images do not match the original's headers")
            return looks
        return []

    def _pages(self) -> list[Picture]:
        listed = self._list_pages()
        if listed is None:
            return _coded(self._archive, self._pool, lambda: [])
        if not listed:
            raise NoImageError("it holds no image")
        wholes = self._rasters(listed)
        return [
            self._frames_of(wholes[pages.raster], pages)
            if wholes and pages.raster is not None
            else readers.page_of(self._name, self.file, pages, self._limits)
            for pages in listed
        ]

    def _list_pages(self) -> list[Pages] | None:
        """None if damage that is tolerated hides them."""
        list_pages = registry.PAGED[self._name]
        if self._record.keeping == Keeping.STORED:
            return list_pages(self.file(), self._limits)
        with self._archive.tolerating(), without_samples(self._archive, self._record) as file:
            return list_pages(file, self._limits)
        if not self._archive.directory.images:
            raise DamagedError(self._archive.damage[-1])
        return None

    def _rasters(self, listed: list[Pages]) -> list[Picture]:
        """1.0.0 saw fewer frames and pages in some files. Those are read afresh."""
        wanted = {
            pages.raster: pages.shape._replace(frames=pages.first_frame + pages.shape.frames)
            for pages in listed
            if pages.raster is not None
        }
        shapes = [image.shape for image in self._archive.directory.images]
        if self._is_coded and shapes == list(wanted.values()):
            looks = {pages.raster: pages.look for pages in listed if pages.raster is not None}
            return _coded(self._archive, self._pool, lambda: list(looks.values()))
        with suppress(UnsupportedError):
            return self._held() if wanted else []
        return []

    def _frames_of(self, whole: Picture, pages: Pages) -> Picture:
        if pages.shape == whole.shape or pages.raster is None:
            return whole
        cursor = self.cursors.setdefault(pages.raster, Cursor(whole))
        frames = range(pages.first_frame, pages.first_frame + pages.shape.frames)
        return FrameRange(cursor, frames, pages.look)
