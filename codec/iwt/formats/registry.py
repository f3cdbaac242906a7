"""The formats whose samples iwt codes, by the names that archives record."""

from iwt.formats import bmp, dicom, fits, gzip, netpbm, npy, opaque, png, tiff
from iwt.formats.base import HEAD_SIZE, Format
from iwt.storage.sources import Source

CODED: dict[str, Format] = {
    "dicom": dicom,  # first, because its preamble may be another format's header
    "png": png,
    "tiff": tiff,
    "netpbm": netpbm,
    "bmp": bmp,
    "fits": fits,
    "npy": npy,
}


def identify(source: Source) -> str | None:
    """The name of the file's format, told by its content."""
    head = source.read(0, min(source.size, HEAD_SIZE))
    name = _identify(head)
    if name is None and head.startswith(gzip.MAGIC):
        inner = _identify(gzip.inner_head(source, HEAD_SIZE))
        return inner and inner + gzip.SUFFIX
    return name


def inner_name(name: str) -> str:
    """Of the format inside any envelope."""
    return name.removesuffix(gzip.SUFFIX)


def _identify(head: bytes) -> str | None:
    name = next((name for name, format in CODED.items() if format.matches(head)), None)
    if name in (None, "tiff"):  # some camera raws start as TIFF does
        return opaque.identify(head) or name
    return name
