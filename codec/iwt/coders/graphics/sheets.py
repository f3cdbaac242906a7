"""Codes a sheet of packed pixels, in either back end."""

from collections.abc import Sequence

import numpy as np

from iwt.basics import backend
from iwt.basics.logistic import SQUASH
from iwt.basics.planes import Plane, Size
from iwt.coders.alignment import on_cache_line
from iwt.coders.graphics.bilevel import code_bilevel
from iwt.coders.graphics.canvas import inside, neighbour_offsets, with_margin
from iwt.coders.graphics.colours import ORDERS, ColourModel
from iwt.coders.graphics.mixing import SLOT_BITS, Mixer, table_bits
from iwt.coders.streams import Decoders, Encoders
from iwt.errors import DamagedError


def encode_pixels(pixels: Plane, widths: Sequence[int]) -> bytes:
    """A pixel is channels of `widths` bits, from its lowest bit up."""
    out = Encoders(1)
    _code(out, with_margin(pixels), widths)
    return out.finish_alone()


def decode_pixels(data: bytes, size: Size, widths: Sequence[int]) -> Plane:
    if len(data) % 4:
        raise DamagedError("damaged: a picture's stream ends inside a word")
    canvas = with_margin(np.broadcast_to(np.uint32(0), size))
    _code(Decoders.alone(data), canvas, widths)
    return inside(canvas)


def _code(coders: Encoders | Decoders, canvas: Plane, widths: Sequence[int]) -> None:
    if coders.native:
        encoding = isinstance(coders, Encoders)
        kernel = backend.native.graphics_encode if encoding else backend.native.graphics_decode
        layout = np.array([widths], np.int32), np.array(neighbour_offsets(canvas), np.int32)
        bits = table_bits(canvas.size)
        # The kernel's tables are made here since, unlike malloc, NumPy asks for huge pages.
        tables = on_cache_line(np.zeros, ((1 << SLOT_BITS) + 4 * len(ORDERS)) << bits)
        kernel(coders.native, canvas, *layout, bits, SQUASH, tables)
    elif list(widths) == [1]:
        code_bilevel(Mixer(coders, canvas.size), canvas)
    else:
        ColourModel(Mixer(coders, canvas.size), canvas, widths).run()
