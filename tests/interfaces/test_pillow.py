import io
import pickle

import numpy as np
import png
import pytest
from PIL import Image, ImageSequence

import iwt
import iwt.pillow

MODES = ["1", "L", "LA", "P", "PA", "RGB", "RGBA", "I;16", "I", "F", "CMYK", "LAB"]


def picture(mode, size=(64, 48), seed=0):
    random = np.random.default_rng(seed)
    length = len(Image.new(mode, size).tobytes())
    image = Image.frombytes(mode, size, random.integers(0, 8, length, np.uint8).tobytes())
    if mode in ("P", "PA"):
        image.putpalette(random.bytes(768))
    return image


def saved(image, format="IWT", **options):
    image.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def opened(data):
    return Image.open(io.BytesIO(data))


def encoded(source, **options):
    iwt.encode_file(source, file := io.BytesIO(), **options)
    return file.getvalue()


def contents(image):
    return image.mode, image.size, image.tobytes(), image.getpalette()


def frames(image):
    return [contents(frame) for frame in ImageSequence.Iterator(image)]


@pytest.mark.parametrize("size", [(1, 1), (64, 48)])
@pytest.mark.parametrize("mode", MODES)
def test_modes_and_metadata_come_back(mode, size):
    image, exif = picture(mode, size), Image.Exif()
    exif[271], exif[256] = "Maker", 9999
    exif.get_ifd(34665)[36867] = "2020:01:02 03:04:05"
    back = opened(saved(image, exif=exif, icc_profile=b"profile", dpi=(300, 150)))
    assert (back.format, back.info["icc_profile"]) == ("IWT", b"profile")
    assert back.info["dpi"] == pytest.approx((300, 150), abs=0.02)
    assert back.getexif()[271] == "Maker"
    assert back.getexif().get_ifd(34665)[36867] == "2020:01:02 03:04:05"
    assert contents(back) == contents(image) == contents(pickle.loads(pickle.dumps(back)))


@pytest.mark.parametrize("key", [("P", 3), ("P", b"\0\x80"), ("L", 2), ("RGB", (1, 2, 3))])
@pytest.mark.parametrize("more", [0, 1])
def test_transparency_comes_back(key, more):
    image = picture(key[0])
    image.info["transparency"] = key[1]
    back = opened(saved(image, save_all=True, append_images=[image] * more))
    assert back.convert("RGBA").tobytes() == image.convert("RGBA").tobytes()


def test_frames_survive_a_save_over_their_own_file(tmp_path):
    pages = [picture(mode, (40 + n, 30), n) for n, mode in enumerate(MODES)]
    pages[0].save(path := tmp_path / "a.iwt", save_all=True, append_images=pages[1:])
    with Image.open(path) as image:
        image.save(path, save_all=True, effort="fast")
    with Image.open(path) as image:
        assert frames(image) == list(map(contents, pages))
        with pytest.raises(EOFError):
            image.seek(len(pages))


@pytest.mark.parametrize("format", ["PNG", "TIFF", "BMP", "PPM", "JPEG", "GIF", "WEBP"])
def test_sources_open_as_pillow_opens_them(format):
    several = format in ("PNG", "TIFF", "GIF", "WEBP")
    more = dict(save_all=True, append_images=[picture("RGB", seed=1)]) if several else {}
    for source in saved(picture("RGB"), format), saved(picture("RGB"), format, **more):
        assert frames(opened(encoded(source))) == frames(opened(source))


def test_deep_colour_is_refused_not_narrowed():
    png.from_array([[1, 2, 3] * 40] * 40, "RGB;16").write(file := io.BytesIO())
    with pytest.raises(OSError, match="3 x uint16 without loss"):
        opened(encoded(file.getvalue()))


def test_draft_is_the_reduced_picture():
    data = saved(picture("RGB", (130, 99)), effort="fast")
    assert iwt.info(data).images[0].coder == "sp25"
    image = opened(data)
    assert image.draft(None, (30, 20)) == ("RGB", (0, 0, 32.5, 24.75))
    assert np.array_equal(image, iwt.decode(data, reduce=2))
    (image := opened(data)).thumbnail((13, 13))
    assert image.size == (13, 10)


def test_errors_are_pillows_and_come_on_loading():
    data = saved(picture("RGB"))
    for bad in data[:-9], data[:-99] + bytes([data[-99] ^ 1]) + data[-98:]:
        image = opened(bad)
        assert image.size == (64, 48)
        with pytest.raises(OSError, match="damaged|truncated"):
            image.load()
    with pytest.raises(OSError, match="cannot write mode HSV"):
        saved(picture("HSV"))
    with pytest.raises(ValueError, match="unknown effort"):
        saved(picture("L"), effort="most")


def test_saving_every_frame_leaves_the_image_where_it_was():
    pages = [picture("L", seed=n) for n in range(3)]
    image = opened(iwt.encode(np.stack(pages)[..., None]))
    image.seek(1)
    assert frames(opened(saved(image, save_all=True))) == list(map(contents, pages))
    assert contents(image) == contents(pages[1])


@pytest.mark.parametrize("mode", ["I;16B", "I;16L"])
def test_either_byte_order_keeps_its_values(mode):
    assert np.array_equal(opened(saved(picture(mode))), picture(mode))


@pytest.mark.parametrize(
    ("mode", "format", "options"),
    [
        ("RGB", "TIFF", {"compression": "jpeg"}),
        ("1", "TIFF", {"compression": "group4", "tiffinfo": {262: 0}}),
        ("P", "GIF", {"transparency": 1}),
        ("P", "PNG", {"bits": 4}),
        ("P", "BMP", {}),
        ("1", "BMP", {}),
        ("1", "PPM", {}),
        ("F", "PPM", {}),
    ],
)
def test_unusual_sources_look_the_same(mode, format, options):
    source = saved(picture(mode), format, **options)
    ours, theirs = opened(encoded(source)), opened(source)
    assert ours.convert("RGBA").tobytes() == theirs.convert("RGBA").tobytes()


def test_a_palette_keeps_its_own_alpha():
    image = picture("RGBA").quantize(16)
    assert opened(saved(image)).convert("RGBA").tobytes() == image.convert("RGBA").tobytes()
