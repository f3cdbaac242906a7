"""Guesses where raw arrays lie in bytes of no known format, and their type and row length.

A guess only changes how small the archive is, so it may use floating point freely.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from iwt.basics.shapes import Shape
from iwt.basics.squeezing import to_lzma
from iwt.basics.thread_pool import ThreadPool
from iwt.container.writer import Writer
from iwt.formats.layout import Block, Packing, Raster
from iwt.images.coding import encode_image
from iwt.images.image import ArrayImage
from iwt.images.options import Options
from iwt.storage.scratch import Scratch
from iwt.storage.sources import Source

SMALLEST_ARRAY = 1 << 14
_WINDOW, _LOOK_AHEAD = 1 << 15, 1 << 18
"""Arrays start and end at windows, and a guess is made from what lies ahead of one."""
_TYPE_SAMPLE, _NOISE_SAMPLE = 1 << 13, 1 << 11
_LONGEST_STEP = 1 << 20
"""After each guess that fails it looks twice as far on, up to this."""
_NOISE_BITS = 7.85
"""A byte's entropy, as a sample of that size shows it, above which there is nothing to find."""
_SHORTEST_ROW, _FEWEST_ROWS, _CANDIDATES = 8, 4, 12
_WORTHWHILE, _LEAST_GAIN = 0.97, 0.002
"""Of what LZMA takes, and of the bytes themselves, since blank ones cost little either way."""
_CLEAR_SEAM = 1.3
_TRIAL_SIZE = 1 << 17
Words = NDArray[Any]


class _Type(NamedTuple):
    size: int
    big_endian: bool
    phase: int
    """Its words start at offsets that leave this remainder."""
    channels: int

    def words(self, data: bytes, offset: int) -> Words:
        """The whole ones in `data`, which lies at `offset`."""
        skipped = (self.phase - offset) % self.size
        dtype = np.dtype(f"{'>' if self.big_endian else '<'}u{self.size}")
        count = (len(data) - skipped) // self.size
        return np.frombuffer(data, dtype, count, skipped).astype(dtype.newbyteorder("="))


class _Guess(NamedTuple):
    type: _Type
    row: int
    """In words."""
    period: int
    """The words after which they are alike again: a row, or in a mosaic two."""


def arrays_in(source: Source, effort: str) -> Iterator[Raster]:
    offset, step, free = 0, _WINDOW, 0
    while source.size - offset >= SMALLEST_ARRAY:
        guess = _guess_at(source, offset)
        end = _end_of(source, offset, guess) if guess else offset
        raster = None
        if guess and end - offset >= SMALLEST_ARRAY:
            start = _start_of(source, offset, free, guess)
            raster = _raster_of(source, start, end, guess)
        if raster and _beats_lzma(source, raster, effort):
            yield raster
            (block,) = raster.blocks
            free, offset, step = block.offset + block.rows * block.stride, end, _WINDOW
        else:
            offset, step = max(end, offset + step), min(2 * step, _LONGEST_STEP)


def _read(source: Source, offset: int, length: int) -> bytes:
    return source.read(offset, min(length, source.size - offset))


def _bits(words: Words, lag: int) -> float:
    """About what a word costs, when it is predicted by the one `lag` before it."""
    return _bits_of(words[lag:] - words[:-lag]) if 0 < lag < len(words) else np.inf


def _bits_of(errors: Words) -> float:
    lengths = _lengths(errors)
    return float(lengths.mean()) + _entropy(np.bincount(lengths))


def _entropy(counts: Words) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log2(shares)).sum())


def _is_noise(data: bytes) -> bool:
    values = np.frombuffer(data, np.uint8)
    near = (values[3:] - values[:-3], values[4:] - values[:-4])
    return all(_entropy(np.bincount(each)) > _NOISE_BITS for each in (values, *near))


