"""The erasure code. Its matrix is a Cauchy matrix, which an additive Fourier transform (Lin, Chung
and Han) applies with four multiplications a word, where the plain way takes up to 256."""

from collections.abc import Iterable, Sequence

import numpy as np

from iwt.container.parity.field import ORDER, Rows, add_multiples, points, rows_of, tables, words_of

CHUNK = 256
"""Rows that are transformed together, and the most parity rows."""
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
    powers, logs = tables()
    places = np.add(lost, CHUNK)
    xs, ys = points()[list(known)], points()[places]
    between = logs[xs[:, None] ^ ys]
    of_known = between.sum(1) - logs[xs[:, None] ^ xs].sum(1)
    of_lost = between.sum(0) - logs[ys[:, None] ^ ys].sum(1) - logs[points()[places // CHUNK]]
    errors = np.zeros_like(differences)
    inverse = powers[(of_known[:, None] + of_lost - between) % ORDER]
    for row, factors in zip(differences, inverse, strict=True):
        add_multiples(errors, np.broadcast_to(row, errors.shape), factors)
    return errors


def wrong_among(
    doubtful: Sequence[int], lost: Sequence[int], differences: Rows
) -> list[int] | None:
    """Which rows are damaged, of some that have no checksum; None if too many are. Here parity row
    `j` is numbered `~j`, and `differences` has them all.

    The differences are combinations of the damaged rows' columns of the matrix. So what cancels the
    differences cancels those columns too.
    """
    powers, logs = tables()
    count = len(differences)

    def columns(numbers: Sequence[int]) -> Rows:
        places, own = np.array(numbers, int), np.arange(count)[:, None]
        cauchy = powers[ORDER - logs[points()[own ^ np.maximum(places, 0) + CHUNK]]]
        return rows_of(np.where(places < 0, own == ~places, cauchy).astype(np.uint16))

    rows = np.hstack([columns(lost), differences]) if lost else differences
    width, rows = rows.shape[1], np.hstack([rows, columns(doubtful)])
    while len(rows) > 1:
        first, rest = rows[:1], rows[1:]
        pivots = np.flatnonzero(words_of(first[:, :width]))
        if not pivots.size:
            if not rows[:, :width].any():
                left = words_of(rows[:, width:]).max(0)
                return [row for row, word in zip(doubtful, left, strict=False) if not word]
            rows = np.roll(rows, -1, axis=0)
            continue
        run, place = divmod(int(pivots[0]), 32)
        column = words_of(rows[:, 64 * run : 64 * run + 64])[:, place]
        factors = powers[logs[column[1:]] + ORDER - logs[column[0]]] * (column[1:] > 0)
        add_multiples(rest, np.broadcast_to(first, rest.shape), factors)
        rows = rest
    return None
