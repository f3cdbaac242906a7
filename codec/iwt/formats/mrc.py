"""MRC and CCP4 maps and stacks. Each section is a frame, with rows in the file's order."""

import struct

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.appearance import Appearance, model_of
from iwt.formats.layout import Layout, Packing
from iwt.formats.stacks import stack
from iwt.storage.sources import Source

_HEADER, _MAP_STAMP, _FIELDS = 1024, 208, "4i48x3i16xi56x2i"
_MODES = {
    **{0: ("int8", 1), 1: ("int16", 1), 2: ("float32", 1), 6: ("uint16", 1), 12: ("float16", 1)},
    **{3: ("int16", 2), 4: ("float32", 2), 16: ("uint8", 3)},
}
_MACHINE_STAMP, _BIG_ENDIAN = 212, b"\x11"
_NIBBLES = 101
_IMOD_STAMP, _SIGNED_BYTES = 1146047817, 1


def matches(head: bytes) -> bool:
    return _order_of(head) is not None


def _order_of(head: bytes) -> str | None:
    """Older files have no "MAP ", and a machine stamp is often wrong."""
    if len(head) < _MAP_STAMP + 4:
        return None
    ranks = {}
    for order in "><" if head[_MACHINE_STAMP : _MACHINE_STAMP + 1] == _BIG_ENDIAN else "<>":
        fields = struct.unpack_from(order + _FIELDS, head)
        *sides, mode, first, second, third, extended, _, _ = fields
        has_axes = sorted((first, second, third)) == [1, 2, 3]
        is_likely = head.startswith(b"MAP", _MAP_STAMP) or (has_axes and mode in _MODES)
        has_sides = all(0 < side < 1 << 24 for side in sides)
        if is_likely and has_sides and 0 <= mode < 256 and extended >= 0:
            # Sides of 256 are valid in either order, so the other fields must decide.
            ranks[order] = has_axes, -max(sides)
    return max(ranks, key=ranks.__getitem__, default=None)


def read(source: Source, limits: Limits) -> Layout:
    head = source.read(0, _HEADER)
    if not (order := _order_of(head)):
        raise DamagedError("it does not start with an MRC header")
    fields = struct.unpack_from(order + _FIELDS, head)
    width, height, frames, mode, _, _, _, extended, stamp, flags = fields
    if mode == _NIBBLES and not width % 2:
        (dtype, channels), packing = ("uint8", 1), Packing(4, big_endian=False)
    elif mode in _MODES:
        is_unsigned = not mode and stamp == _IMOD_STAMP and not flags & _SIGNED_BYTES
        dtype, channels = ("uint8", 1) if is_unsigned else _MODES[mode]
        packing = Packing(8 * np.dtype(dtype).itemsize, order == ">")
    else:
        raise UnsupportedError(f"it has MRC mode {mode}")
    shape = Shape(frames, height, width, channels)
    return Layout([stack(source, _HEADER + extended, shape, dtype, packing, limits)])


def describe(source: Source, limits: Limits) -> list[Appearance]:
    (raster,) = read(source, limits).rasters
    model, maxima = model_of(raster.shape.channels), (15,) if raster.packing.bits == 4 else None
    return [Appearance(model, maxima=maxima, other_metadata=("MRC header",))]
