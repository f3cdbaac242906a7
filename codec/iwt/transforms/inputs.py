"""A caller's numbers as an array."""

import numpy as np
from numpy.typing import ArrayLike

from iwt.errors import UnsupportedError
from iwt.transforms.pyramid import Plane


def as_array(values: ArrayLike) -> Plane:
    try:
        return np.asarray(values)
    except ValueError as error:
        raise UnsupportedError(f"the values do not make an array: {error}") from error
