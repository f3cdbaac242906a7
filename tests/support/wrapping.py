"""Unwraps and rewraps one bit stream, and writes streams that no usual encoder would."""

import iwt
from iwt.bitstreams.rewrapping import rewrap
from iwt.bitstreams.streams import Span, Stream
from iwt.bitstreams.unwrapping import Unwrapper
from iwt.storage.scratch import Scratch
from iwt.storage.sources import MemorySource


def _fail(error):
    raise error


def corrections(packed, wrapping, plain, effort="normal"):
    """Of a stream that must give `plain`, and then itself again."""
    stream = Stream((Span(0, len(packed)),), wrapping, len(plain), len(plain))
    with Scratch() as found, Scratch() as out:
        unwrapper = Unwrapper(MemorySource(packed), found, effort, lambda: None)
        bundles = list(unwrapper.unwrap([stream], 1))
        assert found.read(0, found.size) == plain
        out.write(0, packed)
        for offset, length in unwrapper.done[0].holes():
            out.write(offset, bytes(length))
        rewrap(out, found, unwrapper.done, bundles, 1, _fail)
        assert out.read(0, out.size) == packed
    return b"".join(bundle.data for bundle in bundles) + bytes(unwrapper.done[0].tail)


def check_every_backend(packed, wrapping, plain):
    """They read each other's corrections, since they write the same."""
    found = set()
    for name in iwt.available_backends():
        iwt.select_backend(name)
        found.add(corrections(packed, wrapping, plain))
    assert len(found) == 1


def bytes_of(bits, high_first, filler="0"):
    bits += filler * (-len(bits) % 8)
    return bytes(
        int(bits[at : at + 8][:: 1 if high_first else -1], 2) for at in range(0, len(bits), 8)
    )


def wordy(rng, size):
    """Bytes with repeats of every length, and runs."""
    words = [bytes(rng.choices(b"abcdefg\0\xff", k=rng.randint(1, 12))) for _ in range(25)]
    out = bytearray()
    while len(out) < size:
        start = rng.randrange(len(out) + 1)
        far, run = out[start : start + rng.choice([5, 40, 300])], rng.choice(words)[:1] * 20
        out += rng.choices([rng.choice(words), rng.randbytes(2), far, run], [20, 6, 2, 1])[0]
    return bytes(out[:size])


def odd_deflate(rng, plain):
    """Any blocks, tokens, trees and padding that RFC 1951 allows."""
    bits, at = "", 0
    while True:
        end = min(at + rng.choice([0, 9, 200, 5000]), len(plain))
        is_final, kind = end == len(plain) and rng.random() < 0.7, rng.randrange(3)
        bits += _low(is_final, 1) + _low(kind, 2)
        if kind:
            bits += _packed_block(rng, plain, at, end, is_fixed=kind == 1)
        else:
            bits += _low(rng.choice([0, 255]), 8)[: -len(bits) % 8]
            bits += _low(end - at, 16) + _low(end - at ^ 0xFFFF, 16)
            bits += "".join(_low(byte, 8) for byte in plain[at:end])
        at = end
        if is_final:
            return bytes_of(bits, False, rng.choice("01"))


def _low(value, count):
    return f"{value:0{count}b}"[::-1] if count else ""


def _ranges(first, extra_bits):
    for bits in extra_bits:
        yield first, bits
        first += 1 << bits


