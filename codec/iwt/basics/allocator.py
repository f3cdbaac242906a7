"""A hint to the memory allocator."""

from functools import cache

import numpy as np


@cache
def keep_freed_memory() -> None:
    """Freeing one large block, never touched, makes glibc keep smaller ones for reuse. Otherwise
    every tile's planes are fresh pages, which have to be faulted in."""
    np.empty(24 << 20, np.uint8)
