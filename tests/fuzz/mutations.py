"""Changes bytes and fields, then repairs lengths and checksums so that parsers see the change."""

import gzip
import re
import zlib
from contextlib import suppress
from dataclasses import replace

import iwt
from fuzz.seeds import CUSTOM, TRANSFORMS
from iwt.basics import fields
from iwt.basics.grid import MAX_TILE_SIDE, Grid
from iwt.basics.shapes import SAMPLE_TYPES, Shape
from iwt.basics.squeezing import from_lzma
from iwt.container import frame
from iwt.container.reader import Archive
from iwt.container.records import Directory, Piece
from iwt.formats.png import chunks
from iwt.formats.registry import CODED
from iwt.images.parts.selection import IMAGE_CODERS
from iwt.storage.sources import MemorySource
from iwt.transforms.catalogue import Choice

EDGES = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 24] + [
    (1 << bits) - less
    for bits in (4, 5, 6, 7, 8, 12, 15, 16, 20, 22, 31, 32, 63, 64)
    for less in (0, 1)
]
WORDS = [b"", b"-1", b"nan", b"1e999", b"9" * 5000, b"\xff\x1b"]


def _flip(rng, data, at):
    data[at] ^= 1 << rng.randrange(8)


def _byte(rng, data, at):
    data[at] = rng.choice([0, 255, rng.randrange(256), (data[at] + rng.choice([1, -1])) % 256])


def _fill(rng, data, at):
    length = min(rng.choice([4, 16, 256]), len(data) - at)
    data[at : at + length] = rng.choice([bytes(length), b"\xff" * length, rng.randbytes(length)])


def _splice(rng, data, at):
    start = rng.randrange(len(data))
    removed = rng.choice([0, 1, 4, 12, len(data)])
    data[at : at + removed] = data[start : start + rng.choice([0, 1, 4, 12])]


def _integer(rng, data, at):
    size = rng.choice([2, 2, 4, 4, 8])
    at -= at % rng.choice([1, 2])
    value = rng.choice(EDGES) % (1 << 8 * size)
    data[at : at + size] = value.to_bytes(size, rng.choice(["little", "big"]))


def _number(rng, data, at):
    end = next((i for i in range(at, len(data)) if data[i] < 0x80), at)
    data[at : end + 1] = fields.number(rng.choice(EDGES))


def _decimal(rng, data, at):
    if found := list(re.finditer(rb"\d+", bytes(data[: at + 600]))):
        start, end = rng.choice(found).span()
        text = rng.choice([b"%d" % rng.choice(EDGES), rng.choice(WORDS)])
        spaces = start - len(data[:start].rstrip(b" "))
        start -= max(min(len(text) - (end - start), spaces - 1), 0)  # keep fixed columns
        data[start:end] = text.rjust(end - start)


CHANGES = [_flip, _flip, _byte, _byte, _fill, _splice, _integer, _integer, _number, _decimal]


def mutate(rng, data):
    """Favours the ends, where the headers are."""
    data = bytearray(data or b"\0")
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        if data:
            at = rng.randrange(min(len(data), rng.choice([12, 48, 256, 600, len(data), len(data)])))
            rng.choice(CHANGES)(rng, data, len(data) - 1 - at if rng.random() < 0.15 else at)
    return bytes(data)


def mutate_file(rng, data):
    """An image file, a remainder or a skeleton."""
    if data.startswith(b"\x1f\x8b") and rng.random() < 0.5:
        return gzip.compress(mutate(rng, gzip.decompress(data)), mtime=0)
    if data.startswith(chunks.SIGNATURE) and rng.random() < 0.9:
        return _mutate_png(rng, data)
    return mutate(rng, data)


def _mutate_png(rng, data):
    parts = [[c.kind, data[c.data_offset :][: c.length]] for c in chunks.walk(MemorySource(data))]
    part = rng.choice(parts)
    if rng.random() < 0.15:
        parts.insert(rng.randrange(len(parts)), part if rng.random() < 0.5 else parts.pop())
    elif part[0] == b"IDAT" and part[1][:1] == b"x" and rng.random() < 0.5:
        part[1] = zlib.compress(mutate(rng, zlib.decompressobj().decompress(part[1])))
    else:
        part[1] = mutate(rng, part[1])
    return chunks.SIGNATURE + b"".join(chunks.pack(*each) for each in parts)


def sealed(records, body):
    """An .iwt file around the directory's bytes."""
    head = frame.PREFIX.pack(frame.SIGNATURE, frame.VERSION, len(records)) + records
    data = head + frame.CRC.pack(zlib.crc32(head)) + body
    with suppress(iwt.IwtError):
        directory = Directory.read(records, iwt.Limits())
        if copied := frame.copy_length(directory, len(data) - len(body), len(data)):
            data += data[:copied] + frame.TRAILER.pack(copied, zlib.crc32(data[:copied]))
    return data


class Opened:
    """A sound .iwt file, whose directory and pieces can be changed."""

    def __init__(self, data):
        self.directory = Archive(MemorySource(data), iwt.Limits()).directory
        self._contents = {id(p): data[p.offset :][: p.length] for p in self.directory.pieces()}

    def get(self, piece):
        return self._contents[id(piece)]

    def put(self, piece, data):
        piece.length, piece.crc = len(data), zlib.crc32(data)
        self._contents[id(piece)] = data

    def remainder(self):
        data = self.get(self.directory.original.remainder)
        if (record := self.directory.original).blocks:
            return from_lzma(data, record.remainder_size, "a remainder of one block")
        return zlib.decompress(data, -15) if record.deflated else data

    def put_remainder(self, data):
        record = self.directory.original
        self.put(record.remainder, zlib.compress(data, wbits=-15))
        self.directory.original = replace(
            record, deflated=True, remainder_size=len(data), blocks=()
        )

    def close(self, records=None):
        body = b"".join(map(self.get, self.directory.pieces()))
        return sealed(self.directory.pack() if records is None else records, body)


