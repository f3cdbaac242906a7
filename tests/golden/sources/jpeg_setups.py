"""JPEG files that pin how marker segments are read, and files with several codestreams."""

import gzip
import io

import numpy as np
import tifffile
from pydicom import encaps, uid

import draw
from fuzz.seeds import tiff
from golden.sources import Case
from golden.sources import jpeg_writer as writer
from golden.sources.jpeg_choices import fast_by_default, in_bands
from golden.sources.jpeg_pictures import (
    GREY,
    HALVED,
    QUANTIZERS,
    STEPS,
    by_libjpeg,
    file_of,
    frame_of,
    progressive,
    sequential,
    usual_tables,
)
from golden.sources.jpeg_writer import DHT, DQT, END, START, Manner, quantizer, scan, segment
from writing import dicom

NORMAL = {"effort": "normal"}
"""Its contexts include the step, so a wrong quantizer shows even in a plane of zeros."""


def _every_symbol():
    """Blocks that use every code of the usual tables, in each of two components."""
    blocks, block = [], [0]
    for size, zeros in np.ndindex(10, 16):
        if len(block) + zeros >= 64:
            blocks.append(block + [0] * (64 - len(block)))
            block = [0]
        block += [0] * zeros + [(-1) ** zeros << size]
    blocks += block + [0] * (64 - len(block)), [0] * 40 + [1] + [0] * 23
    plane = np.array([blocks])
    plane[0, :12, 0] = np.cumsum([0] + [(-2) ** n for n in range(11)])
    return frame_of(8, 8 * len(blocks), GREY * 2)._replace(planes=[plane, -plane])


def huffman_tables():
    frame, usual = _every_symbol(), usual_tables()
    yield Case(
        "setup-usual-tables",
        file_of(frame, scan(frame, [0, 1], tables=usual)),
        "A file without DHT that uses every code of the four tables of annex K.3.",
    )
    frame = frame_of(16, 24)
    yield Case(
        "setup-tables-two-and-three",
        file_of(frame, scan(frame, [0, 1, 2], numbers=(3, 2, 0))),
        "Huffman tables 2 and 3, and a table that replaces a usual one.",
    )
    twice = bytes([0, 0, 0, 0, 14, *bytes(12), 2, 0, 1, 2, 3, 3, *range(4, 12)])
    overflowing = bytes([writer.AC + 2, 3, *bytes(15), 0, 1, 2])
    lacking_symbols = bytes([3, 0, 3, *bytes(14), 7])
    odd = segment(DHT, overflowing + twice + bytes([0, 1, *bytes(14)]))
    odd += segment(DHT, b"") + segment(DHT, lacking_symbols)
    yield Case(
        "setup-odd-huffman-tables",
        file_of(frame, odd, scan(frame, [0, 1, 2], tables=[*usual, twice])),
        "Symbols listed twice, a table that overflows, one cut short, and 16 bytes left over.",
    )


def quantizers():
    frame = frame_of(16, 24)
    with_zeros = [step * (k % 3 > 0) for k, step in enumerate(STEPS[0])]
    setup = segment(DQT, quantizer(0, with_zeros) + bytes([1, *[7] * 63]))
    yield Case(
        "setup-odd-quantizers",
        sequential(frame, setup=setup),
        "Steps of 0, 64 bytes left over in a DQT, and components without a quantizer.",
        NORMAL,
    )
    frame = frame._replace(kind=writer.PROGRESSIVE)
    later = segment(DQT, quantizer(0, [300] * 64) + quantizer(1, STEPS[1][::-1]))
    before = [scan(frame, [0, 1], (0, 0)), later, scan(frame, [2], (0, 0))]
    yield Case(
        "setup-quantizers-replaced",
        file_of(frame, *before, *(scan(frame, [place], (1, 63)) for place in range(3))),
        "Each component has the quantizer that was in force at its first scan.",
        NORMAL,
    )


def frames_and_scans():
    yield Case(
        "setup-lone-component",
        sequential(frame_of(20, 20, ((2, 2),))),
        "A lone component's sampling factors count as 1 and 1.",
    )
    frame = frame_of(16, 32, HALVED)
    frame = frame._replace(components=[each._replace(name=7) for each in frame.components])
    yield Case(
        "setup-one-name",
        sequential(frame),
        "Components that all have one name are taken in the frame's order.",
    )
    data = sequential(frame_of(16, 24, GREY))
    yield Case(
        "setup-baseline-parameters",
        data.replace(b"\x01\x01\x00\x00\x3f\x00", b"\x01\x01\x00\x05\x02\x21"),
        "A baseline scan's Ss, Se, Ah and Al are ignored.",
    )
    frame, parts = frame_of(24, 24), []
    for place, interval in enumerate((2, 0, 5)):
        parts.append(segment(writer.DRI, interval.to_bytes(2) + bytes(place)))
        parts.append(segment(0xFE, b"a comment") + segment(writer.LSE, [1, *bytes(10)]))
        parts.append(b"\xff" * place + scan(frame, [place], manner=Manner(interval)))
    yield Case(
        "setup-between-scans",
        file_of(frame, *parts) + b"trailing bytes",
        "A restart interval for each scan, with comments, presets and fill bytes between them.",
    )
    frame = frame_of(8, 16, GREY * 3, writer.PROGRESSIVE, reach=63)
    scans = [scan(frame, [0, 1, 2], (0, 0))]
    for bits in (0, 1), (1, 0):
        scans += [scan(frame, [place], (k, k), bits) for place in range(3) for k in range(1, 64)]
    yield Case(
        "setup-most-scans",
        file_of(frame, *scans[:260]),
        "A band of 256 scans, of a setup that has more.",
    )


