"""Arithmetic in the field of 2**16 elements."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from iwt.basics import backend

Rows = NDArray[np.uint8]
"""Each 64 bytes of a row are the low bytes of 32 words, and then their high bytes."""
Words = NDArray[np.uint16]
ORDER = 65535
_POLYNOMIAL = 0x1002D


@cache
def tables() -> tuple[Words, NDArray[np.int64]]:
    """The powers of x, twice over, and the logarithms. That of 0 is given as 0."""
    powers = np.ones(1, np.int64)
    while len(powers) < 2 * ORDER:
        powers = np.append(powers, _times(powers, int(_times(powers[-1:], 2)[0])))
    logs = np.zeros(ORDER + 1, np.int64)
    logs[powers[:ORDER]] = np.arange(ORDER)
    return powers.astype(np.uint16), logs


def _times(values: NDArray[np.int64], factor: int) -> NDArray[np.int64]:
    product = np.zeros_like(values)
    for bit in range(16):
        product ^= (values >> bit & 1) * factor
        factor <<= 1
        if factor >> 16:
            factor ^= _POLYNOMIAL
    return product


BASIS = (
    *(0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012),
    *(0x6C98, 0x10D8, 0x6A72, 0xB900, 0xFDB8, 0xFB34, 0xFF38, 0x991E),
)
"""Cantor's: b * b + b is the one before."""


@cache
def points() -> Words:
    """Each number's sum of the basis."""
    sums = np.zeros(1, np.uint16)
    for each in BASIS:
        sums = np.append(sums, sums ^ each)
    return sums


def add_multiples(target: Rows, source: Rows, factors: Words) -> None:
    """To each row of `target`, that of `source` times its factor."""
    if backend.is_native():
        backend.native.add_multiples(target, source, np.ascontiguousarray(factors))
        return
    (powers, logs), words = tables(), words_of(source)
    column = factors.reshape(-1, 1)
    target ^= rows_of(powers[logs[words] + logs[column]] * ((words > 0) & (column > 0)))


def words_of(rows: Rows) -> Words:
    halves = rows.reshape(len(rows), -1, 2, 32).swapaxes(2, 3)
    return np.ascontiguousarray(halves).view("<u2").reshape(len(rows), -1)


def rows_of(words: Words) -> Rows:
    """Filled up with zeros."""
    runs = np.pad(words, ((0, 0), (0, -words.shape[1] % 32))).reshape(len(words), -1, 32)
    return np.stack([runs, runs >> 8], axis=2).astype(np.uint8).reshape(len(words), -1)
