"""Writes Netpbm: the plainest of PBM, PGM, PPM, PAM and PFM that serves, one image a page."""

from collections.abc import Iterator

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples, in_byte_order
from iwt.storage.sources import Sink
from iwt.viewing.conversions.adapting import Adapter
from iwt.viewing.conversions.losses import METADATA, left_behind, refusal
from iwt.viewing.pictures import Picture

_TUPLE_TYPES = {"grey": "GRAYSCALE", "rgb": "RGB", "cmyk": "CMYK"}


def write(pictures: list[Picture], out: Sink, limits: Limits) -> list[str]:
    warnings = []
    for picture in pictures:
        image = Adapter(picture, "Netpbm")
        image.expand_palette()
        image.expand_transparency()
        if image.look.model not in _TUPLE_TYPES:
            raise refusal("Netpbm", f"the colour model {image.look.model!r}", "tiff")
        if image.look.alpha == "premultiplied":
            raise refusal("Netpbm", "premultiplied alpha", "tiff")
        if image.is_unsigned_16:
            _write_integers(image, out)
        else:
            _write_floats(image, out)
        warnings += image.warnings + left_behind(image.look, *METADATA)
    return warnings


def _write_integers(image: Adapter, out: Sink) -> None:
    is_bitmap = image.look.inverted and image.maxima == (1,)
    if not is_bitmap:
        image.make_zero_black()
    if len(set(image.maxima)) > 1:
        image.scale_to_type()
    image.check_range()
    size, maxval = f"{image.shape.width} {image.shape.height}", image.maxima[0]
    if is_bitmap:
        header = f"P4\n{size}\n"
    elif magic := _pick_by_channels(image, "P5", "P6"):
        header = f"{magic}\n{size}\n{maxval}\n"
    else:
        header = _pam_header(image)
    dtype = ">u2" if maxval > 0xFF else "u1"
    for _, part in _frame_parts(image, header, out):
        packed = np.packbits(part[..., 0], axis=-1) if is_bitmap else part.astype(dtype)
        out.write(out.size, packed.tobytes())


def _write_floats(image: Adapter, out: Sink) -> None:
    magic = _pick_by_channels(image, "Pf", "PF")
    if image.dtype != np.float32 or not magic or image.look.inverted:
        raise refusal("Netpbm", f"these {image.dtype} samples", "tiff or npy")
    _, height, width, channels = image.shape
    stride = width * channels * image.dtype.itemsize
    for rows, part in _frame_parts(image, f"{magic}\n{width} {height}\n-1.0\n", out):
        if rows.start == 0:
            end = out.size + height * stride
        # PFM has its last row first.
        out.write(end - rows.stop * stride, in_byte_order(part[::-1], "<").tobytes())


def _frame_parts(image: Adapter, header: str, out: Sink) -> Iterator[tuple[range, Samples]]:
    """Rows of one frame at a time. `header` is written as each frame starts."""
    for _, rows, samples in image.slabs():
        for part in samples:
            if rows.start == 0:
                out.write(out.size, header.encode())
            yield rows, part


def _pick_by_channels(image: Adapter, grey: str, rgb: str) -> str | None:
    return {("grey", 1): grey, ("rgb", 3): rgb}.get((image.look.model, image.shape.channels))


def _pam_header(image: Adapter) -> str:
    _, height, width, channels = image.shape
    kind = _TUPLE_TYPES[image.look.model] + ("_ALPHA" if image.look.alpha else "")
    return (
        f"P7\nWIDTH {width}\nHEIGHT {height}\nDEPTH {channels}\nMAXVAL {image.maxima[0]}\n"
        + ("" if image.spare_channels else f"TUPLTYPE {kind}\n")
        + "ENDHDR\n"
    )
