"""The range coder's words against constriction's own encoder and decoder."""

from contextlib import suppress

import constriction
import numpy as np
import pytest

import iwt
from iwt.coders import sp25
from iwt.coders.streams import POINTS, Decoders, Encoders, RangeDecoder

queue = constriction.stream.queue


def model_of(starts):
    return constriction.stream.model.Categorical(np.diff(starts) - 1.0, perfect=False)


def words_of(data):
    """The streams of a block whose streams each have fewer than 128 words."""
    count = data[0]
    lengths = list(data[1 : 1 + count])
    words = np.frombuffer(data, "<u4", sum(lengths), 1 + count)
    return np.split(words, np.cumsum(lengths)[:-1])


@pytest.mark.parametrize(
    "starts", [[0, 1, POINTS - 1, POINTS], [0, 5, 77777, POINTS], [0, 1 << 22, 1 << 23, POINTS]]
)
def test_reference_intervals_are_constrictions_symbols(starts):
    iwt.select_backend("reference")
    starts, rng = np.array(starts), np.random.default_rng(0)
    for length in range(100):
        symbols = rng.integers(0, 3, length, np.int32)
        theirs, ours = queue.RangeEncoder(), Encoders(1)
        theirs.encode(symbols, model_of(starts))
        ours.put(np.arange(length), starts[symbols], np.diff(starts)[symbols])
        assert np.array_equal(words_of(ours.finish())[0], theirs.get_compressed())
        decoder = RangeDecoder(theirs.get_compressed().tobytes())
        for symbol in symbols:
            start, end = starts[symbol : symbol + 2].tolist()
            assert start <= decoder.peek() < end
            decoder.consume(start, end - start)


HEADER = sp25.Header(classes=4, shift=0)


def first_row_model():
    """A band's first row has one context and one table, and magnitudes 0 to 3 are classes."""
    model = sp25._Model(np.zeros((1, 1), np.int32), sp25.Relatives(), HEADER)
    (context,) = model.begin_row(0)
    return model_of(model.starts[context])


def assert_constrictions_words(symbols, count, model):
    row, out = symbols[None], Encoders(count)
    sp25.encode_band(out, row, sp25.Relatives(), HEADER)
    data = out.finish()
    for lane, words in enumerate(words_of(data)):
        own, theirs = symbols[lane::count].copy(), queue.RangeEncoder()
        theirs.encode(own, model)
        assert np.array_equal(words, theirs.get_compressed())
        assert np.array_equal(queue.RangeDecoder(words.copy()).decode(model, len(own)), own)
    decoded = np.empty_like(row)
    sp25.decode_band(Decoders(data), decoded, sp25.Relatives(), HEADER)
    assert np.array_equal(decoded, row)


@pytest.mark.parametrize("count", [1, 2, 4, 8, 16, 32])
def test_every_stream_has_constrictions_words(backend, count):
    rng, model = np.random.default_rng(count), first_row_model()
    for length in (*range(1, 40), 100 * count + 1):
        assert_constrictions_words(rng.integers(0, 4, length, np.int32), count, model)


def symbols_at(tail, model, length):
    """Some points fall in the sliver of the range that rounding gives to no symbol."""
    for first in range(0x9E3779B9, 1 << 32, 0x123457):
        with suppress(AssertionError):
            return queue.RangeDecoder(np.array([first, *tail], np.uint32)).decode(model, length)
    pytest.fail("no point with this tail decodes")


@pytest.mark.parametrize("count", [1, 16])
@pytest.mark.parametrize("tail", [[0, 0, 0, 0, 1 << 31], [0xFFFFFFFF] * 4 + [1 << 31], [0] * 5])
def test_long_carries_and_seals(backend, count, tail):
    """Symbols decoded from a point at a word's edge keep the interval astride that edge."""
    model = first_row_model()
    symbols = symbols_at(tail, model, 400)
    for length in (*range(1, 200, 1 if count == 1 else 23), 400):
        assert_constrictions_words(symbols[:length].repeat(count), count, model)


def test_empty_streams_have_no_words(backend):
    assert Encoders(4).finish() == bytes([4, 0, 0, 0, 0])


@pytest.mark.parametrize("data", [b"", b"\0", b"\3\0\0\0", b"\x40", b"\1\2abcd"])
def test_bad_stream_tables_are_refused(backend, data):
    with pytest.raises(iwt.DamagedError, match="stream"):
        Decoders(data)
