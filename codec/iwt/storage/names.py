"""The names that outputs get when none is given, and the formats that names stand for."""

import hashlib
import os
import re
from collections.abc import Callable
from itertools import count

from iwt.errors import FileError, OptionError

SUFFIX = ".iwt"
CATALOGUE = ".iwt-catalogue"
"""The file that lists a tree, at its root."""
KIT, KIT_MARK = "iwt-kit", ".iwt-kit"
"""A folder is a kit if it has the first name, and holds a file with the second."""
DRAFT_SUFFIX = ".iwt-part"
"""Of the hidden file in which an output is written."""
ORIGINAL = "original"
"""In place of a format: the original itself, whatever the target's suffix says."""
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
    "nifti": (".nii",),
    "mrc": (".mrc", ".mrcs", ".ccp4"),
    "dpx": (".dpx",),
    "jpeg": (".jpg", ".jpeg", ".jpe", ".jfif"),
    "jpeg-2000": (".jp2", ".j2k"),
    "jpeg-xl": (".jxl",),
    "heif": (".heic", ".heif"),
    **{name: (f".{name}",) for name in ("avif", "exr", "gif", "ico", "qoi", "tga", "webp")},
}
_FORMAT_OF_SUFFIX = {suffix: name for name, known in _SUFFIXES.items() for suffix in known}
_STORED_SUFFIXES = {
    *(".arw", ".cr2", ".cr3", ".dng", ".nef", ".orf", ".pef", ".raf", ".rw2"),
    *(".lsm", ".ndpi", ".pcx", ".psd", ".svs", ".xcf"),
}
_UNSIGNED_SUFFIXES = {".dib", ".fit", ".pfm", ".tga"}
"""Sound files with these may lack a signature, or be of another kind altogether."""
_OLD_ASIDE = re.compile(r"(.*)\.iwt\.~([0-9]{1,9})~", re.I | re.S)
"""How 1.0.0 named an archive that it set aside."""
LONGEST_NAME = 255
_LONGEST_SUFFIX = 16
_PART = re.compile(re.escape(CATALOGUE) + r"\.[0-9a-f]{15,16}\.[0-9]+")


def is_archive_name(path: str | os.PathLike[str]) -> bool:
    """Whether a walk takes the file for an archive, which it does by the name alone."""
    name = os.fspath(path)
    return name.lower().endswith(SUFFIX) or bool(_OLD_ASIDE.fullmatch(name))


def is_part_name(name: str) -> bool:
    """Whether it is that of a part of a catalogue, which a run adds as it goes."""
    return bool(_PART.fullmatch(name))


def is_catalogue_name(name: str) -> bool:
    """Or that of a part, or of the copy that is kept of a damaged one."""
    if not name.startswith(CATALOGUE):
        return False
    return name == CATALOGUE or is_part_name(name) or unnumbered(name) == CATALOGUE


def substitute_name(original: str) -> str:
    """For an archive that cannot have the usual one. It leaves room to be set aside."""
    stem, suffix = _stem_and_suffix(original)
    mark = hashlib.sha256(os.fsencode(os.path.basename(original))).hexdigest()[:12]
    return _shortened(stem, f"~{mark}{suffix}{SUFFIX}", LONGEST_NAME - 16)


def aside_name(path: str, as_archive: bool, is_taken: Callable[[str], bool]) -> str:
    """A free name: `scan.tif.~1~`, or for an archive `scan.~1~.tif.iwt`."""
    original = path[: -len(SUFFIX)] if suffix_of(path) == SUFFIX else path
    for number in count(1):
        plain = _shortened(path, f".~{number}~")
        names = [plain]
        if as_archive:  # what it will be restored to must be free too
            names += (restored := _numbered(original, number)), restored + SUFFIX
        if not any(map(is_taken, names)):
            break
    return names[-1]


def unnumbered(path: str) -> str | None:
    """The name that an original had before its archive was set aside, if it was."""
    found = re.fullmatch(r"(.*)\.~[0-9]+~(\.[^./]*)?", path, re.S)
    return found[1] + (found[2] or "") if found else None


def _stem_and_suffix(path: str) -> tuple[str, str]:
    stem, suffix = os.path.splitext(path)
    return (stem, suffix) if len(suffix) <= _LONGEST_SUFFIX else (path, "")


def _numbered(path: str, number: int) -> str:
    stem, suffix = _stem_and_suffix(path)
    return _shortened(stem, f".~{number}~{suffix}{SUFFIX}")[: -len(SUFFIX)]


def _shortened(path: str, ending: str, longest: int = LONGEST_NAME) -> str:
    while len(os.fsencode(os.path.basename(path + ending))) > longest:
        path = path[:-1]
    return path + ending


def promises_image(path: str, is_empty: bool) -> bool:
    """Whether a file of this name must be damaged, if no format knows it."""
    path = _unzipped(path)
    if suffix_of(path) in _UNSIGNED_SUFFIXES:
        return is_empty
    return bool(format_named_by(path)) or suffix_of(path) in _STORED_SUFFIXES


def _unzipped(path: str) -> str:
    stem, suffix = os.path.splitext(path)
    return stem if suffix.lower() == ".gz" and format_named_by(stem) else path


def encoded_name(source: str | os.PathLike[str]) -> str:
    """`scan.tif` becomes `scan.tif.iwt`."""
    return os.fspath(source) + SUFFIX


def decoded_name(source: str | os.PathLike[str], format: str | None = None) -> str:
    """`scan.tif.iwt` becomes `scan.tif`, or `scan.png` if `format` is "png"."""
    check_format(format)
    path = os.fspath(source)
    if old := _OLD_ASIDE.fullmatch(path):
        path = _numbered(old[1], int(old[2])) + SUFFIX
    name = path[: -len(SUFFIX)]
    if not path.lower().endswith(SUFFIX) or os.path.basename(name) in ("", ".", ".."):
        cause = f"its name does not end in {SUFFIX}; give the output a name with -o"
        raise FileError(cause).about(path)
    if format is None:
        return name
    named = format_named_by(name := _unzipped(name))
    if format == named:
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
    return _FORMAT_OF_SUFFIX.get(suffix_of(path))
