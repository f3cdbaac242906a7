"""The file, its directory, the order of pieces and the spare copy."""

import hashlib
import zlib
from itertools import product

from plain_decoder.forms import decode_formed
from plain_decoder.notation import Reader, little, require
from plain_decoder.transform import read_transform


def decode(data, log=None):
    """The image of an array's stream, with `samples` as little-endian bytes."""
    file = Reader(data, [] if log is None else log)
    require(file.raw("signature", 8) == b"\x89IWT\r\n\x1a\n", "signature")
    require(file.fixed("version", 1) == 1, "version")
    directory = Reader(file.take(file.fixed("directory length", 4)), file.log)
    require((tag := directory.raw("tag", 4, bytes.decode)) in (b"IMAG", b"IMAX"), "not an array")
    image = Image(directory.blob("record"))
    image.is_extended = tag == b"IMAX"
    require(not directory.data, "not an array")
    front = len(data) - len(file.data) + 4
    require(little(file.raw("head crc", 4)) == zlib.crc32(data[: front - 4]), "head crc")
    layers = [[] for _ in image.tiles]
    for layer in range(image.levels + 1):
        for pieces, readers in zip(image.pieces, layers, strict=True):
            length, crc = pieces[layer]
            readers.append(Reader(file.take(length), file.log))
            require(zlib.crc32(readers[-1].data) == crc, "piece crc")
    require(file.data == spare_copy(data[: len(data) - len(file.data)], front, image), "spare copy")
    samples = {}
    for tile, readers in zip(image.tiles, layers, strict=True):
        samples |= decode_formed(image, tile, readers)
    image.samples = b"".join(samples[at].to_bytes(image.size, "little") for at in sorted(samples))
    require(hashlib.sha256(image.samples).digest() == image.hash, "hash")
    return image


class Image:
    def __init__(self, record):
        dimensions = record.number("dimensions")
        shape = [record.number(name) for name in ("frames", "height", "width", "channels")]
        self.shape = tuple(shape if dimensions == 4 else shape[1 : 1 + dimensions])
        self.channels = shape[3]
        sides = [record.number(f"tile {name}") for name in ("frames", "height", "width")]
        self.type = record.text("sample type")
        self.size = int(self.type[2])
        self.levels = record.number("levels")
        self.coder, self.colour = record.text("coder"), record.text("colour")
        require(self.coder in ("sp25", "spiht", "mixture"), "coder")
        if self.coder != "mixture":
            self.transform = read_transform(record)
            require(self.coder == "sp25" or self.transform.variant == "lifting", "variant")
        else:
            require(self.colour in ("none", "green"), "colour")
            self.weights = record.text("weights")
        self.hash = record.raw("samples hash", 32)
        cuts = (
            [range(start, min(start + side, length)) for start in range(0, length, side)]
            for length, side in zip(shape[:3], sides, strict=True)
        )
        self.tiles = list(product(*cuts)) if self.channels else []
        self.pieces = [
            [
                (record.number(f"layer {layer} length"), little(record.raw("its crc", 4)))
                for layer in range(self.levels + 1)
            ]
            for _ in self.tiles
        ]
        require(not record.data, "record too long")


def spare_copy(body, front, image):
    if len(body) < 1 << 16:
        return b""
    in_sectors = len(body) >= 1 << 20 or len(image.tiles) > 1
    copy = body[: front + -front % 4096 if in_sectors else front]
    return copy + len(copy).to_bytes(4, "little") + zlib.crc32(copy).to_bytes(4, "little")
