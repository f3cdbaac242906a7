"""The kernels' tables start on a cache line, so that each lookup touches as few as it can."""

from collections.abc import Callable

import numpy as np

from iwt.basics.planes import Plane

_CACHE_LINE = 64


def on_cache_line(allocate: Callable[..., Plane], words: int) -> Plane:
    room = allocate(words + _CACHE_LINE // 4, np.int32)
    start = -room.ctypes.data % _CACHE_LINE // 4
    return room[start : start + words]
