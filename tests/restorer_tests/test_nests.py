"""The records NEST and FILZ, and filter 4. test_golden_files.py restores the golden nests."""

import hashlib
import io
import zlib

import pytest

from restorer.bitstreams.filters import filter_stream
from restorer.bitstreams.plan import Run, Wrapping
from restorer.container import Archive
from restorer.directory import read_directory
from restorer.notation import Reader, Refusal
from restorer.originals import restore
from restorer_tests.running import blob, crc, number

FILE = b"FILE" + blob(blob(b"zip") + number(1) + bytes(1 + 32 + 3 + 4))
WRAP = b"WRAP" + blob(bytes([0, 0, 1]))


def nest(found_images=0, own_jpeg=0, kinds=b""):
    return b"NEST" + blob(number(found_images) + number(own_jpeg) + kinds)


def test_a_nest_needs_no_image():
    records = nest(kinds=blob(b"stream") + number(300)) + WRAP + FILE
    assert read_directory(Reader(records)).nest.found_images == 0


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        (WRAP, "neither an image"),
        (nest(), "NEST without WRAP"),
        (nest() + nest() + WRAP, "NEST is repeated"),
        (nest(found_images=1) + WRAP, "found images"),
        (nest(own_jpeg=2) + WRAP, "own JPEG"),
    ],
)
def test_unsound_records_are_refused(records, cause):
    with pytest.raises(Refusal, match=cause):
        read_directory(Reader(records + FILE))


@pytest.mark.parametrize(("tag", "block_size"), [(b"FILX", 2**20), (b"FILZ", 2**23)])
def test_the_tag_gives_the_size_of_a_block(tag, block_size):
    first, last = bytes(range(256)) * (block_size // 256), b"a short block, kept as it is"
    content = first + last
    deflated = zlib.compress(first, wbits=-15)
    piece = deflated + last
    record = blob(b"unknown") + number(0) + number(len(content)) + hashlib.sha256(content).digest()
    record += number(0) + number(len(content)) + number(len(piece)) + crc(piece)
    record += number(2 * (block_size - len(deflated))) + number(0)
    directory = tag + blob(record)
    head = b"\x89IWT\r\n\x1a\n\x01" + len(directory).to_bytes(4, "little") + directory
    assert b"".join(restore(Archive(io.BytesIO(head + crc(head) + piece)))) == content


def test_filter_4_takes_rows_of_an_odd_size_one_by_one():
    wrapping = Wrapping("zlib", 0, False, 4, 1, 1, False, [Run(0, 5)], b"")
    plain = bytes([10, 200, 11, 0, 9] + [1, 2, 3, 4, 5] + [77])
    expected = [10, 129, 126, 63, 184] + [1, 130, 130, 125, 130] + [77]
    assert list(filter_stream(wrapping, memoryview(plain))) == expected
