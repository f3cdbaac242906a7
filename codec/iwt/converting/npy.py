"""Writes NPY: the array that `iwt.decode` returns."""

import io

from numpy.lib.format import write_array_header_1_0

from iwt.converting.losses import MEANING, METADATA, left_behind, not_carried
from iwt.figures import Figure, stacked_shape
from iwt.limits import Limits
from iwt.pictures import in_byte_order
from iwt.scratch import Store


def write(figures: list[Figure], out: Store, limits: Limits) -> list[str]:
    dtype, header = figures[0].dtype, io.BytesIO()
    fields = {"descr": dtype.str, "fortran_order": False, "shape": stacked_shape(figures)}
    write_array_header_1_0(header, fields)
    out.write(0, header.getvalue())
    warnings = []
    for figure in figures:
        look = figure.appearance
        warnings += left_behind(look, *METADATA, *MEANING)
        if look.model in ("cmyk", "lab"):
            warnings.append(not_carried(f"that the colours are {look.model}"))
        if look.alpha == "premultiplied":
            warnings.append(not_carried("that alpha is premultiplied"))
        for slab in figure.slabs():
            out.write(out.size, in_byte_order(slab.samples, dtype.byteorder).tobytes())
    return warnings