def broken_rules():
    """The first component's scan comes last, so its step shows whether that scan was read."""
    frame = frame_of(16, 24, kind=writer.PROGRESSIVE)
    sound = scan(frame, [1, 2], (0, 0)) + scan(frame, [1], (1, 63), (0, 1))
    last = scan(frame, [0], (0, 0))
    for name, (breach, what) in {
        "second-frame": (frame.header(), "a second SOF"),
        "presets-type": (segment(writer.LSE, [2, *bytes(10)]), "an LSE of type 2"),
        "presets-length": (segment(writer.LSE, [1, *bytes(11)]), "an LSE that is too long"),
        "short-quantizer": (segment(DQT, [16, *[1] * 70]), "a 16-bit quantizer that is cut short"),
        "unknown-component": (segment(writer.SOS, [1, 9, 0, 0, 0, 0]), "an unknown component"),
        "no-component": (segment(writer.SOS, [0, 0, 0, 0]), "a scan without components"),
    }.items():
        yield Case(
            f"setup-stops-at-{name}",
            file_of(frame, sound, breach, last),
            f"The setup stops at {what}, so a component that is scanned later has steps of 1.",
            NORMAL,
        )
    for name, (breach, what) in {
        "ac-before-dc": (scan(frame, [0], (1, 63)), "sends AC before DC"),
        "bits-sent-twice": (scan(frame, [1], (1, 5)), "sends bits a second time"),
        "interleaved-ac": (scan(frame, [1, 2], (1, 63), (1, 0)), "has AC of two components"),
    }.items():
        yield Case(
            f"scans-end-at-{name}",
            file_of(frame, sound, breach, last),
            f"The scans end before one that {what}, but later ones still set the quantizers.",
            NORMAL,
        )


def encapsulated(frames, shape, dtype, syntax, fragments):
    """A DICOM file whose frames are these codestreams, each in so many fragments."""
    even = [frame + bytes(len(frame) % 2) for frame in frames]
    return dicom(np.zeros(shape, dtype), syntax, PixelData=encaps.encapsulate(even, fragments))


def _tiles_with_shared_tables():
    usual = usual_tables()
    shared = START + QUANTIZERS + segment(DHT, b"".join(usual)) + END
    whole, tiles = frame_of(32, 48, HALVED), []
    for y, x in np.ndindex(2, 3):
        sides = (each.down for each in whole.components)
        planes = [
            plane[n * y : n * y + n, n * x : n * x + n]
            for plane, n in zip(whole.planes, sides, strict=True)
        ]
        tile = whole._replace(height=16, width=16, planes=planes)
        tiles.append(file_of(tile, scan(tile, [0, 1, 2], tables=usual), setup=b""))
    layout = {"shape": (30, 45, 3), "dtype": "u1", "tile": (16, 16), "photometric": "ycbcr"}
    return tiff(iter(tiles), compression="jpeg", jpegtables=shared, **layout)


def _tiff_with_preview():
    out = io.BytesIO()
    with tifffile.TiffWriter(out) as file:
        preview = iter([by_libjpeg(16, 24, quality=30)])
        file.write(preview, shape=(16, 24, 3), dtype="u1", compression="jpeg")
        file.write(draw.textured(20, 24), compression="lzw")
    return out.getvalue()


def several_codestreams():
    yield Case(
        "tiff-tiles",
        _tiles_with_shared_tables(),
        "Six codestreams in two pieces. Their setups repeat the span of the shared tables.",
        patches=in_bands(6, piece=16),
    )
    yield Case(
        "tiff-preview",
        _tiff_with_preview(),
        "An archive with an image, a stage and a JPEG piece, in that order.",
    )
    frames = [by_libjpeg(32, 24, quality=quality) for quality in (20, 30, 40)]
    yield Case(
        "dicom-frames",
        encapsulated(frames, (3, 32, 24, 3), "u1", uid.JPEGBaseline8Bit, 16),
        "Three frames in fragments, which cut marker segments and slices into several spans.",
        patches=in_bands(12),
    )
    yield Case(
        "gzip",
        gzip.compress(by_libjpeg(40, 24, quality=40), mtime=0),
        "Bands whose spans lie in the plain bytes of an envelope.",
        patches=in_bands(12),
    )
    thumbnail = segment(0xE1, b"Exif\0\0" + sequential(frame_of(8, 16, GREY)))
    outer = sequential(frame_of(24, 24), setup=thumbnail + QUANTIZERS)
    yield Case(
        "thumbnail-and-second-picture",
        outer + progressive(frame_of(16, 24, HALVED)),
        "A codestream inside another's APP1 and one after it, which share one network.",
        NORMAL,
    )


def cases():
    return fast_by_default(
        huffman_tables, quantizers, frames_and_scans, broken_rules, several_codestreams
    )
