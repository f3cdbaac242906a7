"""Pictures that iwt does not decode itself. Their original is restored and given to a library."""

from collections.abc import Callable

from iwt.basics.limits import Limits
from iwt.errors import UnsupportedError
from iwt.formats.appearance import Pages
from iwt.storage.sources import Source
from iwt.viewing.pictures import Picture
from iwt.viewing.readers import by_pillow, codecs, dicom, pages, sgi
from iwt.viewing.readers.base import Reader

_READERS: dict[str, Reader] = {
    **dict.fromkeys(codecs.DECODERS, codecs.read),
    **dict.fromkeys(by_pillow.FORMATS, by_pillow.read),
    **dict.fromkeys(codecs.RAW_FORMATS, codecs.read_raw),
    "heif": codecs.read_heif,
    "exr": codecs.read_exr,
    "jpeg": by_pillow.read_jpeg,
    "netpbm": codecs.read_plain_netpbm,
    "dicom": dicom.read,
    "sgi": sgi.read,
}


def pictures_of(name: str, file: Source, limits: Limits, reason: str) -> list[Picture]:
    if name not in _READERS:
        raise UnsupportedError(
            f"it holds a stored {name} file, which can be restored "
            f"but not read as samples ({reason})"
        )
    return _READERS[name](name, file, limits)


def page_of(name: str, file: Callable[[], Source], listed: Pages, limits: Limits) -> Picture:
    kind = pages.TiffPage if name == "tiff" else pages.FitsUnit
    return kind(file, listed, limits)
