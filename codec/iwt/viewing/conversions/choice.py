"""Decides between restoring a file and converting it."""

from contextlib import suppress

from iwt.errors import FileError, OptionError, UnsupportedError
from iwt.formats import gzip
from iwt.storage.names import FORMATS, decoded_name, format_named_by, suffix_of
from iwt.storage.sources import Source

_NETPBM_SUFFIXES = {
    **dict.fromkeys((b"P1", b"P4"), ".pbm"),
    **dict.fromkeys((b"P2", b"P5"), ".pgm"),
    **dict.fromkeys((b"P3", b"P6"), ".ppm"),
    **dict.fromkeys((b"Pf", b"PF"), ".pfm"),
    b"P7": ".pam",
}


def choose_format(
    source_format: str | None,
    archive_path: str | None,
    target_path: str | None,
    format: str | None,
    whole: bool,
) -> str | None:
    """The format to convert to, or None to restore, which only the `whole` file can be.

    An array has no `source_format`.
    """
    own = "pnm" if source_format == "netpbm" else source_format
    named = format_named_by(target_path) if target_path else None
    if own and format in (None, own) and _keeps_suffix(archive_path, target_path):
        named = None
    if format and named and format != named:
        raise OptionError(f"the output's suffix says {named}, but the format asked for is {format}")
    wanted = format or named or own or "npy"
    if wanted == own and whole:
        return None
    if whole and is_inner_format(own or "", wanted):
        return wanted
    if wanted == own and wanted not in FORMATS:
        cause = f"iwt cannot write a preview, region or single page as {own}"
        raise UnsupportedError(cause).needing("format")
    if wanted not in FORMATS:
        raise UnsupportedError(f"iwt cannot convert to {wanted}; it writes {', '.join(FORMATS)}")
    return wanted


def is_inner_format(source_format: str, format: str) -> bool:
    """Then converting is unzipping."""
    return source_format == ("netpbm" if format == "pnm" else format) + gzip.SUFFIX


def suffix_warnings(written: Source, path: str | None) -> tuple[str, ...]:
    """The samples decide which kind of Netpbm is written, whichever the name asks for."""
    suffix = suffix_of(path or "")
    if suffix not in _NETPBM_SUFFIXES.values():
        return ()
    fitting = _NETPBM_SUFFIXES.get(written.read(0, min(written.size, 2)), suffix)
    return () if fitting == suffix else (f"it is named {suffix} but holds a {fitting} image",)


def _keeps_suffix(archive_path: str | None, target_path: str | None) -> bool:
    if archive_path is None or target_path is None:
        return False
    with suppress(FileError):
        return suffix_of(decoded_name(archive_path)) == suffix_of(target_path)
    return False
