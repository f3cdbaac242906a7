"""The sound inputs that mutations start from. A new coder or format needs one more entry here."""

import gzip
import io
import random
import struct
import zipfile
import zlib
from functools import cache, partial
from unittest import mock

import imagecodecs
import numpy as np
import png as pypng
import tifffile
from PIL import Image

import iwt
import scientific
from containers import exr_of, pdf_of, tar_of, zip_of
from iwt.basics.shapes import SAMPLE_TYPES
from iwt.container.writer import Writer
from wrapping import odd_deflate, odd_lzw, odd_packbits, wordy
from writing import dpx


def picture(dtype="u1", shape=(21, 26, 3), top=200):
    """A slope with a little noise, which is worth coding."""
    slope = np.indices(shape).sum(0) * 3 + np.random.default_rng(0).integers(0, 3, shape)
    return (slope * top // 200 % (top + 1)).astype(dtype)


def noise(dtype, shape=(20, 24)):
    size = np.prod(shape) * np.dtype(dtype).itemsize
    return np.frombuffer(np.random.default_rng(0).bytes(size), dtype).reshape(shape)


GREY = picture(shape=(24, 31))
RGB = picture()
DEEP = picture("u2", (24, 31), 60000)
SMOOTH = (np.indices((24, 31)).sum(0) * 1200 + GREY % 3).astype("u2")
"""Worth coding even after an expansion."""
FRAMES = picture(shape=(3, 12, 17, 3))
DRAWN = np.full((24, 110, 3), 240, "u1")
DRAWN[3:21:2, 4:30:3] = RGB[:9, :9] // 50 * 50
DRAWN[5:9, 100:104] = 0, 90, 30
"""Marks on paper, with runs long enough for stretches."""
PAGE = DRAWN[..., 0] < 240
INSET = np.tile(DRAWN, (6, 2, 1))[:, :170]
INSET[30:112, 64:146] = picture(shape=(82, 82, 3))
IMAGES = {
    **{dtype: picture(dtype, (13, 18), 1 if dtype == "|b1" else 100) for dtype in SAMPLE_TYPES},
    "rgb": RGB,
    "alpha": picture(shape=(17, 19, 4)),
    "frames": FRAMES,
    "deep": DEEP,
    "constant": np.full((9, 9), 7, "u1"),
    "repeated": np.dstack([GREY] * 3),
    "stepped": DEEP // 64 * 64,
    "table": picture("u2", (48, 48), 30) ** 3,
    "noise": noise("u1"),
    "wide noise": noise("f8"),
    "row": picture(shape=(1, 70)),
    "column": picture(shape=(70, 1)),
    "empty": np.zeros((0, 4), "u1"),
    "many streams": picture(shape=(96, 90)),
    "tiles": picture(shape=(3, 2100)),
}

CUSTOM = iwt.Wavelet(
    "custom", (iwt.Step(1, -1, (1, -17, -15), 5, 9, ahead=3), iwt.Step(0, -1, (3, 5), 4, 8))
)
TRANSFORMS = {
    ":".join(filter(None, (w.name, variant, expansion))): {
        "wavelet": w.name,
        "variant": variant,
        "expansion": expansion,
    }
    for w in iwt.wavelets()
    for variant in w.variants
    for expansion in (w.expansions if variant == "expansion" else [None])
} | {f"custom:{v}": {"wavelet": CUSTOM, "variant": v} for v in ("lifting", "modular")}
"""The options of every valid combination."""

SCIENTIFIC = {
    "fixed point": scientific.with_specials(scientific.sky(20, 24)),
    "fixed point halves": scientific.sky(20, 24, "f2"),
    "fixed point trimmed": scientific.sky(20, 24).astype("f8"),
    "mosaic": scientific.mosaic(33, 35),
    "montage": scientific.slices(6, 9),
    "overlay": scientific.ultrasound(24, 30),
    "general differences": scientific.lattice(60, 70),
    "general repeats": scientific.symmetric(64, 100),
}
ARRAYS = {
    **{
        f"{name}, {effort}": (image, {"effort": effort, "levels": 2 if image.size < 5000 else None})
        for name, image in IMAGES.items()
        for effort in iwt.EFFORTS
    },
    **{
        f"{name}, spiht": (IMAGES[name], {"coder": "spiht", "levels": 2})
        for name in ("rgb", "alpha", "frames", "deep", "<f4", "wide noise", "row", "tiles")
    },
    **{
        f"{name}, spiht": (SMOOTH, {"coder": "spiht", "levels": 6, **TRANSFORMS[name]})
        for name in ("s+p:lifting", "9-7:lifting", "spline-3-3:lifting", "custom:lifting")
    },
    "graphics": (DRAWN, {}),
    "graphics without levels": (DRAWN[..., 1], {"levels": 0}),
    "graphics frames": (np.stack([DRAWN, DRAWN[::-1]]), {"levels": 2}),
    "graphics alpha": (np.dstack([DRAWN, PAGE * np.uint8(255)]), {"levels": 1}),
    "graphics inset": (INSET, {"levels": 2}),
    **{name: (array, {"levels": 1}) for name, array in SCIENTIFIC.items()},
    "bilevel": (PAGE, {}),
    "bilevel frames": (np.stack([PAGE, ~PAGE])[..., None], {"levels": 0}),
    **{f"colour {name}": (RGB, {"effort": "fast", "colour": name}) for name in iwt.COLOURS},
    **{name: (SMOOTH, {**options, "levels": 3}) for name, options in TRANSFORMS.items()},
}
"""Each is an array and the options to encode it with."""


def written(write, *arguments, **options):
    out = io.BytesIO()
    write(out, *arguments, **options)
    return out.getvalue()


def pillow(format, mode, frames=1, **options):
    first, *rest = (Image.fromarray(RGB + 9 * n).convert(mode) for n in range(frames))
    more = {"save_all": True, "append_images": rest} if rest else {}
    return written(first.save, format, **options, **more)


def drawn(format, mode):
    return written(Image.fromarray(DRAWN).convert(mode, dither=Image.Dither.NONE).save, format)


def tiff(image=RGB, **options):
    return written(tifffile.imwrite, image, **options)


def png(image, interlace):
    writer = pypng.Writer(*image.shape[::-1], bitdepth=8 * image.itemsize, interlace=interlace)
    return written(writer.write, image.tolist())


def dicom(image, syntax):
    import pydicom

    dataset = pydicom.Dataset()
    dataset.file_meta = pydicom.FileMetaDataset()
    is_rle = syntax == pydicom.uid.RLELossless
    dataset.file_meta.TransferSyntaxUID = pydicom.uid.ExplicitVRLittleEndian if is_rle else syntax
    dataset.SOPClassUID, dataset.SOPInstanceUID = "1.2.840.10008.5.1.4.1.1.7", "1.2"
    dataset.ReferencedImageSequence = [pydicom.Dataset()]
    dataset.WindowCenter, dataset.WindowWidth = 100, 50
    colours = "RGB" if image.ndim > 2 else "MONOCHROME2"
    dataset.set_pixel_data(image, colours, 8 * image.itemsize, generate_instance_uid=False)
    if is_rle:
        dataset.compress(syntax, encoding_plugin="pydicom", generate_instance_uid=False)
    return written(dataset.save_as, enforce_file_format=True)


def fits(bits, dtype):
    cards = {"SIMPLE": "T", "BITPIX": bits, "NAXIS": 2, "NAXIS1": 31, "NAXIS2": 24, "BZERO": 32768}
    head = "".join(f"{key:8}= {value:>20}".ljust(80) for key, value in cards.items()) + "END"
    samples = GREY.astype(dtype).tobytes()
    return head.ljust(2880).encode() + samples + bytes(-len(samples) % 2880)


def nifti():
    fields = 348, 3, 31, 12, 2, 1, 1, 1, 1, 512, 16, 352, 0.5, 3, b"n+1"
    return struct.pack("<i36x8h14x2h34x3f224x8s", *fields) + DEEP.tobytes()


def zipped(data, cut):
    return gzip.compress(data[:cut], mtime=0) + gzip.compress(data[cut:], 1, mtime=0)


WORDS = wordy(random.Random(0), 50 * 60)
DEFLATERS = {
    "odd": lambda plain: (
        b"\x78\x01" + odd_deflate(random.Random(0), plain) + zlib.adler32(plain).to_bytes(4)
    ),
    "zlib 1": lambda plain: zlib.compress(plain, 1),
    **{f"zlib-ng {n}": partial(imagecodecs.zlibng_encode, level=n) for n in (2, 6)},
    **{f"libdeflate {n}": partial(imagecodecs.deflate_encode, level=n) for n in (6, 9)},
    "zopfli": imagecodecs.zopfli_encode,
}


def png_by(encode):
    lines = b"".join(b"\0" + WORDS[at : at + 60] for at in range(0, len(WORDS), 60))
    header, data = struct.pack(">IIB4x", 60, 50, 8), bytes(encode(lines))
    parts = (b"IHDR", header), (b"IDAT", data[:99]), (b"IDAT", data[99:]), (b"IEND", b"")
    return written(pypng.write_chunks, parts)


def tiff_by(compression, encode):
    strips = iter([encode(random.Random(0), WORDS)])
    return tiff(strips, shape=(50, 60), dtype="u1", compression=compression)


def exif():
    tags = Image.Exif()
    tags.update({274: 6, 305: "fuzz", 34665: {36867: "2020:01:01 00:00:00"}})
    return tags.tobytes()


def plain_netpbm():
    return b"P2\n# note\n31 24\n255\n" + " ".join(map(str, GREY.ravel())).encode() + b"\n"


GRAPHICS_SOURCES = {
    f"{format.lower()} drawn {mode}": partial(drawn, format, mode)
    for format in ("PNG", "BMP")
    for mode in ("1", "P")
}
"""These are coded at an effort that has the graphics coders."""
PAM = b"P7\nWIDTH 26\nHEIGHT 21\nDEPTH 3\nMAXVAL 255\nTUPLTYPE RGB\nENDHDR\n"
SOURCES = {
    **GRAPHICS_SOURCES,
    **{f"png {m}": partial(pillow, "PNG", m) for m in ("1", "L", "LA", "RGB", "RGBA")},
    "png palette": partial(pillow, "PNG", "P", transparency=3),
    "png tagged": partial(pillow, "PNG", "RGB", dpi=(72, 72), icc_profile=b"p" * 200, exif=exif()),
    "png interlaced": partial(png, DEEP, True),
    "apng": partial(pillow, "PNG", "RGB", 3),
    **{
        f"tiff {scheme} {name}": partial(tiff, compression=scheme, **layout)
        for scheme in (None, "lzw", "zlib", "deflate", "packbits", "zstd")
        for name, layout in {"strips": {"rowsperstrip": 8}, "tiles": {"tile": (16, 16)}}.items()
    },
    **{
        f"tiff {scheme}": partial(pillow, "TIFF", "1", compression=scheme)
        for scheme in ("raw", "tiff_ccitt", "group3", "group4")
    },
    "tiff predicted": partial(tiff, DEEP, compression="lzw", predictor=2, byteorder=">"),
    "tiff float": partial(tiff, DEEP.astype("f4"), compression="zlib", predictor=3),
    "tiff pages": partial(tiff, FRAMES, bigtiff=True),
    "tiff compressed pages": partial(tiff, FRAMES, bigtiff=True, compression="zlib"),
    "tiff planar": partial(tiff, FRAMES[..., 0], photometric="rgb", planarconfig="separate"),
    "tiff palette": partial(pillow, "TIFF", "P", dpi=(72, 72), icc_profile=b"p" * 200),
    "tiff exif": partial(pillow, "TIFF", "CMYK", exif=exif()),
    **{f"bmp {mode}": partial(pillow, "BMP", mode) for mode in ("1", "P", "RGB", "RGBA")},
    **{f"netpbm {mode}": partial(pillow, "PPM", mode) for mode in ("1", "L", "I", "RGB", "F")},
    "netpbm plain": plain_netpbm,
    "netpbm pam": lambda: 2 * (PAM + RGB.tobytes()),
    "dicom implicit": partial(dicom, DEEP, "1.2.840.10008.1.2"),
    "dicom explicit": partial(dicom, FRAMES, "1.2.840.10008.1.2.1"),
    "fits": partial(fits, 16, ">i2"),
    "fits float": partial(fits, -32, ">f4"),
    "npy": partial(written, np.save, FRAMES),
    "npy fortran": partial(written, np.save, np.asfortranarray(DEEP)),
    **{f"png {name}": partial(png_by, encode) for name, encode in DEFLATERS.items()},
    "tiff group3 mixed": partial(
        pillow, "TIFF", "1", compression="group3", tiffinfo={292: 5, 266: 2}
    ),
    "tiff listed": partial(tiff, compression="lzw", rowsperstrip=2),
    "tiff odd lzw": partial(tiff_by, 5, lambda rng, plain: odd_lzw(rng, plain, True, 0.1)),
    "tiff odd packbits": partial(tiff_by, 32773, odd_packbits),
    "dicom deflated": partial(dicom, DEEP, "1.2.840.10008.1.2.1.99"),
    "fits.gz": lambda: zipped(fits(16, ">i2"), 3000),
    "tiff.gz": lambda: zipped(tiff(compression="lzw"), 100),
    "jpeg": partial(pillow, "JPEG", "RGB"),
    "jpeg progressive": partial(pillow, "JPEG", "RGB", progressive=True, restart_marker_blocks=3),
    "jpeg cmyk": partial(pillow, "JPEG", "CMYK", subsampling=1),
    "jpeg cut": lambda: pillow("JPEG", "RGB", progressive=True)[:-60],
    "jpeg lossless": lambda: bytes(imagecodecs.jpeg8_encode(RGB, lossless=True, predictor=6)),
    "jpeg-ls": lambda: bytes(imagecodecs.jpegls_encode(DRAWN)),
    "jpeg-ls deep": lambda: bytes(imagecodecs.jpegls_encode(DEEP)),
    "tiff jpeg": partial(pillow, "TIFF", "RGB", compression="jpeg", tiffinfo={278: 8}),
    "dicom rle": partial(dicom, DEEP, "1.2.840.10008.1.2.5"),
    "nifti": nifti,
    "mrc": lambda: (
        struct.pack("<4i48x3i132x4s812x", 31, 12, 2, 6, 1, 2, 3, b"MAP ") + DEEP.tobytes()
    ),
    "dpx": partial(dpx, RGB.astype(int) * 4, spare=1),
    "dpx packed": partial(dpx, RGB.astype(int) * 16, 12, 0),
    "tga": partial(pillow, "TGA", "RGBA"),
    "tga palette": partial(pillow, "TGA", "P"),
    "gif": partial(pillow, "GIF", "P", 2),
    "webp": partial(pillow, "WEBP", "RGB", lossless=True),
}
"""Each makes an image file."""


def members(*names):
    return {name: source(name) for name in names}


def pdf():
    image = "/Width 26 /Height 21 /BitsPerComponent 8"
    rows = b"".join(b"\0" + row.tobytes() for row in RGB)
    steps = np.diff(RGB, axis=1, prepend=np.uint8(0)).tobytes()
    flate = f"{image} /Filter /FlateDecode /DecodeParms"
    return pdf_of(
        [
            (f"{flate} << /Predictor 15 /Colors 3 /Columns 26 >>", zlib.compress(rows)),
            (f"{flate} << /Predictor 2 /Colors 3 /Columns 26 >>", zlib.compress(steps)),
            (f"{image} /Filter /LZWDecode", bytes(imagecodecs.lzw_encode(RGB.tobytes()))),
            (image, RGB.tobytes()),
            ("/Filter /DCTDecode", source("jpeg")),
            ("/Filter /FlateDecode", zlib.compress(WORDS)),
        ]
    )


def fax_pdf():
    page = Image.fromarray(noise("u1", (40, 50)) > 200)
    return written(page.save, "PDF", creationDate=None, modDate=None)


CONTAINERS = {
    "zip": lambda: zip_of(members("png RGB", "jpeg", "bmp RGB")),
    "zip stored": lambda: zip_of(
        members("tiff lzw tiles", "jpeg progressive", "npy", "dicom rle", "fits.gz"),
        zipfile.ZIP_STORED,
    ),
    "tar": lambda: tar_of(members("png palette", "tiff jpeg", "jpeg-ls", "netpbm pam")),
    "tar.gz": lambda: zipped(
        tar_of({"é": zip_of(members("apng", "tiff group4")), "n": noise("u4").tobytes()}), 700
    ),
    "pdf": pdf,
    "pdf fax": fax_pdf,
    "exr zip": partial(exr_of, RGB // 16),
    "exr zips": partial(exr_of, RGB // 16, 1),
    "signatures": lambda: b"".join(
        [WORDS, source("jpeg"), source("png L"), zlib.compress(WORDS), source("fits.gz")]
    ),
    "array": lambda: b"odd" + scientific.counts(100, 110).tobytes(),
}
"""Each makes a file that is no image, but has some inside."""


@cache
def source(name):
    return SOURCES[name]()


@cache
def stream(name):
    """The .iwt file of an entry in either table."""
    if name in ARRAYS:
        image, options = ARRAYS[name]
        return iwt.encode(image, threads=1, **options)
    return coded(source(name), effort="normal" if name in GRAPHICS_SOURCES else "fast", threads=1)


def coded(data, **options):
    """Files this small would often be stored for their size, which would hide their formats."""
    out = io.BytesIO()
    with mock.patch.object(Writer, "size", return_value=0):
        iwt.encode_file(io.BytesIO(data), out, **options)
    return out.getvalue()
