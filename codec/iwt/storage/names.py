"""The names that outputs get when none is given, and the formats that names stand for."""

import os

from iwt.errors import FileError, OptionError

SUFFIX = ".iwt"
FORMATS = ("png", "tiff", "pnm", "npy")
"""What iwt can convert to."""

_SUFFIXES = {
    "png": (".png", ".apng"),
    "tiff": (".tif", ".tiff", ".btf", ".tf8"),
    "pnm": (".pnm", ".pbm", ".pgm", ".ppm", ".pam", ".pfm"),
    "npy": (".npy",),
    "bmp": (".bmp", ".dib"),
    "dicom": (".dcm", ".dicom"),
    "fits": (".fits", ".fit", ".fts"),
    "jpeg": (".jpg", ".jpeg", ".jpe", ".jfif"),
    "jpeg 2000": (".jp2", ".j2k"),
    "heif": (".heic", ".heif"),
    **{name: (f".{name}",) for name in ("avif", "exr", "gif", "ico", "jxl", "qoi", "tga", "webp")},
}


def encoded_name(source: str | os.PathLike[str]) -> str:
    """`scan.tif` becomes `scan.tif.iwt`."""
    return os.fspath(source) + SUFFIX


def decoded_name(source: str | os.PathLike[str], format: str | None = None) -> str:
    """`scan.tif.iwt` becomes `scan.tif`, or `scan.png` if `format` is "png"."""
    check_format(format)
    path = os.fspath(source)
    name = path[: -len(SUFFIX)]
    if not path.lower().endswith(SUFFIX) or os.path.basename(name) in ("", ".", ".."):
        error = FileError(f"its name is not NAME{SUFFIX}, so the output needs a name of its own")
        error.filename = path
        raise error
    named = format_named_by(name)
    if format is None or format == named:
        return name
    return (os.path.splitext(name)[0] if named else name) + _SUFFIXES[format][0]


def thumbnail_name(source: str | os.PathLike[str]) -> str:
    """`scan.tif.iwt` becomes `scan.tif.thumb.png`."""
    return decoded_name(source) + ".thumb.png"


def check_format(format: str | None) -> None:
    if format is not None and format not in FORMATS:
        raise OptionError(f"the format must be one of {', '.join(FORMATS)}, not {format!r}")


def suffix_of(path: str) -> str:
    return os.path.splitext(path)[1].lower()


def format_named_by(path: str) -> str | None:
    """The image format that the suffix stands for, whether or not iwt can write it."""
    return next((name for name, known in _SUFFIXES.items() if suffix_of(path) in known), None)
