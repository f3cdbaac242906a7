"""Damage behind sound checksums ends in a Refusal, and never in other samples or another error."""

import io
import random
from dataclasses import replace
from pathlib import Path

import pytest

from restorer.container import Archive
from restorer.images.decoding import decode_image
from restorer.images.record import read_image
from restorer.notation import NeedsNewer, Reader, Refusal
from restorer.weights import read_weights_file

ARRAYS = Path(__file__).parents[1] / "golden" / "arrays"
TRIES = 12
NAMES = [
    *("bilevel", "graphics", "graphics-frames", "plain", "normal-small", "spiht-s+p"),
    *("colour-ycocg", "map-table", "map-float-shift", "extended-general-differences"),
    *("extended-fixed-point-trimmed", "extended-montage", "extended-mosaic", "extended-overlay"),
    *("transform-custom-modular", "transform-d4-expansion-upward", "transform-d6-expansion-split"),
    *("transform-dct-8-expansion-normalized", "transform-s-precoder"),
]


def opened(name):
    archive = Archive(io.BytesIO((ARRAYS / f"{name}.iwt").read_bytes()))
    (tile,) = archive.head.layers[0]
    return archive.directory.images[0], [archive.read(piece) for piece in tile]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", NAMES)
def test_a_changed_byte(name):
    image, pieces = opened(name)
    sound = decode_image(image, [pieces].__getitem__).tobytes()
    chance = random.Random(name)
    refusals = 0
    for _ in range(TRIES):
        layer = chance.choice([i for i, piece in enumerate(pieces) if piece])
        changed = bytearray(pieces[layer])
        # Most fields lie near a layer's start.
        place = chance.randrange(min(len(changed), chance.choice([12, 40, len(changed)])))
        changed[place] ^= chance.randrange(1, 256)
        damaged = [*pieces[:layer], bytes(changed), *pieces[layer + 1 :]]
        try:
            assert decode_image(image, [damaged].__getitem__).tobytes() == sound
        except Refusal:
            refusals += 1
    assert refusals > TRIES // 2


@pytest.mark.parametrize("name", NAMES)
def test_a_byte_after_the_last_layer(name):
    image, pieces = opened(name)
    pieces[-1] += b"\0"
    with pytest.raises(Refusal, match="too long|follow the end"):
        decode_image(image, [pieces].__getitem__)


def test_more_tiles_than_the_record_has_pieces_for():
    huge = b"\xff" * 8 + b"\x7f"
    fields = b"\x02\x01" + huge + huge + b"\x01" + b"\x01\x01\x01" + b"\x03|u1" + b"\x00"
    fields += b"\x07mixture\x04none\x01w" + bytes(32) + bytes(5)
    with pytest.raises(Refusal, match="too short for its tiles"):
        read_image(Reader(fields), is_extended=False)


@pytest.mark.parametrize("weights", ["normal-9.00000000", "../weights/normal-1.e3a5df5f", "*.e3a5"])
def test_unknown_weights(weights):
    with pytest.raises(NeedsNewer):
        read_weights_file(weights)


@pytest.mark.parametrize("weights", ["normal-1.e3a5df5e", "normal-1.e3a5", "normal-1."])
def test_weights_with_another_hash(weights):
    with pytest.raises(Refusal, match="other weights"):
        read_weights_file(weights)


@pytest.mark.parametrize(
    "weights", ["jpeg-fast-1.ec55c519", "jpeg-normal-1.ec45fa84", "jpeg-max-1.a259b818"]
)
def test_jpeg_weights_in_an_image(weights):
    image, pieces = opened("normal-small")
    with pytest.raises(Refusal, match="not those of a mixture"):
        decode_image(replace(image, method=weights), [pieces].__getitem__)
