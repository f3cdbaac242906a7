"""Writes uncompressed TIFF, a page for each frame. tifffile lays it out, and slabs fill it in."""

import re
import struct
from math import prod
from typing import Any, cast

import numpy as np
import tifffile

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples, in_byte_order
from iwt.storage.seekable import SeekableFile
from iwt.storage.sources import Sink
from iwt.viewing.conversions import exif
from iwt.viewing.conversions.adapting import BYTE_TO_WORD, DEPTH_OF_MAXIMA, Adapter
from iwt.viewing.conversions.losses import left_behind, not_carried
from iwt.viewing.pictures import Picture

CLASSIC_SIZE = (1 << 32) - (1 << 25)
"""A file that may be larger is BigTIFF."""

_STRIP_SIZE = 1 << 18
_TAGS_SIZE = 1 << 12
_WIDTH, _BITS, _MAX_SAMPLE_VALUE, _XMP = 256, 258, 281, 700
_BYTE, _SHORT = 1, 3
_RATIONALS = {5: "<u4", 10: "<i4"}
_PHOTOMETRIC = {"rgb": "rgb", "cmyk": "separated", "lab": "cielab", "palette": "palette"}
_ALPHA = {None: [], "straight": ["unassalpha"], "premultiplied": ["assocalpha"]}
# Tags of EXIF's first directory that stay true however the samples are laid out.
_DESCRIPTIVE = {269, 270, 271, 272, 274, 285, 305, 306, 315, 316, 318, 319, 33432}
_DESCRIPTION = 270
# ImageJ, OME and tifffile state sizes and page counts there, which readers trust over the tags.
_STRUCTURAL = re.compile(rb'ImageJ=|\{"shape":|shape=|.*<OME[ >]', re.DOTALL)
_RESOLUTION = {282, 283, 296}