def _guess_at(source: Source, offset: int) -> _Guess | None:
    if _is_noise(_read(source, offset + SMALLEST_ARRAY // 2, _NOISE_SAMPLE)):
        return None
    data = _read(source, offset, _LOOK_AHEAD)
    kind = _type_of(data, offset)
    words = kind.words(data, offset)
    period = _period_of(words, kind.channels)
    if not period:
        return None
    is_mosaic = _is_two_rows_of_mosaic(words, period, kind.channels)
    return _Guess(kind, period // 2 if is_mosaic else period, period)


def _type_of(data: bytes, offset: int) -> _Type:
    """The one in which neighbours differ least. It is judged by runs from all over the bytes."""
    run = _TYPE_SAMPLE // 8
    starts = range(0, len(data) - run, max(len(data) // 8 // 24 * 24, run))
    sample = b"".join(data[start : start + run // 24 * 24] for start in starts)
    costs = {}
    for size in 1, 2, 4, 8:
        for big_endian in (False, True)[: min(size, 2)]:
            for phase in range(size):
                words = _Type(size, big_endian, phase, 1).words(sample, offset)
                for channels in (1, 2, 3, 4) if size < 8 else (1, 2):
                    # Where several fit alike, the plainest is the likeliest.
                    oddness = 1 + 0.01 * (channels - 1) + 0.002 * (big_endian + (phase > 0))
                    cost = (_bits(words, channels) + 0.01) / size * oddness
                    costs[_Type(size, big_endian, phase, channels)] = cost
    best = min(costs, key=costs.__getitem__)
    # Two colours that take turns are a row of a sensor's mosaic, which the codec finds by itself.
    return best._replace(channels=1) if best.channels == 2 and best.size <= 2 else best


def _period_of(words: Words, channels: int) -> int | None:
    """The distance at which the words are most alike again."""
    longest = len(words) // _FEWEST_ROWS
    values = words.astype(np.float64)
    step = 2 if channels == 1 else channels
    slopes = (words[step:] - words[:-step]).view(f"i{words.itemsize}").astype(np.float64)
    levels = np.clip(values, *np.percentile(values[::7], (2, 98)))
    lags = {
        lag
        for signal in (np.sign(slopes) * np.log1p(np.abs(slopes)), levels)
        for lag in _peaks(signal, channels, longest)
    }
    if not lags:
        return None
    costs = {lag: _row_cost(words, lag, channels) for lag in lags}
    best = min(costs, key=costs.__getitem__)
    near = [lag for n in range(-2, 3) if (lag := best + n * channels) >= _SHORTEST_ROW]
    # Where features run diagonally, a neighbour of the true length predicts better. But only with
    # the true length do the rows' ends line up.
    seams = {lag: np.ptp(_seam_jumps(words, lag, step)) for lag in near}
    clearest, second = sorted(seams, key=seams.__getitem__, reverse=True)[:2]
    if seams[clearest] > max(_CLEAR_SEAM * seams[second], step):
        return clearest
    return min(near, key=lambda lag: _row_cost(words, lag, channels))


def _seam_jumps(words: Words, row: int, step: int) -> Words:
    """For each column, the bits by which the `step` words from there on differ from those
    before."""
    count = (len(words) - step) // row * row
    jumps = _lengths(words[step : step + count] - words[:count]).reshape(-1, row).mean(0)
    spread: Words = np.sum([np.roll(jumps, step - n) for n in range(step)], 0)
    return spread


def _peaks(signal: Words, channels: int, longest: int) -> list[int]:
    size = 1 << (len(signal) + longest).bit_length()
    centred = (signal - signal.mean()) / (signal.std() or 1)
    spectrum = np.fft.rfft(centred.astype(np.float32), size)
    likeness = np.fft.irfft(spectrum.real**2 + spectrum.imag**2)[:longest:channels]
    # A peak counts by how far it rises above the lowest point before it.
    rise = likeness - np.minimum.accumulate(likeness)
    is_peak = (rise[1:-1] > rise[:-2]) & (rise[1:-1] >= rise[2:])
    lags = np.flatnonzero(is_peak) + 1
    lags = lags[lags >= _SHORTEST_ROW]
    return [int(lag) * channels for lag in lags[np.argsort(-rise[lags])[:_CANDIDATES]]]


def _row_cost(words: Words, row: int, channels: int) -> float:
    """Of the words in the last half, so that every candidate is judged on the same ones."""
    start = max(len(words) // 2, row + channels)
    here, above = words[start::3], words[start - row : len(words) - row : 3]
    return _bits_of(here - above)


def _is_two_rows_of_mosaic(words: Words, row: int, channels: int) -> bool:
    """In a mosaic, like colours are two apart along a row, and the row between has others."""
    if channels > 1 or row % 4 or _bits(words, 2) > _bits(words, 1) - 0.1:
        return False
    smooth = (words[1:] >> 1) + (words[:-1] >> 1)
    slopes = (smooth[8:] - smooth[:-8]).view(f"i{words.itemsize}").astype(np.float32)

    def likeness(lag: int) -> float:
        return float(np.dot(slopes[lag:], slopes[:-lag]))

    return likeness(row // 2) > 0.5 * likeness(row) > 0


def _fits(source: Source, start: int, guess: _Guess) -> bool:
    """Whether the row above predicts the window at `start` about as well as the left neighbour,
    and far better than an arbitrary place does."""
    kind, _, row = guess
    back = min(row * kind.size, start)
    data = _read(source, start - back, back + min(_WINDOW, max(4 * row * kind.size, _WINDOW // 4)))
    words = kind.words(data, start - back)
    if len(words) < row + 64:
        words = kind.words(_read(source, start - back, 2 * row * kind.size), start - back)
    above, left = _bits(words, row), min(_bits(words[row:], kind.channels), _bits(words[row:], 2))
    stray = row - (row // 3 // kind.channels + 1) * kind.channels
    is_random = above > 8 * kind.size - 0.5
    return not is_random and above <= max(_bits(words, stray), left) + 0.05 and above <= left + 3


def _end_of(source: Source, start: int, guess: _Guess) -> int:
    """One window that does not fit ends nothing, since it may only hold a frame's header."""
    end = start
    for offset in range(start, source.size, _WINDOW):
        if _fits(source, offset, guess):
            end = min(offset + _WINDOW, source.size)
        elif offset > end:
            break
    return end


def _start_of(source: Source, offset: int, free: int, guess: _Guess) -> int:
    """It may have begun in the windows that were stepped over."""
    while offset > free and _fits(source, max(offset - _WINDOW, free), guess):
        offset = max(offset - _WINDOW, free)
    return offset


def _raster_of(source: Source, start: int, end: int, guess: _Guess) -> Raster | None:
    kind, row, _ = guess
    stride = row * kind.size
    start += (kind.phase - start) % kind.size
    start += _seam_of(source, start, end, guess) * kind.size
    start, end = _trimmed(source, start, end - (end - start) % stride, guess)
    rows = (end - start) // stride
    if rows < _FEWEST_ROWS or end - start < SMALLEST_ARRAY // 2:
        return None
    middle = start + rows // 2 * stride
    dtype = _dtype_of(kind.words(source.read(middle, min(end - middle, _WINDOW)), middle))
    columns = row // kind.channels
    block = Block(start, stride, 0, 0, 0, 0, rows, columns, kind.channels)
    packing = Packing(8 * kind.size, kind.big_endian)
    return Raster(Shape(1, rows, columns, kind.channels), dtype, packing, (block,))


def _rows_at(source: Source, start: int, count: int, guess: _Guess) -> Words:
    kind, row, _ = guess
    return kind.words(source.read(start, count * row * kind.size), start).reshape(count, row)


def _lengths(errors: Words) -> Words:
    lengths: Words = np.frexp(errors.view(f"i{errors.itemsize}").astype(np.float32))[1]
    return lengths


def _seam_of(source: Source, start: int, end: int, guess: _Guess) -> int:
    """The word at which rows start, since a row's end is unlike the next one's start."""
    kind, row, _ = guess
    stride, step = row * kind.size, kind.channels if kind.channels > 1 else 2
    total = (end - start) // stride
    count = min(total, max(_LOOK_AHEAD // stride, _FEWEST_ROWS))
    if count < _FEWEST_ROWS:
        return 0
    words = _rows_at(source, start + (total - count) // 2 * stride, count, guess).ravel()
    spread = _seam_jumps(words, row, step)
    if np.max(spread) - np.median(spread) > step:
        return int(np.argmax(spread))
    return (end - start) // kind.size % row  # headers tend to lie in front


def _trimmed(source: Source, start: int, end: int, guess: _Guess) -> tuple[int, int]:
    """Without the rows at either end that are headers or other things."""
    stride = guess.row * guess.type.size
    total = max(end - start, 0) // stride
    count = min(total, 2 * _WINDOW // stride + _FEWEST_ROWS)
    if count < _FEWEST_ROWS:
        return start, start

    def strange_rows(rows: Words) -> int:
        costs = _lengths(rows[1:] - rows[:-1]).mean(1)
        usual = np.median(costs[len(costs) // 2 :])
        strange = np.flatnonzero(costs[: len(costs) // 2] > usual + max(usual / 2, 1.5))
        return int(strange[-1]) + 1 if len(strange) else 0

    first = strange_rows(_rows_at(source, start, count, guess))
    last = strange_rows(_rows_at(source, end - count * stride, count, guess)[::-1])
    return start + first * stride, end - last * stride


def _dtype_of(words: Words) -> str:
    size = words.itemsize
    if size >= 4:
        with np.errstate(all="ignore"):
            magnitudes = np.abs(words[words != 0].view(f"f{size}"))
            if len(magnitudes) and np.mean((magnitudes > 1e-30) & (magnitudes < 1e37)) > 0.5:
                return f"float{8 * size}"
    is_signed = words.view(f"i{size}").std() < words.std() / 2
    return f"{'int' if is_signed else 'uint'}{8 * size}"


def _beats_lzma(source: Source, raster: Raster, effort: str) -> bool:
    """On some rows from a few places. LZMA wins on text, tables and exact repeats."""
    (block,) = raster.blocks
    places = 1 if block.rows * block.stride <= 4 * _TRIAL_SIZE else 3
    rows = min(block.rows, max(_TRIAL_SIZE // places // block.stride, 2 * _FEWEST_ROWS))
    dtype = np.dtype(raster.dtype).newbyteorder(">" if raster.packing.big_endian else "<")
    tops = ((block.rows - rows) * (2 * n + 1) // (2 * places) // 2 * 2 for n in range(places))
    data = b"".join(source.read(block.offset + y * block.stride, rows * block.stride) for y in tops)
    image = ArrayImage(np.frombuffer(data, dtype).reshape(-1, block.columns, block.channels))
    options = Options(effort="fast" if effort == "fast" else "normal")
    with Scratch(in_memory=True) as pieces:
        record = encode_image(image, options, Writer(pieces), ThreadPool(1))
    # Its record is paid for once, however large it is.
    share = len(data) / (block.rows * block.stride)
    coded = pieces.size + share * len(record.pack())
    return coded + _LEAST_GAIN * len(data) < _WORTHWHILE * len(to_lzma(data, 4))
