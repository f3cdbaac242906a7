"""Writes NPY: the samples as they are meant, in the order of the original's rows."""

import io

from numpy.lib.format import write_array_header_1_0

from iwt.basics.limits import Limits
from iwt.basics.samples import in_byte_order
from iwt.storage.sources import Sink
from iwt.viewing.conversions.losses import MEANING, METADATA, left_behind, not_carried
from iwt.viewing.pictures import Picture, stacked_shape


def write(pictures: list[Picture], out: Sink, limits: Limits) -> list[str]:
    dtype, header = pictures[0].dtype, io.BytesIO()
    fields = {"descr": dtype.str, "fortran_order": False, "shape": stacked_shape(pictures)}
    write_array_header_1_0(header, fields)
    out.write(0, header.getvalue())
    warnings = []
    for picture in pictures:
        look = picture.appearance
        warnings += left_behind(look, *METADATA, *MEANING)
        if look.model in ("cmyk", "lab"):
            warnings.append(not_carried(f"that the colours are {look.model}"))
        if look.alpha == "premultiplied":
            warnings.append(not_carried("that alpha is premultiplied"))
        for slab in picture.slabs():
            out.write(out.size, in_byte_order(slab.samples, dtype.byteorder).tobytes())
    return warnings
