"""A frame of (height, width, channels) to a plane for each channel, and back."""

from collections.abc import Iterator, Sequence

import numpy as np

from iwt.basics import backend
from iwt.basics.planes import Plane


def _suits_kernel(frame: Plane) -> bool:
    channels, size = frame.shape[2], frame.itemsize
    packed = frame.strides[1:] == (channels * size, size) and frame.flags.aligned
    return channels in (3, 4) and size <= 2 and packed and backend.is_native()


def deinterleave(frame: Plane) -> Iterator[Plane]:
    if _suits_kernel(frame):
        planes = [np.empty(frame.shape[:2], frame.dtype) for _ in range(frame.shape[2])]
        backend.native.interleave(frame.reshape(len(frame), -1), planes, False)
        return iter(planes)
    return (channel.copy() for channel in np.moveaxis(frame, -1, 0))


def interleave(planes: Sequence[Plane], frame: Plane) -> None:
    """A plane may be a single value."""
    are_packed = (plane.shape == frame.shape[:2] and plane.flags.c_contiguous for plane in planes)
    if _suits_kernel(frame) and all(are_packed):
        backend.native.interleave(frame.reshape(len(frame), -1), list(planes), True)
        return
    for channel, plane in enumerate(planes):
        frame[..., channel] = plane
