"""Tells graphics from photographs by one row in eight, and finds photographs among graphics.

Nearly every pixel of a photograph is *novel*: unlike both the one to its left and the one above.
Graphics have *crisp* pixels: a large step straight after two equal pixels.
"""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from iwt.basics.planes import Plane
from iwt.images.estimates import phrase_hashes
from iwt.images.parts import plain
from iwt.images.parts.graphics import MAX_INSETS, Inset

_ROW_STEP, _BLOCK = 8, 16
_SMALLEST_INSET = 4
"""In blocks, each way."""
_PROBE_SIZE = 4096
_PHRASE = 8


class Kind(Enum):
    PHOTOGRAPH = auto()
    GRAPHICS = auto()
    UNSURE = auto()


class Survey(NamedTuple):
    kind: Kind
    insets: list[Inset]
    smooth_bytes: float = 0
    """Roughly what the pixels outside the insets would cost as a photograph."""


class _Rows(NamedTuple):
    """The sampled rows, from their third pixel on."""

    novel: Plane
    crisp: Plane


def _sample(planes: Sequence[Plane], maxima: Sequence[int], step: int) -> _Rows:
    rows, above = [p[1::step] for p in planes], [p[:-1:step] for p in planes]
    differs = _differs([r[:, 1:] for r in rows], [r[:, :-1] for r in rows])
    large = np.zeros_like(differs[:, 1:])
    for row, maximum in zip(rows, maxima, strict=True):
        steps = np.maximum(row[:, 2:], row[:, 1:-1]) - np.minimum(row[:, 2:], row[:, 1:-1])
        large |= steps > maximum // 8
    return _Rows(differs[:, 1:] & _differs(rows, above)[:, 2:], large & ~differs[:, :-1])


def _differs(these: Sequence[Plane], those: Sequence[Plane]) -> Plane:
    differs: Plane = np.logical_or.reduce([a != b for a, b in zip(these, those, strict=True)])
    return differs


def looks_drawn(planes: Sequence[Plane], maxima: Sequence[int]) -> bool:
    """Of some patches of an image: mostly flat, with crisp edges."""
    if min(planes[0].shape) < 3:
        return False
    novel, crisp = _sample(planes, maxima, 1)
    return bool(novel.mean() < 0.3 and crisp.sum() >= 0.05 * novel.sum())


