"""The erasure code. Its matrix is a Cauchy matrix, which an additive Fourier transform (Lin, Chung
and Han) applies with four multiplications a word, where the plain way takes up to 256."""

from collections.abc import Iterable, Sequence

import numpy as np

from iwt.container.parity.field import ORDER, Rows, add_multiples, points, tables

CHUNK = 256
"""Rows that are transformed together, and the most parity rows."""
MAX_DATA_ROWS = (1 << 16) - CHUNK
_STAGES = range(CHUNK.bit_length() - 1)
_SLICE = 1024
"""Bytes of each row, so that a chunk stays in the cache."""


def parity_of(chunks: Iterable[Rows], width: int) -> Rows:
    """All `CHUNK` parity rows, of the data rows in order. Only the last chunk may be short."""
    starts = range(0, width, _SLICE)
    sums = [np.zeros((CHUNK, min(_SLICE, width - start)), np.uint8) for start in starts]
    for number, chunk in enumerate(chunks, 1):
        for start, total in zip(starts, sums, strict=True):
            own = np.zeros_like(total)
            own[: len(chunk)] = chunk[:, start : start + _SLICE]
            for stage in _STAGES:
                _butterflies(own, stage, number * CHUNK, is_inverse=True)
            total ^= own
    for total in sums:
        for stage in reversed(_STAGES):
            _butterflies(total, stage, 0, is_inverse=False)
    return np.hstack(sums)


def _butterflies(rows: Rows, stage: int, first: int, is_inverse: bool) -> None:
    low, high = rows.reshape(CHUNK >> stage + 1, 2, -1).swapaxes(0, 1)
    if is_inverse:
        high ^= low
    add_multiples(low, high, points()[first >> stage :: 2][: len(low)])
    if not is_inverse:
        high ^= low


def errors_of(lost: Sequence[int], known: Sequence[int], differences: Rows) -> Rows:
    """What the `lost` data rows lack, from how as many `known` parity rows differ from those of the
    data as it stands. It takes the closed form of a Cauchy matrix's inverse."""
    (powers, logs), places = tables(), np.add(lost, CHUNK)
    xs, ys = points()[list(known)], points()[places]
    between = logs[xs[:, None] ^ ys]
    of_known = between.sum(1) - logs[xs[:, None] ^ xs].sum(1)
    of_lost = between.sum(0) - logs[ys[:, None] ^ ys].sum(1) - logs[points()[places // CHUNK]]
    errors = np.zeros_like(differences)
    inverse = powers[(of_known[:, None] + of_lost - between) % ORDER]
    for row, factors in zip(differences, inverse, strict=True):
        add_multiples(errors, np.broadcast_to(row, errors.shape), factors)
    return errors
