"""Small previews of .iwt files, from as few of their levels as a smooth picture needs."""

import io
from contextlib import suppress

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image

from iwt.api.decision import Flags
from iwt.api.info import describe_archive
from iwt.api.obstacles import before_other_file
from iwt.api.outputs import Folders, own_path, plan_output
from iwt.api.results import FileResult, noted
from iwt.basics.arguments import check_integer
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.thread_pool import Progress, ThreadPool
from iwt.container.reader import Archive
from iwt.errors import OptionError, UnsupportedError
from iwt.storage.names import format_named_by, thumbnail_name
from iwt.storage.opening import Readable, open_beside, open_source
from iwt.storage.paths import path_of
from iwt.storage.targets import Notes, Writable
from iwt.viewing.conversions.exif import Field, read_exif
from iwt.viewing.meaning import as_meant
from iwt.viewing.opening import open_pictures
from iwt.viewing.pictures import (
    Picture,
    select_page,
    viewed,
)
from iwt.viewing.rendering import render
from iwt.viewing.views import View

Size = tuple[int, int]
"""Width and height."""

_LOW_PASS_MARGIN, _SUBSAMPLED_MARGIN = 2, 8
"""A level is decoded that is at least this many times as wide as the thumbnail."""
_SUBSAMPLED_PIXELS = 1 << 20
"""Subsampling aliases, so it is not worth going below what decodes in a moment."""
_FEW_TONES = 32
_JPEG_SIDE, _JPEG_QUALITY = 65500, 90


def thumbnail(
    source: Readable,
    size: int | Size,
    *,
    page: int = 0,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> NDArray[np.uint8]:
    """A smooth 8-bit preview that fits `size`, a side or (width, height), and is never enlarged.

    It is (H, W) for grey, or (H, W, C) for grey and alpha, RGB or RGBA.

    >>> from iwt import encode
    >>> thumbnail(encode(np.zeros((40, 60), np.uint16)), 30).shape
    (20, 30)
    """
    bounds = _bounds(size)
    with open_source(source) as opened:
        return _preview(Archive(opened.source, limits), bounds, page, ThreadPool(threads))


def thumbnail_file(
    source: Readable,
    target: Writable | None = None,
    *,
    size: int | Size,
    page: int = 0,
    overwrite: bool = False,
    make_folders: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
    mirrored: int = 0,
) -> FileResult:
    """Write `thumbnail` as PNG, or as JPEG if the suffix says so; by default to NAME.thumb.png.

    `resume` gives a different file in the target's place a numbered name.
    """
    bounds, pool = _bounds(size), ThreadPool(threads, progress)
    format = format_named_by(path_of(target) or "") if target is not None else None
    if format not in (None, "png", "jpeg"):
        raise OptionError(f"a thumbnail is png or jpeg, but the output's suffix says {format}")
    with open_beside(source, target) as opened:
        archive = Archive(opened.source, limits)
        target = thumbnail_name(own_path(opened)) if target is None else target
        status, notes = archive.directory.status, Notes()
        output = plan_output(target, opened, Flags(overwrite, resume), before_other_file)
        folders = Folders(mirrored) if make_folders else None
        with output.open(status and status.dated_now(), notes, folders) as out:
            out.write(0, _packed(_preview(archive, bounds, page, pool), format))
        result = FileResult(
            describe_archive(archive),
            path_of(target),
            out.size,
            verified=False,
            converted_to=format or "png",
        )
        return noted(result, notes)


def _bounds(size: int | Size) -> Size:
    sides = size if isinstance(size, tuple | list) else (size, size)
    if len(sides) != 2:
        raise OptionError(f"a size is a side or (width, height), not {size!r}")
    for side in sides:
        check_integer("a thumbnail's side", side, 1, 1 << 31)
    return int(sides[0]), int(sides[1])


def _fitted(size: Size, bounds: Size) -> Size:
    scale = min(bounds[0] / size[0], bounds[1] / size[1], 1)
    return max(round(size[0] * scale), 1), max(round(size[1] * scale), 1)


def _preview(archive: Archive, bounds: Size, page: int, pool: ThreadPool) -> NDArray[np.uint8]:
    check_integer("the page", page, 0, 1 << 62)
    archive.check_size()
    pool.expect(archive.directory.work)
    with open_pictures(archive, pool) as pictures:
        picture = as_meant(select_page(pictures, page)[0])
        if 0 in picture.shape:
            raise UnsupportedError("an empty image has no thumbnail")
        (_, height, width, _), orientation = picture.shape, _orientation(picture)
        across, down = picture.appearance.aspect or (1, 1)
        shown = (
            round(width * min(down / across, 1)) or 1,
            round(height * min(across / down, 1)) or 1,
        )
        size = _fitted(shown, bounds[::-1] if orientation > 4 else bounds)
        level = _level(picture, size)
        # A region leaves the other frames undecoded. Without one, little is held in memory.
        region = (
            (0, 0, width, height)
            if picture.levels and sum(p.shape.frames for p in pictures) > len(pictures)
            else None
        )
        (small,) = viewed([picture], View(level, region))
        if level and _has_few_tones(small):
            level, (small,) = 0, viewed([picture], View(region=region))
        return _upright(render(small, size, (width / 2**level, height / 2**level)), orientation)


def _orientation(picture: Picture) -> int:
    """As EXIF numbers them."""
    with suppress(ValueError):
        field = read_exif(picture.appearance.exif or b"")[0].get(ExifTags.Base.Orientation)
        if isinstance(field, Field) and 0 < (value := int.from_bytes(field.data, "little")) < 9:
            return value
    return 1


def _upright(pixels: NDArray[np.uint8], orientation: int) -> NDArray[np.uint8]:
    pixels = pixels.swapaxes(0, 1) if orientation > 4 else pixels
    return np.ascontiguousarray(np.flip(pixels, ((), (1,), (0, 1), (0,))[(orientation - 1) % 4]))


def _level(picture: Picture, size: Size) -> int:
    """How many halvings the stream may do before the filter takes over."""
    look, (_, height, width, _) = picture.appearance, picture.shape
    are_labels = look.model == "palette" or look.transparent is not None
    if not picture.levels or are_labels or picture.dtype.kind in "bf" or picture.dtype.itemsize > 2:
        return 0
    room = min(width // size[0], height // size[1])
    if picture.levels == "low-pass":
        room //= _LOW_PASS_MARGIN
    else:
        room = min(room // _SUBSAMPLED_MARGIN, int((width * height / _SUBSAMPLED_PIXELS) ** 0.5))
    return max(room.bit_length() - 1, 0)


def _has_few_tones(picture: Picture) -> bool:
    """Line art and halftones. Their coarse levels have no greys to stand for fine patterns."""
    samples = picture.samples()
    counts = np.bincount(samples.view(f"u{samples.itemsize}").ravel())
    return int(np.count_nonzero(counts)) < _FEW_TONES


def _packed(pixels: NDArray[np.uint8], format: str | None) -> bytes:
    image, out = Image.fromarray(pixels), io.BytesIO()
    if format != "jpeg":
        image.save(out, "PNG")
        return out.getvalue()
    if max(image.size) > _JPEG_SIDE:
        raise UnsupportedError(f"JPEG holds at most {_JPEG_SIDE} pixels a side; use png")
    opaque = Image.new(image.mode.removesuffix("A"), image.size, "white")
    opaque.paste(image, mask=image.getchannel("A") if image.has_transparency_data else None)
    opaque.save(out, "JPEG", quality=_JPEG_QUALITY)
    return out.getvalue()
