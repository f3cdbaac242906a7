"""The formats whose samples iwt codes, by the names that archives record."""

from collections.abc import Callable

from iwt.basics.limits import Limits
from iwt.formats import (
    bmp,
    dicom,
    dpx,
    fits,
    gzip,
    jpeg,
    mrc,
    netpbm,
    nifti,
    npy,
    opaque,
    png,
    tga,
    tiff,
)
from iwt.formats.appearance import Pages
from iwt.formats.base import HEAD_SIZE, Format
from iwt.storage.names import suffix_of
from iwt.storage.sources import Source

CODED: dict[str, Format] = {
    "dicom": dicom,  # first, because its preamble may be another format's header
    "png": png,
    "tiff": tiff,
    "jpeg": jpeg,
    "jpeg-ls": jpeg,
    "netpbm": netpbm,
    "bmp": bmp,
    "fits": fits,
    "npy": npy,
    "nifti": nifti,
    "dpx": dpx,
    "mrc": mrc,
    "tga": tga,
}
PAGED: dict[str, Callable[[Source, Limits], list[Pages]]] = {
    "tiff": tiff.list_pages,
    "fits": fits.list_pages,
}
"""Those whose pages may differ within a raster, or lie outside any."""
_DOUBTFUL = None, "tiff", "jpeg", "mrc", "tga"
"""Some camera raws start as TIFF does, JPEG-LS as JPEG does, and the others have no signature."""


def identify(source: Source, path: str = "") -> str | None:
    """The name of the file's format, told by its content. Only TGA may need its path too."""
    head = source.read(0, min(source.size, HEAD_SIZE))
    is_zipped = head.startswith(gzip.MAGIC) and not _identify(head)
    name = _identify(gzip.inner_head(source, HEAD_SIZE) if is_zipped else head)
    if name == "tga" and suffix_of(path.removesuffix(gzip.SUFFIX)) not in tga.SUFFIXES:
        name = name if not is_zipped and tga.is_beyond_doubt(source) else None
    return name + gzip.SUFFIX if name and is_zipped else name


def inner_name(name: str) -> str:
    """Of the format inside any envelope."""
    return name.removesuffix(gzip.SUFFIX)


def _identify(head: bytes) -> str | None:
    name = next((name for name, format in CODED.items() if format.matches(head)), None)
    return opaque.identify(head) or name if name in _DOUBTFUL else name
