"""What the readers share."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from math import prod
from types import ModuleType
from typing import Any
from warnings import catch_warnings

import numpy as np
from numpy.typing import NDArray

from iwt.basics.limits import Limits
from iwt.basics.samples import Samples, Slab, fewest_dimensions, in_byte_order
from iwt.basics.shapes import Shape
from iwt.errors import DamagedError, IwtError, UnsupportedError
from iwt.formats.appearance import Appearance
from iwt.storage.sources import Source
from iwt.viewing.pictures import Picture
from iwt.viewing.shrinking import shrink
from iwt.viewing.views import Cut

Reader = Callable[[str, Source, Limits], list[Picture]]
_LACKING = ImportError, NotImplementedError

# Without a handler, Python prints what these log.
for _library in "tifffile", "imagecodecs":
    logging.getLogger(_library).addHandler(logging.NullHandler())


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Libraries warn of odd metadata, and have no one error for a bad file."""
    try:
        with catch_warnings(action="ignore"):
            yield
    except (IwtError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        kind = UnsupportedError if isinstance(error, _LACKING) else DamagedError
        raise kind(f"the {name} file that it holds cannot be read: {str(error)[:120]!a}") from None


def optional(module: str, extra: str, what: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise UnsupportedError(f"showing {what} needs {module}: install iwt[{extra}]") from None


def whole(file: Source, limits: Limits) -> bytes:
    limits.check_memory(file.size)
    return file.read(0, file.size)


class Framewise(Picture):
    """A library decodes each frame whole, when it is asked for."""

    def __init__(
        self,
        name: str,
        shape: Shape,
        dtype: str,
        look: Appearance,
        decode: Callable[[int], NDArray[Any]],
        limits: Limits,
    ) -> None:
        limits.check_shape(*shape)
        super().__init__(shape, np.dtype(dtype), fewest_dimensions(shape), lambda: look)
        self._name, self._decode, self._limits = name, decode, limits

    def slabs(self) -> Iterator[Slab]:
        for number in range(self.shape.frames):
            yield Slab(range(number, number + 1), range(self.shape.height), self._frame(number))

    def cut(self, cut: Cut) -> Samples:
        rows, columns = cut.finer(0, self.shape)
        region = np.s_[:, rows.start : rows.stop, columns.start : columns.stop]
        parts = [self._frame(number)[region] for number in cut.frames]
        return shrink(np.concatenate(parts), cut.reduce, smooth=False)

    def _frame(self, number: int) -> Samples:
        self._limits.check_memory(prod(self.shape[1:]) * self.dtype.itemsize)
        with reading(self._name):
            frame = in_byte_order(np.asarray(self._decode(number)), "=")
            return frame.reshape(self.shape._replace(frames=1)).astype(self.dtype, copy=False)
