"""Single pages of TIFF and FITS, beside others that iwt may code."""

import io
from collections.abc import Callable, Iterator
from itertools import groupby
from math import prod
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples, Slab, fewest_dimensions, in_byte_order
from iwt.errors import UnsupportedError
from iwt.formats.appearance import Pages
from iwt.formats.tiff.tags import JPEG
from iwt.storage.seekable import SeekableFile
from iwt.storage.sources import Source
from iwt.viewing.pictures import Picture
from iwt.viewing.readers.base import optional, reading, whole


class _Listed(Picture):
    def __init__(self, file: Callable[[], Source], pages: Pages, limits: Limits) -> None:
        shape = pages.shape
        super().__init__(shape, np.dtype(pages.dtype), fewest_dimensions(shape), lambda: pages.look)
        self._file, self._place, self._limits = file, pages.place, limits

    def _fitted(self, samples: NDArray[Any], *sizes: int) -> Samples:
        """With its first so many sides."""
        samples = in_byte_order(np.ascontiguousarray(samples), "=")
        samples = samples.view(samples.real.dtype) if samples.dtype.kind == "c" else samples
        return samples.reshape(*sizes, *self.shape[len(sizes) :]).astype(self.dtype, copy=False)

    def _whole(self, samples: NDArray[Any]) -> Slab:
        return Slab(range(self.shape.frames), range(self.shape.height), self._fitted(samples))

    def _check_memory(self) -> None:
        self._limits.check_memory(prod(self.shape) * self.dtype.itemsize)


class FitsUnit(_Listed):
    def slabs(self) -> Iterator[Slab]:
        fits = optional("astropy.io.fits", "fits", "tile-compressed FITS")
        self._check_memory()
        data = whole(self._file(), self._limits)
        with reading("fits"), fits.open(io.BytesIO(data), do_not_scale_image_data=True) as units:
            slab = self._whole(units[self._place].data)
        yield slab


class TiffPage(_Listed):
    def slabs(self) -> Iterator[Slab]:
        import tifffile

        if 0 in self.shape:
            raise UnsupportedError("that TIFF page has no pixels")
        file = self._file()
        with reading("tiff"):
            tiff = tifffile.TiffFile(cast(Any, SeekableFile(file)))
            tiff.filehandle.seek(self._place)
            page = tifffile.TiffPage(tiff, index=0)
        if page.is_tiled and page.shaped[:2] == (1, 1) and not self._is_misread(page):
            yield from self._rows_of_tiles(page)
            return
        self._check_memory()
        with reading("tiff"):
            frames = self._decoded(page, file)
        if len(frames) != self.shape.frames:
            raise UnsupportedError("its TIFF pages cannot be read one by one")
        yield self._whole(frames)

    def _is_misread(self, page: Any) -> bool:
        """tifffile takes any three channels of JPEG but RGB for YCbCr."""
        return page.compression == JPEG and self.appearance.model == "lab"

    def _decoded(self, page: Any, file: Source) -> NDArray[Any]:
        try:
            if self._is_misread(page):
                raise NotImplementedError("Lab in JPEG")
            planes: NDArray[Any] = page.asarray(squeeze=False, maxworkers=1)
            return np.moveaxis(planes, 0, -1)
        except (ValueError, RuntimeError):  # libtiff knows more of the rare kinds
            from PIL import Image

            if self.dtype != np.uint8 or self.appearance.maxima not in (None, (1,)):
                raise
            with Image.open(cast(Any, SeekableFile(file)), formats=["TIFF"]) as image:
                while cast(Any, image).tag_v2.offset != self._place:
                    image.seek(image.tell() + 1)
                is_ycbcr = self.appearance.model == "ycbcr"
                samples = np.asarray(image.convert("YCbCr") if is_ycbcr else image)
            return (~samples if self.appearance.inverted else samples)[None]

    def _rows_of_tiles(self, page: Any) -> Iterator[Slab]:
        """A slide's largest page does not fit in memory."""
        _, height, width, channels = self.shape
        tile_height = page.tilelength
        self._limits.check_memory(tile_height * width * channels * self.dtype.itemsize)
        rows = groupby(page.segments(maxworkers=1, buffersize=1 << 22), lambda tile: tile[1][2])
        for top in range(0, height, tile_height):
            with reading("tiff"):
                shape = min(tile_height, height - top), width, page.shaped[4]
                band = np.full(shape, page.nodata, page.dtype)
                for tile, (_, _, _, left, _), _ in next(rows)[1]:
                    if tile is not None:
                        part = tile[0, : len(band), : width - left]
                        band[: len(part), left : left + part.shape[1]] = part
                samples = self._fitted(band, 1, len(band))
            yield Slab(range(1), range(top, top + len(band)), samples)