_LENGTHS = [*_ranges(3, [max(n // 4 - 1, 0) for n in range(28)]), (258, 0)]
_DISTANCES = list(_ranges(1, [max(n // 2 - 1, 0) for n in range(30)]))


def _spelled(rng, value, ranges):
    fitting = [n for n, (base, bits) in enumerate(ranges) if 0 <= value - base < 1 << bits]
    base, bits = ranges[symbol := rng.choice(fitting)]
    return symbol, _low(value - base, bits)


def _packed_block(rng, plain, at, end, is_fixed):
    symbols = []  # each with its table and its extra bits
    while at < end:
        length = min(rng.choice([3, 3, 4, 7, 19, 258]), end - at)
        find = rng.choice([plain.find, plain.rfind])
        place = find(plain[at : at + length], max(at - 32768, 0), at + length - 1)
        if length < 3 or place < 0:
            symbols.append((0, plain[at], ""))
            at += 1
        else:
            symbol, extra = _spelled(rng, length, _LENGTHS)
            symbols += (0, 257 + symbol, extra), (1, *_spelled(rng, at - place, _DISTANCES))
            at += length
    symbols.append((0, 256, ""))
    header, lengths = "", ([8] * 144 + [9] * 112 + [7] * 24 + [8] * 8, [5] * 32)
    if not is_fixed:
        used = [{symbol for table, symbol, _ in symbols if table == n} for n in (0, 1)]
        lengths = _any_tree(rng, used[0], 286, 15), _any_tree(rng, used[1], 30, 15)
        header = _header(rng, lengths)
    codes = [_codes(each) for each in lengths]
    return header + "".join(codes[table][symbol] + extra for table, symbol, extra in symbols)


def _any_tree(rng, used, count, limit):
    symbols, depths = sorted(used | set(rng.sample(range(count), 2))), [0]
    while len(depths) < len(symbols):
        place = rng.choice([n for n, depth in enumerate(depths) if depth < limit])
        depths[place] += 1
        depths.append(depths[place])
    rng.shuffle(depths)
    return [dict(zip(symbols, depths, strict=True)).get(symbol, 0) for symbol in range(count)]


def _codes(lengths):
    codes, code = {}, 0
    for size in range(1, 16):
        for symbol in (symbol for symbol, length in enumerate(lengths) if length == size):
            codes[symbol], code = f"{code:0{size}b}", code + 1
        code *= 2
    return codes


def _header(rng, lengths):
    counts = [
        rng.randint(max(n for n, v in enumerate(each) if v) + 1, len(each)) for each in lengths
    ]
    listed, runs, at = lengths[0][: counts[0]] + lengths[1][: counts[1]], [], 0
    while at < len(listed):
        size = rng.choice([1, 3, 5, 9, 11, 60])
        is_run = size > 1 and listed[at : at + size] == [listed[at]] * size
        if is_run and not listed[at]:
            runs.append((17, _low(size - 3, 3)) if size < 11 else (18, _low(size - 11, 7)))
        elif is_run and size < 7 and at and listed[at - 1] == listed[at]:
            runs.append((16, _low(size - 3, 2)))
        else:
            runs.append((listed[at], ""))
            size = 1
        at += size
    precode = _any_tree(rng, {symbol for symbol, _ in runs}, 19, 7)
    order = 16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15
    bits = _low(counts[0] - 257, 5) + _low(counts[1] - 1, 5) + _low(15, 4)
    bits += "".join(_low(precode[symbol], 3) for symbol in order)
    return bits + "".join(_codes(precode)[symbol] + extra for symbol, extra in runs)


def odd_lzw(rng, plain, is_old, oddness):
    """With clears anywhere, strings that are not the longest, and any ending."""
    codes, table, entries, at = [256], {}, 258, 0
    while at < len(plain):
        size = 1
        while plain[at : at + size + 1] in table and at + size < len(plain):
            size += 1
        size = rng.randint(1, size) if rng.random() < oddness else size
        codes.append(table.get(plain[at : at + size], plain[at]))
        table.setdefault(plain[at : at + size + 1], entries)
        at, entries = at + size, entries + 1
        if entries == 4094 or rng.random() < oddness / 20:
            codes, table, entries = [*codes, 256], {}, 258
    bits, entries = "", 258
    for code in codes + rng.choice([[257], [257], [256, 257], []]):
        bits += f"{code:0{(entries - is_old).bit_length()}b}"[:: -1 if is_old else 1]
        entries = 258 if code == 256 else entries + 1
    return bytes_of(bits, not is_old, rng.choice("01"))


def odd_packbits(rng, plain):
    out, at = bytearray(), 0
    while at < len(plain):
        part = plain[at : at + rng.choice([1, 2, 3, 17, 128])]
        is_run = len(part) > 1 and len(set(part)) == 1 and rng.random() < 0.8
        out += b"\x80" * (rng.random() < 0.05)
        out += bytes([257 - len(part), part[0]] if is_run else [len(part) - 1, *part])
        at += len(part)
    return bytes(out)
