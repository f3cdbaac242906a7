"""NumPy's array files. The header is parsed as a literal, and nothing is unpickled."""

import ast
import re
from dataclasses import replace
from math import prod
from typing import Any, NamedTuple

import numpy as np

from iwt.basics.limits import Limits
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, UnsupportedError
from iwt.formats.appearance import Appearance
from iwt.formats.layout import Block, Layout, Packing
from iwt.formats.stacks import stack
from iwt.storage.sources import Source, check_range, stream

_MAGIC = b"\x93NUMPY"
_NUMERIC = re.compile(r"[<>|=]?(b1|[iu][1248]|f[248]|c8|c16)")
_LONGEST_HEADER = 1 << 16
_MOST_CHANNELS = 16
"""A longer last axis of three or more is taken for the width of a stack of frames."""
_MOST_COLUMNS = 1 << 16


class _Header(NamedTuple):
    offset: int
    dtype: np.dtype[Any]
    axes: tuple[int, ...]
    """From the slowest to the fastest, unless `by_columns`."""
    by_columns: bool
    """One image in Fortran order."""
    reversed: bool
    """Other arrays in Fortran order are taken with their axes reversed."""


def matches(head: bytes) -> bool:
    return head.startswith(_MAGIC)


def read(source: Source, limits: Limits) -> Layout:
    header = _read_header(source)
    dtype, shape = header.dtype, _shape(header.axes)
    size = prod(shape) * dtype.itemsize
    check_range(source, header.offset, size)
    if len(header.axes) == 1 and shape.width > limits.side:
        raise UnsupportedError("it is a long vector, not an image")
    parts = 2 if dtype.kind == "c" else 1
    name = f"float{dtype.itemsize * 4}" if parts == 2 else dtype.name
    data = stream(source, header.offset, size)
    if name == "bool" and any(part.translate(None, b"\0\1") for part in data):
        name = "uint8"  # any byte but 0 is true, and each has to come back
    shape = shape._replace(channels=shape.channels * parts)
    packing = Packing(8 * dtype.itemsize // parts, big_endian=dtype.str[0] == ">")
    raster = stack(source, header.offset, shape, name, packing, limits)
    if not header.by_columns:
        return Layout([raster])
    step = shape.height * dtype.itemsize
    columns = ((x, c) for c in range(0, shape.channels, parts) for x in range(shape.width))
    blocks = tuple(
        Block(header.offset + n * step, dtype.itemsize, 0, 0, x, channel, shape.height, 1, parts)
        for n, (x, channel) in enumerate(columns)
    )
    return Layout([replace(raster, blocks=blocks)])


def describe(source: Source, limits: Limits) -> list[Appearance]:
    header = _read_header(source)
    channels = _shape(header.axes).channels
    lost = ("the order of the array's axes",) if header.reversed else ()
    if header.dtype.kind == "c" or channels > 4:
        return [Appearance("other", other_metadata=lost)]
    look = Appearance("grey" if channels < 3 else "rgb", other_metadata=lost)
    return [look if channels % 2 else replace(look, alpha="straight")]


def _shape(axes: tuple[int, ...]) -> Shape:
    if len(axes) < 3 or axes[-1] > _MOST_CHANNELS:
        axes = (1, 1, *axes, 1)
    return Shape(prod(axes[:-3]), *axes[-3:])


def _read_header(source: Source) -> _Header:
    major, minor = source.read(len(_MAGIC), 2)
    if major not in (1, 2, 3) or minor:
        raise UnsupportedError(f"it is of NPY version {major}.{minor}")
    start = 10 if major == 1 else 12
    length = int.from_bytes(source.read(8, start - 8), "little")
    check_range(source, start, length)
    if length > _LONGEST_HEADER:
        raise UnsupportedError("its NPY header is too long for an array of numbers")
    descr, is_fortran, axes = _parse(source.read(start, length))
    if not isinstance(descr, str) or not _NUMERIC.fullmatch(descr):
        raise UnsupportedError("its array does not hold plain numbers of up to 64 bits")
    if not prod(axes):
        raise UnsupportedError("its array is empty")
    frames, _, width, channels = _shape(axes)
    by_columns = is_fortran and frames == 1 and width * channels <= _MOST_COLUMNS
    reverse = is_fortran and not by_columns
    axes = axes[::-1] if reverse else axes
    return _Header(start + length, np.dtype(descr), axes, by_columns, reverse)


def _parse(header: bytes) -> tuple[object, bool, tuple[int, ...]]:
    text = re.sub(r"(?<=\d)L\b", "", header.decode("latin-1"))  # Python 2 wrote 3L
    try:
        entries = ast.literal_eval(text.strip())
        descr, is_fortran, axes = entries["descr"], entries["fortran_order"], entries["shape"]
    except (SyntaxError, ValueError, TypeError, KeyError, MemoryError, RecursionError):
        raise DamagedError("the NPY header does not parse") from None
    if not isinstance(is_fortran, bool):
        raise DamagedError("the NPY fortran_order is neither True nor False")
    is_shape = isinstance(axes, tuple) and all(type(n) is int and n >= 0 for n in axes)
    if not is_shape or prod(axes) > 1 << 63:
        raise DamagedError("the NPY shape is not that of an array")
    return descr, is_fortran, axes
