"""NIfTI-1 and NIfTI-2 in one file. The first axis runs along a row, and all after the second are
frames."""

import struct
from dataclasses import replace
from math import isfinite, prod
from typing import NamedTuple

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.appearance import Appearance, Scaling, model_of
from iwt.formats.layout import Layout, Packing
from iwt.formats.stacks import stack
from iwt.storage.sources import Source

_NIFTI_1_SIZE, _NIFTI_2_SIZE = 348, 540
_TYPES = {
    **{2: ("uint8", 1), 4: ("int16", 1), 8: ("int32", 1), 16: ("float32", 1), 64: ("float64", 1)},
    **{256: ("int8", 1), 512: ("uint16", 1), 768: ("uint32", 1)},
    **{1024: ("int64", 1), 1280: ("uint64", 1)},
    **{32: ("float32", 2), 1792: ("float64", 2), 128: ("uint8", 3), 2304: ("uint8", 4)},
}
"""With their channels: complex numbers have two."""


class _Header(NamedTuple):
    shape: Shape
    dtype: str
    big_endian: bool
    offset: int
    scale: float
    zero: float


def matches(head: bytes) -> bool:
    sizes = {int.from_bytes(head[:4]), int.from_bytes(head[:4], "little")}
    is_first = _NIFTI_1_SIZE in sizes and head[344:348] == b"n+1\0"
    return is_first or (_NIFTI_2_SIZE in sizes and head[4:8] == b"n+2\0")


def read(source: Source, limits: Limits) -> Layout:
    header = _read_header(source)
    packing = Packing(8 * np.dtype(header.dtype).itemsize, header.big_endian)
    return Layout([stack(source, header.offset, header.shape, header.dtype, packing, limits)])


def describe(source: Source, limits: Limits) -> list[Appearance]:
    shape, _, _, _, scale, zero = _read_header(source)
    is_scaled = scale and isfinite(scale + zero) and (scale, zero) != (1, 0) and shape.channels < 3
    scaling = Scaling("NIfTI slope and intercept", scale, zero) if is_scaled else None
    look = Appearance(model_of(shape.channels), scaling=scaling, other_metadata=("NIfTI header",))
    return [replace(look, alpha="straight") if shape.channels == 4 else look]


def _read_header(source: Source) -> _Header:
    big_endian = source.read(0, 1) == b"\0"
    order, head = ">" if big_endian else "<", source.read(0, _NIFTI_1_SIZE)
    if head[4:8] == b"n+2\0":
        size = _NIFTI_2_SIZE
        kind, count, *axes, offset, scale, zero = struct.unpack_from(f"{order}12xh2x8q88xq2d", head)
    else:
        size = _NIFTI_1_SIZE
        count, *axes, kind, offset, scale, zero = struct.unpack_from(f"{order}40x8h14xh36x3f", head)
    axes = axes[:count]
    if not 0 < count < 8 or min(axes) < 1:
        raise UnsupportedError("its NIfTI axes are empty or unusual")
    if kind not in _TYPES:
        raise UnsupportedError(f"it has NIfTI samples of type {kind}")
    if not 0 <= offset < 1 << 62:
        raise DamagedError("the NIfTI header does not say where its samples start")
    dtype, channels = _TYPES[kind]
    shape = Shape(prod(axes[2:]), prod(axes[1:2]), axes[0], channels)
    return _Header(shape, dtype, big_endian, max(int(offset), size + 4), scale, zero)
