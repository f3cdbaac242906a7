"""Turns samples of any type into planes of small unsigned codes, and back.

Each channel of each frame of a tile gets its own map, which leaves out whatever the channel does
not use. Codes wider than 16 bits are split into several planes.
"""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from iwt.basics.planes import Plane
from iwt.images.channels.floats import map_floats
from iwt.images.channels.integers import map_channel
from iwt.images.channels.maps import ChannelMap
from iwt.images.interleaving import deinterleave, interleave
from iwt.images.palettes import is_smoother_by_shade, renumber


def split_channels(
    samples: NDArray[Any],
    keep_scale: bool = False,
    shades: Plane | None = None,
    is_extended: bool = False,
) -> Iterator[tuple[ChannelMap, list[Plane]]]:
    """The map and planes of each channel of each frame.

    With `keep_scale`, small integers keep their gaps: an error of one code is then an error of one.
    `shades` are those of a palette that the samples index. Only if `is_extended` may a map have a
    fixed point, and then the planes are not all of the samples.
    """
    patterns = samples.view(f"u{samples.itemsize}")
    before = None
    for frame in patterns:
        for channel in deinterleave(frame):
            if before is not None and _equal(channel, before):
                yield ChannelMap(repeats=True), []
                continue
            before = channel
            if shades is None or not is_smoother_by_shade(channel, shades):
                channel_map, codes = map_channel(channel, samples.dtype.kind, keep_scale)
            else:
                codes, indices = renumber(channel, shades, keep_scale)
                table = np.cumsum(np.diff(indices, prepend=indices[0]) % 256, dtype=np.uint64)
                channel_map = ChannelMap(len(table) - 1, int(indices[0]), table=table)
            if is_extended and samples.dtype.kind == "f":
                channel_map, codes = map_floats(channel, channel_map, codes)
            yield channel_map, channel_map.planes_of(codes)


def _equal(first: Plane, second: Plane) -> bool:
    return np.array_equal(first[::16], second[::16]) and np.array_equal(first, second)


def join_channels(
    channels: Sequence[tuple[ChannelMap, Sequence[Plane], Sequence[bytes]]],
    levels: int,
    samples: NDArray[Any],
) -> None:
    """Fill `samples`, which have so many levels, from each map, its planes and any rests."""
    patterns = samples.view(f"u{samples.itemsize}")
    remaining, values = iter(channels), np.zeros(1, patterns.dtype)
    for frame in patterns:
        done = []
        for channel_map, planes, rests in islice(remaining, frame.shape[2]):
            codes = channel_map.codes_of(planes, patterns.dtype)
            if channel_map.fixed_point:
                values = channel_map.fixed_point.join(codes, rests, levels)
            elif not channel_map.repeats:
                values = channel_map.patterns_of(codes, samples.dtype.kind)
            done.append(values)
        interleave(done, frame)
