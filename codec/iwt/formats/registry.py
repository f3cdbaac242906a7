"""The formats whose samples iwt codes, by the names that archives record."""

from iwt.formats import bmp, dicom, fits, netpbm, npy, opaque, png, tiff
from iwt.formats.base import HEAD_SIZE, CompressedFormat, Format
from iwt.storage.sources import Source

COMPRESSED: dict[str, CompressedFormat] = {"png": png, "tiff": tiff}
CODED: dict[str, Format] = {
    "dicom": dicom,  # first, because its preamble may be another format's header
    **COMPRESSED,
    "netpbm": netpbm,
    "bmp": bmp,
    "fits": fits,
    "npy": npy,
}


def identify(source: Source) -> str | None:
    """The name of the file's format, told by its content."""
    head = source.read(0, min(source.size, HEAD_SIZE))
    name = next((name for name, format in CODED.items() if format.matches(head)), None)
    if name in (None, "tiff"):  # some camera raws start as TIFF does
        return opaque.identify(head) or name
    return name
