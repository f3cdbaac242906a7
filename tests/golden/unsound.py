"""The streams that must be refused. Each is a golden stream with one rule broken."""

import zlib
from dataclasses import replace

from fuzz.mutations import Opened
from golden.manifest import stream
from iwt.basics import fields

DAMAGED, UNSUPPORTED = "DamagedError", "UnsupportedError"


def _flipped(data, at):
    changed = bytearray(data)
    changed[at] ^= 1
    return bytes(changed)


def _with_records(name, change):
    opened = Opened(stream("arrays", name))
    return opened.close(change(opened.directory.pack()))


def _renamed(name, old, new):
    return _with_records(name, lambda records: records.replace(old, new, 1))


def _with_layer(name, layer, change):
    opened = Opened(stream("arrays", name))
    piece = opened.directory.images[0].pieces[0][layer]
    opened.put(piece, change(opened.get(piece)))
    return opened.close()


def _longer_blob(layer):
    return fields.blob(fields.FieldReader(layer).blob("the part") + b"\0")


def _with_source(name, change=bytes, **changes):
    opened = Opened(stream("files", name))
    record = opened.directory.original = replace(opened.directory.original, **changes)
    opened.put(record.remainder, change(opened.get(record.remainder)))
    return opened.close()


def _with_plan(name, old, new, more=b""):
    opened = Opened(stream("files", name))
    piece = opened.directory.wrap.stages[0].plan
    plan = zlib.decompress(opened.get(piece), -15).replace(old, new, 1) + more
    opened.put(piece, zlib.compress(plan, wbits=-15))
    return opened.close()


def _with_table(change):
    def changed(layer):
        reader = fields.FieldReader(layer)
        head = fields.numbers(*(reader.number("a map's field") for _ in range(4)))
        return head + fields.blob(change(reader.blob("the gaps"))) + reader.rest()

    return _with_layer("map-table", 0, changed)


def _container():
    name = "colour-rct"
    sound = stream("arrays", name)
    yield "no-bytes", b"", "TruncatedError", "empty"
    yield "signature", _flipped(sound, 1), "ForeignFileError", "not an iwt file"
    head = sound[:8] + b"\2" + sound[9 : 13 + int.from_bytes(sound[9:13], "little")]
    newer = head + zlib.crc32(head).to_bytes(4, "little") + sound[len(head) + 4 :]
    yield "version-2", newer, UNSUPPORTED, "version 2"
    yield "head-crc", _flipped(sound, 20), DAMAGED, "changed in the header"
    yield "piece-crc", _flipped(sound, -1), DAMAGED, "bytes have changed"
    yield "cut-short", sound[:-1], "TruncatedError", "truncated"
    yield "byte-after-end", sound + b"\0", DAMAGED, "follow its end"
    yield "unknown-record", _with_records(name, lambda r: r + b"NEXT\0"), UNSUPPORTED, "NEXT"
    yield "no-image", _with_records("empty", lambda r: b""), DAMAGED, "either images or"
    twice = _with_records(name, lambda r: r + 2 * b"stat\3\0\0\0")
    yield "repeated-record", twice, DAMAGED, "repeated"
    for case, record, cause in (
        ("long-record", b"\0\0\0\0", "too long"),
        ("padded-number", b"\0\0\x80\0", "more bytes than it needs"),
        ("permissions", b"\0\0\x80\4", "outside 0 to 511"),
    ):
        added = b"stat" + fields.blob(record)
        yield case, _with_records(name, lambda r, added=added: r + added), DAMAGED, cause


def _images():
    name = "colour-rct"
    yield "sample-type", _renamed(name, b"|u1", b"|u3"), DAMAGED, "not a sample type"
    yield "coder", _renamed(name, b"sp25", b"sp26"), UNSUPPORTED, "sp26"
    yield "colour", _renamed(name, b"rct", b"xyz"), UNSUPPORTED, "xyz"
    yield "wavelet", _renamed(name, b"2-2", b"8-8"), UNSUPPORTED, "8-8"
    yield "weights", _renamed("normal-rgb", b"normal-1", b"normal-9"), UNSUPPORTED, "normal-9"
    digest = Opened(stream("arrays", name)).directory.images[0].sha256
    yield "samples-hash", _renamed(name, digest, bytes(32)), DAMAGED, "hash"
    yield "first-map-repeats", _with_layer(name, 0, lambda d: b"\0" + d[1:]), DAMAGED, "kind"
    yield "long-layer", _with_layer(name, 1, lambda d: d + b"\0"), DAMAGED, "too long"
    yield "after-table", _with_table(lambda gaps: gaps + b"\0"), DAMAGED, "table"
    yield "after-mixture", _with_layer("normal-rgb", 1, _longer_blob), DAMAGED, "too long"
    yield "after-picture", _with_layer("graphics", 1, _longer_blob), DAMAGED, "inside a word"
    yield "graphics-layer-2", _with_layer("graphics", 2, _longer_blob), DAMAGED, "graphics"
    yield "after-spiht", _with_layer("spiht-9-7", 3, _longer_blob), DAMAGED, "damaged"


def _sources():
    yield "source-hash", _with_source("fits", sha256=bytes(32)), DAMAGED, "hash differs"
    yield "source-size", _with_source("jpeg", size=1), DAMAGED, "hash differs"
    yield "remainder-size", _with_source("fits", remainder_size=1), DAMAGED, "wrong size"
    yield "after-deflate", _with_source("fits", lambda d: d + b"\0"), DAMAGED, "deflate"
    yield "skeleton-format", _with_source("png-l", format="bmp"), UNSUPPORTED, "rebuild bmp"
    yield "scheme", _with_plan("png-l-wrapped", b"zlib", b"zlip"), UNSUPPORTED, "knows zlip"
    yield "long-plan", _with_plan("png-l-wrapped", b"", b"", b"\0"), DAMAGED, "too long"
    yield "wrap-without-file", _with_source("png-l-wrapped", keeping=2), DAMAGED, "no file to put"


def refused():
    """Each is a name, a stream, the error's class and words of its cause."""
    return [*_container(), *_images(), *_sources()]
