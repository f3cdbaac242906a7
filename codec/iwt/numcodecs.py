"""A numcodecs codec, for Zarr's format 2. Each chunk becomes an ordinary .iwt stream."""

from math import isqrt, prod
from typing import Any

import numpy as np
from numcodecs import register_codec
from numcodecs.abc import Codec
from numcodecs.compat import ensure_contiguous_ndarray, ensure_ndarray
from numpy.typing import NDArray

from iwt.api import arrays
from iwt.basics.limits import DEFAULT_LIMITS, Limits
from iwt.basics.shapes import SAMPLE_TYPES
from iwt.errors import OptionError, UnsupportedError
from iwt.images.options import Options

__all__ = ["Iwt"]

_MAX_CHANNELS = 4
_LONGEST_ROW = 4096
_LIMITS = Limits(side=DEFAULT_LIMITS.memory, frames=DEFAULT_LIMITS.memory)
"""A chunk may be long and thin."""


class Iwt(Codec):  # type: ignore[misc]
    """Codes a buffer's items in the order that they have in memory, on one thread.

    >>> codec = Iwt(effort="fast")
    >>> codec.decode(codec.encode(np.arange(6).reshape(2, 3))).tolist()
    [0, 1, 2, 3, 4, 5]
    """

    codec_id = "iwt"

    def __init__(self, *, effort: str = "normal", verify: bool = True) -> None:
        self.effort, self.verify = Options(effort=effort).effort, verify

    def encode(self, buf: Any) -> bytes:
        image = _as_image(ensure_ndarray(buf))
        return arrays.encode(
            image, effort=self.effort, verify=self.verify, threads=1, limits=_LIMITS
        )

    def decode(self, buf: Any, out: Any = None) -> Any:
        data = ensure_contiguous_ndarray(buf).view(np.uint8).data
        items = arrays.decode(data, threads=1, limits=_LIMITS).reshape(-1)
        if out is None:
            return items
        target = _in_memory_order(ensure_ndarray(out))
        if target.nbytes != items.nbytes:
            raise OptionError(f"out has {target.nbytes} bytes, and the chunk {items.nbytes}")
        target[...] = items.view(target.dtype).reshape(target.shape)
        return out


def _in_memory_order(array: NDArray[Any]) -> NDArray[Any]:
    return array.T if array.flags.f_contiguous and not array.flags.c_contiguous else array


def _as_image(chunk: NDArray[Any]) -> NDArray[Any]:
    """The same bytes as (N, H, W, C). A short last axis is taken for channels."""
    if chunk.dtype.hasobject:
        raise UnsupportedError(f"items of type {chunk.dtype} have no fixed size")
    chunk = np.ascontiguousarray(_in_memory_order(chunk))
    sides = [side for side in chunk.shape if side != 1]
    channels = sides.pop() if len(sides) > 2 and sides[-1] <= _MAX_CHANNELS else 1
    if len(sides) == 1 and chunk.size > _LONGEST_ROW:  # one row would make many tiny tiles
        rows = next(n for n in range(isqrt(chunk.size), 0, -1) if chunk.size % n == 0)
        sides = [rows, chunk.size // rows]
    *frames, height, width = 1, 1, *sides
    return chunk.reshape(prod(frames), height, width, channels).view(_sample_type(chunk.dtype))


def _sample_type(dtype: np.dtype[Any]) -> str:
    order = dtype.str[0]
    parts = {"c": f"{order}f{dtype.itemsize // 2}", "m": f"{order}i8", "M": f"{order}i8"}
    name = parts.get(dtype.kind, dtype.str)
    return name if name in SAMPLE_TYPES else "u1"


register_codec(Iwt)