def with_shape(data, shape):
    """Its first image claims `shape`. Empty pieces stand for the tiles, unless they are many."""
    opened = Opened(data)
    image = opened.directory.images[0]
    grid, empty = Grid(Shape(*shape), 1, MAX_TILE_SIDE, MAX_TILE_SIDE), Piece(0, 0)
    opened.put(empty, b"")
    pieces = [[empty] * (image.method.levels + 1)] * min(grid.count, 2000)
    opened.directory.images[0] = replace(image, grid=grid, dimensions=4, pieces=pieces)
    return opened.close()


def _mutate_directory(rng, opened):
    reader, records = fields.FieldReader(opened.directory.pack()), []
    while reader.remaining:
        records.append([reader.raw("a tag", 4), reader.blob("a record")])
    record = rng.choice(records)
    if rng.random() < 0.1:
        records.append(record)
    elif rng.random() < 0.2:
        record[1] = _renamed(rng, record[1])
    else:
        record[1] = mutate(rng, record[1])
    return opened.close(b"".join(tag + fields.blob(data) for tag, data in records))


def _renamed(rng, record):
    """One name for another of its kind."""
    wavelets = [wavelet.name for wavelet in iwt.wavelets()]
    kinds = SAMPLE_TYPES, iwt.COLOURS, CODED, IMAGE_CODERS, wavelets, iwt.VARIANTS, iwt.EXPANSIONS
    swaps = [(old, kind) for kind in kinds for old in kind if fields.text(old) in record]
    if not swaps:
        return record
    old, kind = rng.choice(swaps)
    return record.replace(fields.text(old), fields.text(rng.choice(list(kind))), 1)


def _mutate_method(rng, opened):
    """Another valid transform, or extreme custom steps, for the same coefficients."""
    image = opened.directory.images[0]
    choice = Choice(*rng.choice(list(TRANSFORMS)).split(":"))
    if choice.wavelet == CUSTOM.name or rng.random() < 0.3:
        weights = (rng.choice([1, -1]) << rng.choice([0, 15, 26]),) * rng.choice([1, 2, 32])
        step = replace(rng.choice(CUSTOM.steps), first=rng.choice([-64, 0, 32]), weights=weights)
        steps = (step, *CUSTOM.steps) * rng.choice([0, 1, 21])
        choice = Choice(CUSTOM.name, rng.choice(["lifting", "modular"]), "", steps)
    coder = "spiht" if image.method.coder == "spiht" else "sp25"
    method = replace(image.method, coder=coder, transform=choice)
    opened.directory.images[0] = replace(image, method=method)
    return opened.close()


def mutate_stream(rng, data):
    """The name of the part that was changed, and the changed .iwt file."""
    opened = Opened(data)
    layers = [p for image in opened.directory.images for tile in image.pieces for p in tile]
    places = ["bytes"] + ["directory"] * 3
    if opened.directory.original:
        places += ["remainder"] * 7
    if opened.directory.wrap and opened.directory.wrap.stages:
        places += ["plan", "corrections"] * 6
    if opened.directory.jpeg:
        places += ["bands", "coefficients"] * 6
    if layers:
        places += ["shape", "method", "method"] + ["layer"] * (
            1 if opened.directory.original else 10
        )
    place = rng.choice(places)
    if place == "bytes":
        return place, mutate(rng, data)
    if place == "shape":
        lengths = [0, 1, 2, 64, 1 << 13, 1 << 20]
        shape = [rng.choice([old, old, *lengths]) for old in opened.directory.images[0].shape]
        return place, with_shape(data, shape)
    if place == "method":
        return place, _mutate_method(rng, opened)
    if place == "directory":
        return place, _mutate_directory(rng, opened)
    if place == "remainder":
        opened.put_remainder(mutate_file(rng, opened.remainder()))
    elif place in ("bands", "coefficients"):
        _mutate_jpeg(rng, opened, place)
    elif place in ("plan", "corrections"):
        _mutate_stage(rng, opened, place)
    else:
        piece = rng.choice(layers)
        opened.put(piece, _mutate_layer(rng, opened.get(piece)))
    return place, opened.close()


def _mutate_jpeg(rng, opened, place):
    piece = rng.choice(opened.directory.jpeg.pieces)
    reader = fields.FieldReader(opened.get(piece))
    bands, words = zlib.decompress(reader.blob("the bands"), -15), reader.rest()
    bands, words = (mutate(rng, bands), words) if place == "bands" else (bands, mutate(rng, words))
    opened.put(piece, fields.blob(zlib.compress(bands, wbits=-15)) + words)


def _mutate_stage(rng, opened, place):
    stage = rng.choice(opened.directory.wrap.stages)
    if place == "plan":
        plan = mutate(rng, zlib.decompress(opened.get(stage.plan), -15))
        opened.put(stage.plan, zlib.compress(plan, wbits=-15))
    else:
        _, piece = rng.choice(stage.bundles)
        opened.put(piece, rng.choice([mutate(rng, opened.get(piece)), rng.randbytes(99)]))


def _mutate_layer(rng, layer):
    """If it can, changes the last part alone and repairs the length before it."""
    for start in range(len(layer) if rng.random() < 0.7 else 0):
        for width in 1, 2, 3:
            part = layer[start + width :]
            if part and layer[start : start + width] == fields.number(len(part)):
                return layer[:start] + fields.blob(mutate(rng, part))
    return mutate(rng, layer)