def survey(planes: Sequence[Plane], maxima: Sequence[int]) -> Survey:
    """Of the planes of one frame."""
    if list(maxima) == [1]:
        return Survey(Kind.GRAPHICS, [])
    if min(planes[0].shape) < _BLOCK + 2:
        return Survey(Kind.UNSURE, [])
    novel, crisp = _sample(planes, maxima, _ROW_STEP)
    insets = _insets(novel, planes)
    outside = np.ones_like(novel)
    for y, x, height, width in insets:
        # The sampled rows are 1, 9, 17 and so on, and they start at their third pixel.
        top, bottom = ((row + _ROW_STEP - 2) // _ROW_STEP for row in (y, y + height))
        outside[top:bottom, max(x - 2, 0) : x + width] = False
    novelty, crispness = int((novel & outside).sum()), int((crisp & outside).sum())
    inside = int((~outside).sum())
    drawn = crispness >= max(0.1 * novelty, 0.001 * inside) and inside < 0.9 * outside.size
    if drawn or (not insets and novelty < 0.02 * outside.size):
        return Survey(Kind.GRAPHICS, insets, _smooth_bytes(planes, outside))
    sparse = novel.mean() < 0.25 and (novel & ~outside).sum() <= 0.55 * inside
    if sparse or _is_patterned(planes, maxima, novel):
        return Survey(Kind.UNSURE, [])
    return Survey(Kind.PHOTOGRAPH, [])


def _smooth_bytes(planes: Sequence[Plane], outside: Plane) -> float:
    """From the error of the gradient predictor, after taking the first plane from the others."""
    bits, first = 0.0, None
    for plane in planes:
        down = plane[1::_ROW_STEP, 1:].astype(np.int32) - plane[:-1:_ROW_STEP, 1:]
        errors = np.diff(down)[outside]
        if first is None:
            first = errors
        else:
            errors = errors - first
        bits += float((2 + np.log2(np.abs(errors[errors != 0]))).sum())
    return bits * _ROW_STEP / 8


def _is_patterned(planes: Sequence[Plane], maxima: Sequence[int], novel: Plane) -> bool:
    """Busy, but with few colours, or repeating, or as rough as dithering or palette indices are."""
    starts = novel[:, : -_PHRASE + 1]
    stride = (novel.size // _PROBE_SIZE) | 1
    rows, columns = np.divmod(np.flatnonzero(starts)[::stride], starts.shape[1])
    if len(rows) < 64:
        return False
    places = 1 + _ROW_STEP * rows[:, None], 2 + columns[:, None] + np.arange(_PHRASE)
    channels = [plane[places].astype(np.uint64) << (16 * i) for i, plane in enumerate(planes)]
    phrases = np.sum(channels, axis=0)
    # Plain `unique` would import numpy.ma.
    if len(np.unique_counts(phrase_hashes(phrases)).values) < 0.5 * len(rows):
        return True
    if len(planes) > 1:
        return len(np.unique_counts(phrases[:, 0]).values) <= min(256, len(rows) // 8)
    rough = np.abs(np.diff(planes[0][places].astype(np.int32))).mean() > maxima[0] / 8
    return bool(rough and maxima[0] < 256 and not plain.is_noise(planes[0], maxima[0]))


def _insets(novel: Plane, planes: Sequence[Plane]) -> list[Inset]:
    per_block = _BLOCK // _ROW_STEP
    down, across = len(novel) // per_block, novel.shape[1] // _BLOCK
    blocks = novel[: down * per_block, : across * _BLOCK].reshape(down, per_block, across, _BLOCK)
    boxes = _boxes(blocks.sum((1, 3)) > 0.6 * per_block * _BLOCK, 0, 0)
    largest = sorted(boxes, key=lambda box: -box.height * box.width)[:MAX_INSETS]
    insets = [_fitted(Inset(*(_BLOCK * length for length in box)), planes) for box in largest]
    return insets if sum(i.height * i.width for i in insets) <= planes[0].size else []


def _boxes(busy: Plane, top: int, left: int) -> Iterator[Inset]:
    """Cuts along rows and columns with hardly a busy block, until nothing more can be cut."""
    if min(busy.shape) < _SMALLEST_INSET:
        return
    for axis in 0, 1:
        counts = busy.sum(1 - axis)
        is_busy = counts > max(counts.max() // 5, 1)
        edges = np.flatnonzero(np.diff(is_busy, prepend=False, append=False))
        if edges.tolist() != [0, len(counts)]:
            for start, stop in edges.reshape(-1, 2).tolist():
                if axis == 0:
                    yield from _boxes(busy[start:stop], top + start, left)
                else:
                    yield from _boxes(busy[:, start:stop], top, left + start)
            return
    if busy.mean() > 0.4:
        yield Inset(top, left, *busy.shape)


def _fitted(box: Inset, planes: Sequence[Plane]) -> Inset:
    """Each side moves to the photograph's true edge, where that is within a block or so."""
    top, bottom = _fitted_span(box.y, box.height, [p[:, box.x : box.x + box.width] for p in planes])
    left, right = _fitted_span(box.x, box.width, [p[top:bottom].T for p in planes])
    return Inset(top, left, bottom - top, right - left)


def _fitted_span(start: int, length: int, planes: Sequence[Plane]) -> tuple[int, int]:
    ends = []
    for inner, outward in (start + _BLOCK, -1), (start + length - _BLOCK - 1, 1):
        lines = [plane[inner::outward][: 3 * _BLOCK] for plane in planes]
        busy = _differs([line[:, 1:] for line in lines], [line[:, :-1] for line in lines]).mean(1)
        kept = np.append(busy > 0.4 * busy[0], False).argmin()
        ends.append(inner + outward * max(int(kept) - 1, 0))
    return ends[0], ends[1] + 1