class _Pages:
    """The pages that one picture becomes."""

    def __init__(self, picture: Picture) -> None:
        self.image = image = Adapter(picture, "TIFF")
        palette = image.look.palette
        is_opaque = palette is not None and palette.shape[1] != 4 and image.shape.channels <= 1
        if not (is_opaque and image.is_unsigned_16):
            image.expand_palette()
        image.expand_transparency()
        self._bits: int | None = None
        if image.look.maxima and image.is_unsigned_16 and image.look.model != "palette":
            self._fit_range()
        elif image.look.maxima and image.look.model != "palette":
            image.warnings.append(not_carried("largest sample value"))
        if image.look.model == "other":
            image.warnings.append(not_carried("the colour model"))
        _, height, width, channels = image.shape
        self._shape = (height, -(-width * self._bits // 8) if self._bits else width, channels)
        self._stride = prod(self._shape[1:]) * image.dtype.itemsize
        self._exif = self._read_exif()
        self._offsets: list[int] = []

    @property
    def size_bound(self) -> int:
        look = self.image.look
        metadata = sum(len(each or b"") for each in (look.icc, look.xmp, look.exif))
        colours = 6 << (8 * self.image.dtype.itemsize) if look.model == "palette" else 0
        page = self._shape[0] * self._stride + 2 * metadata + colours + _TAGS_SIZE
        return self.image.shape.frames * page

    def lay_out(self, writer: tifffile.TiffWriter, big: bool) -> None:
        look, channels = self.image.look, self.image.shape.channels
        grey = "miniswhite" if look.inverted else "minisblack"
        extra = ["unspecified"] * self.image.spare_channels
        extra[look.before_alpha : look.before_alpha] = _ALPHA[look.alpha]
        resolution = look.resolution or look.aspect
        if resolution and not all(1e-6 < each < 1e9 for each in resolution):
            self.image.warnings.append(not_carried("resolution"))
            resolution = None
        options: dict[str, Any] = {
            "shape": self._shape if channels > 1 else self._shape[:2],
            "dtype": self.image.dtype.newbyteorder("<"),
            "photometric": _PHOTOMETRIC.get(look.model, grey),
            "planarconfig": "contig" if channels > 1 else None,
            "extrasamples": extra or None,
            "rowsperstrip": max(_STRIP_SIZE // self._stride, 1),
            "colormap": self._colour_map(),
            "iccprofile": look.icc,
            "resolution": resolution,
            "resolutionunit": "inch" if resolution and look.resolution else "none",
            "extratags": self._extra_tags(big),
        }
        for _ in range(self.image.shape.frames):
            place = writer.write(**options, software=False, metadata=None, returnoffset=True)
            assert place
            self._offsets.append(place[0])

    def patch(self, page: Any, out: Sink, big: bool) -> None:
        """Set what tifffile will not: packed samples in an empty page, and EXIF's pointers."""
        if self._bits:
            out.write(page.tags[_WIDTH].valueoffset, struct.pack("<I", self.image.shape.width))
            out.write(page.tags[_BITS].valueoffset, struct.pack("<H", self._bits))
        pointer = exif.pointer_layout(big)
        for code, directory in self._exif.items():
            if isinstance(directory, dict):
                entry = page.tags[_stand_in(code)].offset
                offset = exif.append_directory(directory, out, big)
                out.write(entry, struct.pack("<H", code))
                out.write(entry + 4 + pointer.size, pointer.pack(offset))

    def fill(self, out: Sink) -> None:
        for frames, rows, samples in self.image.slabs():
            for frame, part in zip(frames, samples, strict=True):
                out.write(self._offsets[frame] + rows.start * self._stride, self._pack(part))

    def _pack(self, rows: Samples) -> bytes:
        if not self._bits:
            return in_byte_order(rows, "<").tobytes()
        bits = np.unpackbits(rows, axis=-1)[..., -self._bits :]
        return np.packbits(bits.reshape(len(rows), -1), axis=-1).tobytes()

    def _fit_range(self) -> None:
        image = self.image
        if image.maxima in DEPTH_OF_MAXIMA and image.dtype == np.uint8:
            image.check_range()
            self._bits = DEPTH_OF_MAXIMA[image.maxima]
        elif len(set(image.maxima)) > 1:
            image.scale_to_type()
        elif image.maxima[0] < np.iinfo(image.dtype).max:
            image.warnings.append(
                f"full intensity is {image.maxima[0]}, stated in MaxSampleValue, "
                "which many viewers ignore"
            )

    def _colour_map(self) -> Samples | None:
        palette = self.image.look.palette
        if palette is None:
            return None
        colours = np.zeros((3, 1 << 8 * self.image.dtype.itemsize), np.uint16)
        used = palette[: colours.shape[1]].T.astype(np.uint16)
        colours[:, : used.shape[1]] = used * BYTE_TO_WORD if palette.dtype == np.uint8 else used
        return colours

    def _read_exif(self) -> exif.Directory:
        look, warnings = self.image.look, self.image.warnings
        if not look.exif:
            return {}
        try:
            found, has_thumbnail = exif.read_exif(look.exif)
        except ValueError:
            warnings.append(not_carried("EXIF, which is malformed"))
            return {}
        description = found.get(_DESCRIPTION)
        if isinstance(description, exif.Field) and _STRUCTURAL.match(description.data):
            del found[_DESCRIPTION]
            warnings.append(not_carried("the description of the source's pages"))
        carried = _DESCRIPTIVE | {exif.EXIF, exif.GPS}
        stated = _RESOLUTION if look.resolution or look.aspect else set()
        if lost := sorted(found.keys() - carried - stated):
            warnings.append(not_carried(f"EXIF tags {', '.join(map(str, lost))}"))
        if has_thumbnail:
            warnings.append(not_carried("EXIF thumbnail"))
        inner = found.get(exif.EXIF)
        if isinstance(inner, dict) and exif.MAKER_NOTE in inner:
            warnings.append("the EXIF maker note has moved, which breaks any offsets in it")
        return {code: field for code, field in found.items() if code in carried}

    def _extra_tags(self, big: bool) -> list[tuple[Any, ...]]:
        look = self.image.look
        tags: list[tuple[Any, ...]] = [
            (_stand_in(code), exif.pointer_type(big), 1, 0, False)
            if isinstance(field, dict)
            else (code, field.type, field.values, _tag_value(field), False)
            for code, field in self._exif.items()
        ]
        if look.xmp:
            tags.append((_XMP, _BYTE, len(look.xmp), look.xmp, False))
        if look.maxima and self.image.is_unsigned_16:
            tags.append((_MAX_SAMPLE_VALUE, _SHORT, len(look.maxima), look.maxima, False))
        return tags


def _tag_value(field: exif.Field) -> Any:
    """Given as bytes, rationals are counted twice by tifffile."""
    dtype = _RATIONALS.get(field.type)
    return np.frombuffer(field.data, dtype).tolist() if dtype else field.data


def _stand_in(code: int) -> int:
    """tifffile drops pointer tags, so one that sorts to the same place is written and renamed."""
    return code - 1


def write(pictures: list[Picture], out: Sink, limits: Limits) -> list[str]:
    groups = [_Pages(picture) for picture in pictures]
    big = sum(group.size_bound for group in groups) > CLASSIC_SIZE
    with tifffile.TiffWriter(cast(Any, SeekableFile(out)), bigtiff=big, byteorder="<") as writer:
        for group in groups:
            group.lay_out(writer, big)
    owners = [group for group in groups for _ in range(group.image.shape.frames)]
    with tifffile.TiffFile(cast(Any, SeekableFile(out))) as written:
        for group, page in zip(owners, written.pages, strict=True):
            group.patch(page, out, big)
    warnings = []
    for group in groups:
        group.fill(out)
        warnings += group.image.warnings + left_behind(group.image.look)
    return warnings
