"""Saves images by way of a PNG or TIFF in memory, which holds their palette and metadata."""

import io
from dataclasses import fields
from typing import IO, Any

from PIL import ExifTags, Image, ImageSequence, TiffImagePlugin

from iwt.api.encoding import encode_file
from iwt.formats.tiff.exif import DESCRIPTIVE_TAGS
from iwt.images.options import Options
from iwt.pillow._errors import as_pillow_errors

_PNG_MODES = ("1", "L", "LA", "P", "RGB", "RGBA", "I;16")
_TIFF_MODES = (*_PNG_MODES, "PA", "I;16L", "I;16B", "I", "F", "CMYK", "LAB")
_OPTIONS = (*(field.name for field in fields(Options)), "threads", "verify")
_METADATA = ("icc_profile", "exif", "dpi", "transparency")


def save(
    image: Image.Image, file: IO[bytes], _name: str | bytes, every_frame: bool = False
) -> None:
    asked: dict[str, Any] = dict(image.encoderinfo)
    frames = _frames_of(image, *asked.get("append_images", ())) if every_frame else [image.copy()]
    for frame in frames:
        if frame.mode not in _TIFF_MODES:
            raise OSError(f"cannot write mode {frame.mode} as IWT")
        # Nothing else may reach the writers: an inherited "compression" could be lossy.
        known = frame.info | asked
        frame.info = {key: known[key] for key in _METADATA if known.get(key) is not None}
    as_png = len(frames) == 1 and frames[0].mode in _PNG_MODES
    source = _png(frames[0]) if as_png else _tiff(frames)
    coded = io.BytesIO()
    with as_pillow_errors():
        encode_file(source, coded, **{name: asked[name] for name in _OPTIONS if name in asked})
    file.write(coded.getvalue())


def _frames_of(*images: Image.Image) -> list[Image.Image]:
    frames = []
    for image in images:
        shown = image.tell()
        frames += ImageSequence.all_frames(image)
        image.seek(shown)
    return frames


def _png(frame: Image.Image) -> bytes:
    options: dict[str, Any] = {str(key): value for key, value in frame.info.items()}
    if frame.mode == "P" and any(frame.histogram()[len(frame.getpalette() or ()) // 3 :]):
        options["bits"] = 8  # or Pillow would cut the indices down to the palette's size
    file = io.BytesIO()
    frame.save(file, "PNG", compress_level=0, **options)
    return file.getvalue()


def _tiff(frames: list[Image.Image]) -> bytes:
    file = io.BytesIO()
    with TiffImagePlugin.AppendingTiffWriter(file) as writer:
        for number, frame in enumerate(frames):
            carried = [key for key in ("icc_profile", "dpi") if key in frame.info]
            options: dict[str, Any] = {key: frame.info[key] for key in carried}
            if number == 0 and frame.info.get("exif"):  # Pillow misplaces it on later pages
                options["exif"] = _descriptive(frame.info["exif"])
            if frame.has_transparency_data and frame.mode in ("1", "L", "P", "RGB"):
                frame = frame.convert("LA" if frame.mode in ("1", "L") else "RGBA")
            frame.save(writer, "TIFF", **options)
            writer.newFrame()
        return file.getvalue()


def _descriptive(given: Image.Exif | bytes) -> Image.Exif:
    """Without the tags that lay out another file's samples, which would override this one's."""
    exif = Image.Exif()
    exif.load(given if isinstance(given, bytes) else given.tobytes())
    for tag in set(exif) - {*DESCRIPTIVE_TAGS, ExifTags.IFD.Exif, ExifTags.IFD.GPSInfo}:
        del exif[tag]
    return exif
