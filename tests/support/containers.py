"""Writes containers with the standard library, or by their specifications."""

import io
import struct
import tarfile
import zipfile
import zlib
from contextlib import contextmanager
from unittest import mock

import numpy as np
from PIL import Image

import iwt
from iwt.container.writer import Writer
from scientific import terrain


def zip_of(members, compression=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as file:
        for name, data in members.items():
            file.writestr(zipfile.ZipInfo(name), data, compression)
    return out.getvalue()


def tar_of(members, format=tarfile.PAX_FORMAT):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w", format=format) as file:
        for name, data in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(data)
            file.addfile(entry, io.BytesIO(data))
    return out.getvalue()


def pdf_of(streams):
    """From pairs of a dictionary's entries and a stream's bytes. It has no pages."""
    out = b"%PDF-1.5\n"
    for number, (entries, data) in enumerate(streams, 1):
        head = b"%d 0 obj\n<< %s /Length %d >>\nstream\n" % (number, entries.encode(), len(data))
        out += head + data + b"\nendstream\nendobj\n"
    return out + b"trailer\n<< /Size %d >>\n%%%%EOF\n" % (len(streams) + 1)


def exr_of(samples, lines=16):
    """A scanline file of (height, width, 3) halves, with ZIP for 16 `lines` and ZIPS for 1."""

    def attribute(name, kind, value):
        return name + b"\0" + kind + b"\0" + struct.pack("<I", len(value)) + value

    height, width, _ = samples.shape
    window = struct.pack("<4i", 0, 0, width - 1, height - 1)
    channels = b"".join(
        name + b"\0" + struct.pack("<I4xii", 1, 1, 1) for name in (b"B", b"G", b"R")
    )
    head = b"".join(
        [
            b"\x76\x2f\x31\x01\x02\0\0\0",
            attribute(b"channels", b"chlist", channels + b"\0"),
            attribute(b"compression", b"compression", b"\3" if lines == 16 else b"\2"),
            attribute(b"dataWindow", b"box2i", window),
            attribute(b"displayWindow", b"box2i", window),
            attribute(b"lineOrder", b"lineOrder", b"\0"),
            attribute(b"pixelAspectRatio", b"float", struct.pack("<f", 1)),
            attribute(b"screenWindowCenter", b"v2f", bytes(8)),
            attribute(b"screenWindowWidth", b"float", struct.pack("<f", 1)),
            b"\0",
        ]
    )
    tops, offsets, body = range(0, height, lines), [], b""
    for top in tops:
        plain = samples[top : top + lines, :, ::-1].astype("<f2").swapaxes(1, 2).tobytes()
        halves = np.frombuffer(plain[::2] + plain[1::2], "u1")
        packed = zlib.compress(halves[:1].tobytes() + (np.diff(halves) + np.uint8(128)).tobytes())
        packed = packed if len(packed) < len(plain) else plain
        offsets.append(len(head) + 8 * len(tops) + len(body))
        body += struct.pack("<iI", top, len(packed)) + packed
    return head + struct.pack(f"<{len(tops)}Q", *offsets) + body


def photo(seed=0, height=96, width=128):
    """RGB that an image codec shrinks well, and LZMA does not."""
    planes = np.dstack([terrain(height, width, seed + n / 4) for n in range(3)])
    noise = np.random.default_rng(seed).normal(0, 1.5, planes.shape)
    return (128 + 100 * planes + noise).astype("u1")


def saved(samples, format, **options):
    out = io.BytesIO()
    Image.fromarray(samples).save(out, format, **options)
    return out.getvalue()


def kept(data, **options):
    """The `Info` and the archive of any file, once it has come back byte for byte."""
    coded, restored = io.BytesIO(), io.BytesIO()
    usual = {"effort": "fast", "store_any": True, "verify": False, "threads": 1}
    iwt.encode_file(data, coded, **usual | options)
    iwt.decode_file(coded.getvalue(), restored, threads=1)
    assert restored.getvalue() == data
    return iwt.info(coded.getvalue()), coded.getvalue()


@contextmanager
def whatever_the_size():
    """What is found is kept, even where storing the file would be smaller."""
    with (
        mock.patch.object(Writer, "size", return_value=0),
        mock.patch("iwt.originals.keep._LARGEST_TRIED_BOTH_WAYS", 0),
    ):
        yield


def found_in(data, **options):
    return dict(kept(data, **options)[0].contents)
