"""The erasure code follows its formula, and parity repairs what it promises."""

import io
import random
import struct
from functools import cache, reduce
from operator import xor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iwt
from documents import table
from fuzz.mutations import Opened
from golden.manifest import ARRAYS, FILES, stream
from iwt.container.parity.layout import Layout, plan_parity
from iwt.container.reader import Archive
from iwt.storage.sources import MemorySource
from running import json_lines, run

pytestmark = pytest.mark.usefixtures("here")
SECTOR = 4096
BASIS = [int(word, 16) for word in table("| Basis |")[0][0].split()]


@cache
def original(size):
    """Its archive has a little over `size` bytes, in a few large pieces."""
    rows = np.random.default_rng(0).integers(0, 32, (size // 312, 500), "u1")
    return b"P5 500 %d 255\n" % len(rows) + rows.tobytes()


@cache
def archive(size=1_000_000, parity=5):
    iwt.encode_file(original(size), out := io.BytesIO(), effort="fast", parity=parity)
    return out.getvalue()


def repaired(data, *copies):
    Path("a.iwt").write_bytes(data)
    assert iwt.repair("a.iwt", copies=copies).repaired
    return Path("a.iwt").read_bytes()


def overwritten(data, *places, fill=bytes):
    out = bytearray(data)
    for start, length in places:
        out[start : start + length] = fill(len(out[start : start + length]))
    return bytes(out)


def flipped(data, *places):
    out = bytearray(data)
    for place in places:
        out[place] ^= 16
    return bytes(out)


def times(a, b):
    product = 0
    for bit in range(16):
        product ^= b * (a >> bit & 1)
        b = b << 1 ^ 0x1002D * (b >> 15)
    return product


def point(number):
    return reduce(xor, (each for bit, each in enumerate(BASIS) if number >> bit & 1), 0)


def inverse(a):
    product = 1
    for _ in range(15):
        a = times(a, a)
        product = times(product, a)
    return product


@pytest.mark.parametrize(("size", "parity"), [(300_000, 5), (1_500_000, 90)])
def test_the_parity_is_that_of_the_document(size, parity, backend):
    assert [times(b, b) ^ b for b in BASIS[1:]] == BASIS[:-1]
    Path("a.iwt").write_bytes(archive(size, 0))
    iwt.protect("a.iwt", parity)
    data = Path("a.iwt").read_bytes()
    start = data.index(b"\x89IWTpar\n")
    body, _, bits, groups, rows = struct.unpack_from("<QHBIH", data, start + 8)
    block, count = 1 << bits, -(-body >> bits)
    blocks, data_rows = count + groups * rows, -(-count // groups)
    first = body + 49 * -(-blocks // 116) + 4 * blocks
    assert body == start and len(data) == 2 * first - body + groups * rows * block

    def word(region, row, turn_row, group):
        column = (group - (turn_row * 0x9E3779B1 % 2**32 * groups >> 32)) % groups
        own = region[(row * groups + column) * block :][:block].ljust(block, b"\0")
        return own[64 + 5] + 256 * own[64 + 32 + 5]

    for j, group in (0, 0), (rows - 1, groups - 1):
        words = (word(memoryview(data)[:body].tobytes(), r, r, group) for r in range(data_rows))
        terms = (
            times(times(each, point(r // 256 + 1)), inverse(point(j ^ r + 256)))
            for r, each in enumerate(words)
        )
        assert word(data[first:], j, data_rows + j, group) == reduce(xor, terms)


@given(st.integers(60, 1 << 44), st.integers(50, 10000), st.integers(0, 30))
def test_it_grows_by_at_most_the_percentage_or_else_a_sector(size, hundredths, shrink):
    size = max(size >> shrink, 60)
    largest = size * (10000 + hundredths) // 10000
    (layout := Layout(size, plan_parity(hundredths, size, largest))).check()
    assert layout.size <= max(largest, size + min(size, SECTOR) + 1700 + size // 100)
    assert layout.parity_end - layout.parity_start >= min(size, SECTOR)
    assert (
        hundredths < 200
        or size < 300_000
        or largest - (largest - size) // 10 < layout.size <= largest
    )


def harms(data, rng):
    size = len(data)
    burst, sectors = size * 3 // 100, range(0, size, SECTOR)
    for start in [
        0,
        size - burst,
        *range(size - 3 * burst, size - burst, burst // 3),
        rng.randrange(size),
    ]:
        yield overwritten(data, (start, burst), fill=rng.randbytes)
    count = -(-len(sectors) // 40)
    yield overwritten(data, *((at, SECTOR) for at in rng.sample(sectors, count)))
    yield overwritten(data, *((at, SECTOR) for at in sectors[::40]))
    yield overwritten(data, (0, size // 100), (size - size // 100, size))
    yield flipped(data, *rng.sample(range(size), 25))
    layout = Archive(MemorySource(data), iwt.Limits()).parity
    for length in 2000, layout.parity_start - layout.body_size:  # the same pages of both indexes
        pages = (layout.body_size, length), (layout.parity_end, length)
        yield overwritten(
            flipped(data, 9000, layout.parity_start + 5), *pages, (2 * SECTOR, 3 * SECTOR)
        )
    yield data[:-burst]
    yield data[burst:]
    for at in 3, 70, rng.randrange(size), size - 9:
        yield data[:at] + data[at + 1 :]
        yield data[:at] + rng.randbytes(777) + data[at:] + bytes(5000)
    a, b, c = sorted(rng.sample(range(size), 3))
    yield data[:a] + b"12" + data[a:b] + data[b + 900 : c] + data[c + 1 :]


@pytest.mark.parametrize("size", [1_000_000, 2_700_000])
def test_five_percent_repairs_what_it_promises(size):
    data = archive(size)
    assert len(archive(size, 0)) < len(data) <= 1.05 * len(archive(size, 0))
    for number, damaged in enumerate(harms(data, random.Random(size))):
        assert repaired(damaged) == data, number


def test_many_groups_in_several_batches(monkeypatch):
    monkeypatch.setattr("iwt.container.parity.layout.MAX_ROWS", 12)
    monkeypatch.setattr("iwt.container.parity.blocks._WIDTH", 3 * SECTOR)
    data = archive.__wrapped__(2_700_000, 11)
    assert Opened(data).directory.parity.groups > 4
    assert repaired(overwritten(data, (5000, 200_000), (len(data) - 30_000, 9))) == data


@pytest.mark.parametrize("size", [5000, 20_000, 70_000])
def test_a_small_file_survives_any_one_sector(size):
    data = archive(size, 1)
    for start in range(0, len(data), SECTOR):
        assert repaired(overwritten(data, (start, SECTOR))) == data


@settings(max_examples=60)
@given(st.integers(0, 1 << 32), st.sampled_from([0, 5]), st.booleans())
def test_damage_beyond_repair_is_never_passed_as_repaired(seed, parity, has_copy):
    rng, data = random.Random(seed), archive(150_000, parity)

    def harmed():
        out = bytearray(data)
        for _ in range(rng.choice([1, 3, 9, 30])):
            at, length = rng.randrange(len(out) + 1), rng.choice([1, 500, 5000, 9000])
            out[at : at + length] = rng.choice([bytes(length), rng.randbytes(length), b"", b"x"])
        return bytes(out)

    Path("a.iwt").write_bytes(damaged := harmed())
    try:
        iwt.repair("a.iwt", copies=[harmed()] * has_copy)
    except iwt.IwtError:
        assert Path("a.iwt").read_bytes() == damaged
    else:
        assert Path("a.iwt").read_bytes() == data


@pytest.mark.parametrize("ours", [0, 5])
@pytest.mark.parametrize("theirs", [0, 5])
def test_copies_make_up_for_each_other(ours, theirs):
    data, copy, rng = archive(parity=ours), archive(parity=theirs), random.Random(0)
    first = overwritten(flipped(data, 700_000, 900_001), (0, 90_000), (len(data) - 20_000, 20_000))
    second = overwritten(flipped(copy, 800_000), (400_000, 200_000), fill=rng.randbytes)
    assert repaired(first, second[:100_000] + b"moved" + second[100_000:]) == data


def test_a_later_version_does_not_lend_its_head():
    iwt.encode_file(original(20_000)[:-1] + b"\x1f", later := io.BytesIO(), effort="fast")
    with pytest.raises(iwt.DamagedError, match="to replace its header"):
        repaired(flipped(archive(20_000, 0), 20), later.getvalue())


def test_another_archive_is_no_copy():
    for damaged in flipped(archive(20_000, 0), 5000), flipped(archive(20_000, 0), 20):
        iwt.encode_file(original(20_000)[:-20_000] + bytes(range(20)) * 1000, other := io.BytesIO())
        with pytest.raises(iwt.DamagedError, match="needs another copy"):
            repaired(damaged, other.getvalue())


@pytest.mark.parametrize("harm", [(9, 1), (0, 64), (0, SECTOR)])
def test_a_stored_archive_does_not_pass_for_the_one_that_holds_it(harm):
    iwt.encode_file(archive(20_000), outer := io.BytesIO(), store_any=True)
    with pytest.raises(iwt.IwtError):
        repaired(overwritten(outer.getvalue(), harm))


def test_a_second_archive_in_the_file_is_not_dropped():
    first, second = archive(150_000), archive(5000, 0)
    joined = first + second, first + bytes(999) + second, first[:99] + first[100:] + second
    for data in *joined, bytes(8) + first[8:] + archive(70_000, 0), first + original(150_000):
        with pytest.raises(iwt.IwtError):
            repaired(data)
        with pytest.raises(iwt.IwtError) as caught:
            iwt.verify(data)
        assert Path("a.iwt").read_bytes() == data and not getattr(caught.value, "repairable", None)


def test_a_file_that_is_not_named_as_an_archive_stays():
    Path("a.iwt.tar").write_bytes(bytes(512) + archive(20_000))
    with pytest.raises(iwt.ForeignFileError):
        iwt.repair("a.iwt.tar")
    assert repaired(bytes(512) + archive(20_000)) == archive(20_000)


@pytest.mark.parametrize("is_listed", [False, True])
def test_an_older_copy_never_takes_an_edit_with_it(is_listed):
    Path("in").mkdir()
    data = random.Random(0).randbytes(40_000)
    for name, content in ("old", data), ("new", data[:-9] + b"an edit!!"):
        Path("in/v").write_bytes(content)
        assert run("encode", *["-a"] * is_listed, "-r", "--all", "in", "-o", name).status == 0
    (path := Path("new/v.iwt")).write_bytes(damaged := overwritten(path.read_bytes(), (0, 512)))
    status, _, errors = run("repair", "-r", "new", "--from", "old")
    assert status == is_listed and "iwt: new/v.iwt:" in errors
    assert damaged in [each.read_bytes() for each in Path("new").iterdir()]


@pytest.mark.parametrize("parity", [0, 5])
def test_zeros_from_a_tape_are_accepted_and_hide_no_spare(parity):
    data = archive(parity=parity)
    padded = data + bytes(-len(data) % 10240)
    assert iwt.verify(padded).info.size == len(padded) and repaired(padded) == data
    assert repaired(overwritten(padded, (0, 600))) == data


def test_without_parity_a_lost_byte_costs_one_piece():
    array = np.random.default_rng(0).integers(0, 99, (64, 4000), "u1")
    data = iwt.encode(array, effort="fast")
    at = Opened(data).directory.images[0].pieces[0][2].offset + 5
    for damaged in data[:at] + data[at + 1 :], data[:at] + b"new" + data[at:] + bytes(999):
        assert iwt.decode_file(damaged, out := io.BytesIO(), salvage=True).damage
        np.testing.assert_array_equal(
            np.load(io.BytesIO(out.getvalue()))[:, 1024:], array[:, 1024:]
        )


@pytest.mark.parametrize(("group", "names"), [("arrays", ARRAYS), ("files", FILES)])
def test_parity_comes_and_goes_without_a_trace(group, names):
    for name in [name for name in names if "parity" not in name][::9]:
        Path("a.iwt").write_bytes(stream(group, name))
        assert [iwt.protect("a.iwt", p).info.parity for p in (5, 12.5, 0)] == [5, 12.5, 0]
        assert Path("a.iwt").read_bytes() == stream(group, name)


def test_decoding_repairs_in_passing():
    for damaged in flipped(archive(), 500_000), archive()[:-9], overwritten(archive(), (0, 9000)):
        for options in {}, {"salvage": True}, {"partial": True}:
            result = iwt.decode_file(damaged, out := io.BytesIO(), **options)
            assert out.getvalue() == original(1_000_000) and result.warnings and not result.damage
        with pytest.warns(RuntimeWarning, match="parity"):
            assert iwt.decode(damaged).tobytes() == original(1_000_000).split(b"\n", 1)[1]


def test_a_tree_through_the_commands():
    Path("in/sub").mkdir(parents=True)
    Path("in/sub/a.pgm").write_bytes(original(150_000))
    assert run("encode", "-a", "--effort", "fast", "in", "-o", "out").status == 0
    path, time = Path("out/sub/a.pgm.iwt"), Path("out/sub").stat().st_mtime_ns
    path.chmod(0o640)
    Path("copy/sub").mkdir(parents=True)
    Path("copy/sub/a.pgm.iwt").write_bytes(flipped(path.read_bytes(), 9000))
    assert run("protect", "-r", "out", "--parity", "5").status == 0
    assert b"5% (" in run("info", path).out and Path("out/sub").stat().st_mtime_ns == time
    assert "already done" in run("encode", "-a", "in", "-o", "out")[2]
    sound = path.read_bytes()
    for length, repairable in (3000, True), (50_000, False):
        path.write_bytes(damaged := overwritten(sound, (0, 100), (40_000, length)))
        status, out, _ = run("verify", "-r", "out", "--json")
        assert (status, json_lines(out)[0]["repairable"]) == (1, repairable)
        assert run("protect", path, "--parity", "9").status == 1
        assert run("decode", "-a", "out", "-o", f"back{length}").status == (not repairable)
        status, _, errors = run("repair", "-r", "out")
        assert (status, path.read_bytes()) == ((0, sound) if repairable else (1, damaged))
    assert "needs another copy" in errors
    assert Path("back3000/sub/a.pgm").read_bytes() == original(150_000)
    (line,) = (
        e
        for e in json_lines(run("repair", "-r", "out", "--from", "copy", "--json").out)
        if e["status"] == "ok"
    )
    assert line["repaired"] and path.read_bytes() == sound and path.stat().st_mode & 0o777 == 0o640
    assert run("verify", "-r", "out").status == 0


@pytest.mark.parametrize("percent", ["-1", "0.1", "101", "nan", "five"])
def test_a_wrong_percentage_is_wrong_usage(percent):
    assert run("protect", "a.iwt", "--parity", percent).status == 2
