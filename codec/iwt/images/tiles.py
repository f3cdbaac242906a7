"""One tile: its samples to its layers, and back."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.basics import fields
from iwt.basics.allocator import keep_freed_memory
from iwt.basics.planes import Plane, Size, reduced_size
from iwt.container.method import Method
from iwt.errors import DamagedError
from iwt.images.channels import join_channels, split_channels
from iwt.images.channels.maps import TABLE, ChannelMap
from iwt.images.parts import embedded
from iwt.images.parts.base import Part
from iwt.images.parts.selection import GRAPHICS, PLAIN, coder_of, encode_part


class _Slot(NamedTuple):
    """A plane's place in its tile. Planes are coded in this order."""

    tier: int
    """0 for the top bits of a channel."""
    is_alpha: bool
    frame: int
    channel: int
    maximum: int


def _slots(maps: Sequence[ChannelMap], channels: int) -> list[_Slot]:
    alpha = channels - 1 if channels in (2, 4) else None
    return sorted(
        _Slot(tier, owner % channels == alpha, *divmod(owner, channels), maximum)
        for owner, channel_map in enumerate(maps)
        for tier, maximum in enumerate(channel_map.plane_maxima())
    )


def _groups(maps: Sequence[ChannelMap], channels: int) -> Iterator[list[_Slot]]:
    for _, slots in groupby(_slots(maps, channels), lambda slot: (slot.tier, slot.is_alpha)):
        yield list(slots)


def _part(slots: Sequence[_Slot], size: Size, method: Method) -> Part:
    _, _, frames, channels, maxima = zip(*slots, strict=True)
    return Part(size, maxima, frames, channels, method)


class Coded(NamedTuple):
    layers: list[bytes]
    is_extended: bool
    """It uses something that 1.0.0 does not know."""

    @property
    def size(self) -> int:
        return sum(map(len, self.layers))


def encode_tile(samples: NDArray[Any], method: Method, shades: Plane | None = None) -> Coded:
    keep_freed_memory()
    _, height, width, channels = samples.shape
    may_extend = method.is_extended and not method.transform  # rests need exact coarse codes
    split = split_channels(samples, method.coder == "spiht", shades, may_extend)
    maps, planes = zip(*split, strict=True)
    layers: list[list[bytes]] = [[] for _ in range(method.levels + 1)]

    def add(blobs: list[bytes]) -> None:
        for layer, data in zip(layers, blobs, strict=True):
            layer += fields.number(len(data)), data

    layers[0] += (channel_map.pack(samples.dtype) for channel_map in maps)
    for slots in _groups(maps, channels):
        part = _part(slots, (height, width), method)
        own = [planes[slot.frame * channels + slot.channel][slot.tier] for slot in slots]
        way, coded = encode_part(own, part, low_bits=slots[0].tier > 0)
        layers[0].append(fields.number(way))
        add(coded)
    for owner, channel_map in enumerate(maps):
        if channel_map.fixed_point:
            frame, channel = divmod(owner, channels)
            patterns = samples[frame, ..., channel].view(f"u{samples.itemsize}")
            codes = channel_map.codes_of(planes[owner], patterns.dtype)
            add(channel_map.fixed_point.rests(patterns, codes, method.levels))
    return Coded([b"".join(layer) for layer in layers], any(each.kind > TABLE for each in maps))


def decode_tile(
    layers: Sequence[bytes], cut: bytes, size: Size, method: Method, level: int, out: NDArray[Any]
) -> None:
    """Fill `out`, which is `size` halved `level` times, up to the method's levels.

    `cut` is the start of one more layer. What missing layers would have added is interpolated.
    """
    keep_freed_memory()
    frames, rows, columns, channels = out.shape
    readers = [fields.FieldReader(layer) for layer in (*layers, cut)]
    may_extend = method.is_extended and not method.transform
    owners = range(frames * channels)
    maps = [ChannelMap.read(readers[0], out.dtype, owner == 0, may_extend) for owner in owners]
    planes: list[list[Plane]] = [[] for _ in maps]
    for slots in _groups(maps, channels):
        decoded = _decode_part(readers, _part(slots, size, method))
        for slot, plane in zip(slots, decoded, strict=True):
            planes[slot.frame * channels + slot.channel].append(_resized(plane, (rows, columns)))
    rests = [[r.blob("a rest") for r in readers[:-1] if each.fixed_point] for each in maps]
    for reader in readers[:-1]:
        reader.finish("a tile's layer")
    join_channels(list(zip(maps, planes, rests, strict=True)), method.levels - level, out)


def _decode_part(readers: Sequence[fields.FieldReader], part: Part) -> list[Plane]:
    """The last reader's layer is cut short. Only an embedded stream can use what is left of it."""
    blank = [np.zeros((1, 1), np.uint8)] * len(part.maxima)
    if len(readers) == 1 and not readers[0].remaining:
        return blank
    coder = coder_of(readers[0].number("a part's coder", PLAIN, GRAPHICS), part)
    layers = [reader.blob("a part") for reader in readers[:-1]]
    start = readers[-1].start_of_blob()
    if coder is embedded and start:
        try:
            return embedded.decode([*layers, start], part)
        except DamagedError:  # it ends inside its header
            pass
    return coder.decode(layers, part) if layers else blank


def _resized(plane: Plane, size: Size) -> Plane:
    while plane.shape[0] > size[0] or plane.shape[1] > size[1]:
        plane = plane[::2, ::2]
    return _enlarged(plane, size)


def _enlarged(plane: Plane, size: Size) -> Plane:
    """Doubled until it has `size`, with its samples at the even places."""
    if plane.shape == size:
        return plane
    plane = _enlarged(plane, reduced_size(size, 1)).astype(np.int32)
    for length in size:
        doubled = plane.repeat(2, axis=0)
        doubled[1:-1:2] = (plane[:-1] + plane[1:] + 1) >> 1
        plane = doubled[:length].T
    return plane
