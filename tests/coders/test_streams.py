"""The range coder's words against constriction's own encoder and decoder."""

import sys
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import iwt
from golden import manifest
from iwt.coders import sp25, streams
from iwt.coders.streams import POINTS, Decoders, Encoders, RangeDecoder, RangeEncoder

try:
    import constriction
except ModuleNotFoundError:
    constriction = queue = None
else:
    queue = constriction.stream.queue

needs_constriction = pytest.mark.skipif(not constriction, reason="constriction is not installed")


def model_of(starts):
    return constriction.stream.model.Categorical(np.diff(starts) - 1.0, perfect=False)


def words_of(data):
    """The streams of a block whose streams each have fewer than 128 words."""
    count = data[0]
    lengths = list(data[1 : 1 + count])
    words = np.frombuffer(data, "<u4", sum(lengths), 1 + count)
    return np.split(words, np.cumsum(lengths)[:-1])


@needs_constriction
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


@needs_constriction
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


@needs_constriction
@pytest.mark.parametrize("count", [1, 16])
@pytest.mark.parametrize("tail", [[0, 0, 0, 0, 1 << 31], [0xFFFFFFFF] * 4 + [1 << 31], [0] * 5])
def test_long_carries_and_seals(backend, count, tail):
    """Symbols decoded from a point at a word's edge keep the interval astride that edge."""
    model = first_row_model()
    symbols = symbols_at(tail, model, 400)
    for length in (*range(1, 200, 1 if count == 1 else 23), 400):
        assert_constrictions_words(symbols[:length].repeat(count), count, model)


WORD = 1 << 32
CUTS = st.integers(1, POINTS - 1) | st.sampled_from([1, 2, 256, 1 << 16, 1 << 23, POINTS - 1])
TABLES = st.sets(CUTS, min_size=1, max_size=4).map(lambda cuts: [0, *sorted(cuts), POINTS])
"""Where each symbol's interval starts, and where the last one ends."""
ANY_MESSAGES = st.lists(
    TABLES.flatmap(lambda table: st.tuples(st.just(table), st.integers(0, len(table) - 2))),
    max_size=30,
)
"""Each symbol of a message comes with a table of its own."""


def message_at(words, tables):
    """What these words decode to. Its intervals close in on their value."""
    decoder, message = RangeDecoder(np.array(words, "<u4").tobytes()), []
    for table in tables:
        symbol = int(np.searchsorted(table, decoder.peek(), "right")) - 1
        decoder.consume(table[symbol], table[symbol + 1] - table[symbol])
        message.append((table, symbol))
    return message


EDGE_MESSAGES = st.builds(
    lambda first, filler, length, last, tables: message_at(
        [first, *[filler] * length, last], tables
    ),
    st.integers(0, WORD - 1),
    st.sampled_from([0, WORD - 1]),
    st.integers(0, 4),
    st.integers(0, WORD - 1),
    st.lists(TABLES, min_size=10, max_size=40).map(lambda tables: tables * 3),
)
"""Their intervals stay astride a word's edge, so that a carry passes through several words."""
MESSAGES = ANY_MESSAGES | EDGE_MESSAGES
AT_AN_EDGE = [0x9E3779B9, 0, 0, 0, 1 << 31]
LONG_CARRY = message_at(AT_AN_EDGE, [[*range(0, POINTS, 99991), POINTS]] * 30)
SEALED_WITH_A_ZERO = [([0, 1, POINTS], 0), ([0, 1 << 20, (1 << 20) + 65537, POINTS], 1)]


def intervals_of(message):
    return [(table[symbol], table[symbol + 1] - table[symbol]) for table, symbol in message]


def plainly_encoded(message):
    encoder = RangeEncoder()
    for start, size in intervals_of(message):
        encoder.put(start, size)
    return encoder.finish()


@needs_constriction
@settings(max_examples=200)
@given(MESSAGES)
@example([])
@example(LONG_CARRY)
@example(SEALED_WITH_A_ZERO)
def test_the_plain_encoder_writes_constrictions_words(message):
    """Sealed after each symbol in turn."""
    theirs = queue.RangeEncoder()
    assert plainly_encoded([]) == theirs.get_compressed().tobytes()
    for length, (table, symbol) in enumerate(message, 1):
        theirs.encode(symbol, model_of(table))
        assert plainly_encoded(message[:length]) == theirs.get_compressed().astype("<u4").tobytes()


@given(MESSAGES, st.sampled_from([b"", b"\xff" * 8]))
@example(SEALED_WITH_A_ZERO, b"\xff" * 8)
def test_the_plain_encoders_words_decode_whatever_follows_them(message, following):
    decoder = RangeDecoder(plainly_encoded(message) + following)
    for start, size in intervals_of(message):
        assert start <= decoder.peek() < start + size
        decoder.consume(start, size)


def test_a_carry_passes_through_several_words():
    encoder, has_fallen_short = RangeEncoder(), False
    for start, size in intervals_of(LONG_CARRY):
        encoder.put(start, size)
        has_fallen_short |= encoder._words[:3] == [AT_AN_EDGE[0] - 1, WORD - 1, WORD - 1]
    assert has_fallen_short
    assert np.frombuffer(encoder.finish(), "<u4")[:4].tolist() == AT_AN_EDGE[:4]


@pytest.fixture
def without_constriction(monkeypatch):
    monkeypatch.setitem(sys.modules, "constriction", None)  # which makes its import fail
    streams._has_constriction.cache_clear()
    yield
    streams._has_constriction.cache_clear()


PINNED = [
    name
    for name, entry in manifest.ARRAYS.items()
    if entry.get("pinned") and not manifest.is_slow("arrays", name)
]


@pytest.mark.parametrize("name", PINNED)
def test_golden_arrays_encode_the_same_without_constriction(name, without_constriction):
    data, options = manifest.stream("arrays", name), manifest.ARRAYS[name]["options"]
    array = iwt.decode(data)
    iwt.select_backend("reference")
    assert manifest.encoded(array, options | {"verify": False}) == data


def test_empty_streams_have_no_words(backend):
    assert Encoders(4).finish() == bytes([4, 0, 0, 0, 0])


@pytest.mark.parametrize("data", [b"", b"\0", b"\3\0\0\0", b"\x40", b"\1\2abcd"])
def test_bad_stream_tables_are_refused(backend, data):
    with pytest.raises(iwt.DamagedError, match="stream"):
        Decoders(data)
