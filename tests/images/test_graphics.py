"""Screens, pages and palettes."""

import io

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

import draw
import iwt
import screens
from iwt.coders.graphics.sheets import decode_pixels, encode_pixels
from iwt.images.parts import graphics

needs_kernels = pytest.mark.skipif(iwt.backend_name() == "reference", reason="needs the kernels")


@pytest.fixture(scope="module")
def screen():
    return screens.screen(420, 640, 1)


@pytest.fixture
def graphics_calls(monkeypatch):
    calls, encode = [], graphics.encode

    def noting(planes, part, insets=()):
        calls.append((part.channels, list(insets)))
        return encode(planes, part, insets)

    monkeypatch.setattr(graphics, "encode", noting)
    return calls


def size(samples, **options):
    return len(iwt.encode(samples, **options))


def check_back_ends(pixels, widths):
    streams = set()
    for name in iwt.available_backends():
        iwt.select_backend(name)
        streams.add(data := encode_pixels(pixels, widths))
        assert np.array_equal(decode_pixels(data, pixels.shape, widths), pixels), name
    assert len(streams) == 1


@settings(max_examples=30)
@given(
    shape=st.tuples(st.integers(1, 12), st.integers(1, 24)),
    widths=st.sampled_from([[1], [2], [1, 1], [8], [16, 16], [8, 8, 8, 8], [5, 11, 3]]),
    colours=st.sampled_from([1, 2, 5, 300]),
    seed=st.integers(0, 99),
)
def test_back_ends_agree_on_any_pixels(shape, widths, colours, seed):
    rng = np.random.default_rng(seed)
    palette = rng.integers(0, 1 << sum(widths), colours)
    pixels = rng.choice(palette, shape).repeat(1 + seed % 3, 0).repeat(1 + seed % 4, 1)
    check_back_ends(pixels.astype(np.uint32), widths)


def test_back_ends_agree_on_text_and_on_long_repeats(screen):
    check_back_ends(screen[20:60, 20:120] @ np.array([1, 1 << 8, 1 << 16], np.uint32), [8, 8, 8])
    check_back_ends(screens.page(150, 200, 1, scanned=True).astype(np.uint32), [1])
    check_back_ends(np.tile(screens.page(70, 130, 3), (2, 2)).astype(np.uint32) * 200, [8])
    motif = np.random.default_rng(0).integers(0, 200, (5, 7), np.uint32)
    check_back_ends(np.tile(motif, (6, 20)), [8])


@needs_kernels
def test_a_screen_is_smaller_than_webp(screen):
    assert size(screen) < 0.85 * len(imagecodecs.webp_encode(screen, lossless=True))


@needs_kernels
@pytest.mark.parametrize("scanned", [False, True])
def test_a_page_is_smaller_than_group_4(scanned):
    page, fax = screens.page(900, 800, 2, scanned), io.BytesIO()
    Image.fromarray(~page).save(fax, "TIFF", compression="group4")
    assert size(page) < 0.75 * fax.tell()


@needs_kernels
@pytest.mark.parametrize("effort", ["normal", "max"])
def test_a_photograph_in_a_screen_costs_what_it_costs_alone(screen, effort, graphics_calls):
    photograph, both = draw.textured(150, 210), screen.copy()
    both[101:251, 307:517] = photograph
    together = size(both, effort=effort)
    assert graphics_calls == [((0, 1, 2), [(101, 307, 150, 210)])]
    assert together < 1.03 * (size(screen) + size(photograph, effort=effort))


@needs_kernels
def test_alpha_is_judged_apart_from_its_photograph(graphics_calls):
    mask = np.where(screens.page(200, 260, 0), 255, 0).astype(np.uint8)
    photograph = draw.textured(200, 260)
    assert size(np.dstack([photograph, mask])) < size(photograph) + size(mask) + 30
    assert {channels for channels, _ in graphics_calls} == {(3,), (0,)}


@needs_kernels
def test_repeats_are_found_across_a_whole_screen(screen):
    data = iwt.encode(np.tile(screen, (1, 4, 1)))
    assert iwt.info(data).images[0].tiles == 1
    assert len(data) < 1.6 * size(screen)


@needs_kernels
@pytest.mark.parametrize("levels", [None, 0, 1])
def test_frames_and_deep_samples(screen, levels):
    stack = np.stack([screen[:120, :200], screen[8:128, :200]]).astype(np.uint16) * 257
    data = iwt.encode(stack, levels=levels, verify=False)
    assert np.array_equal(iwt.decode(data), stack)
    assert len(data) < 0.5 * size(stack, effort="fast")


@needs_kernels
def test_reduce_region_and_salvage_work(screen):
    data = bytearray(iwt.encode(screen))
    for reduce in 1, 4, 5, 6:
        assert np.array_equal(iwt.decode(data, reduce=reduce), screen[:: 2**reduce, :: 2**reduce])
    assert np.array_equal(iwt.decode(data, region=(30, 40, 50, 60)), screen[40:100, 30:80])
    data[len(data) // 2] ^= 1
    out = io.BytesIO()
    assert "1/32" in iwt.decode_file(data, out, salvage=True).damage[0]
    assert np.array_equal(np.load(io.BytesIO(out.getvalue()))[::32, ::32], screen[::32, ::32])


def shuffled_palette_file(grey, format):
    order = np.random.default_rng(0).permutation(256).astype(np.uint8)
    picture, file = Image.fromarray(np.argsort(order).astype(np.uint8)[grey], "P"), io.BytesIO()
    picture.putpalette(order.repeat(3).tobytes())
    picture.save(file, format)
    return file.getvalue()


@needs_kernels
@pytest.mark.parametrize("format", ["BMP", "PNG", "TIFF"])
def test_a_shuffled_palette_costs_little_more_than_grey(format):
    grey = draw.textured(200, 200)[..., 1]
    result = iwt.encode_file(shuffled_palette_file(grey, format), io.BytesIO())
    assert result.target_size < size(grey) + 2500


@needs_kernels
def test_a_rate_gives_near_colours_of_a_palette():
    grey, coded, out = draw.textured(128, 128)[..., 1] // 8 * 8, io.BytesIO(), io.BytesIO()
    iwt.encode_file(shuffled_palette_file(grey, "BMP"), coded, coder="spiht")
    iwt.decode_file(coded.getvalue(), out, bpp=1.5, format="png")
    assert np.abs(np.asarray(Image.open(out).convert("L")) - grey.astype(int)).mean() < 4


@needs_kernels
def test_a_masked_scan_is_not_mistaken_for_graphics(monkeypatch):
    scan = draw.textured(256, 256)[..., 1].astype(np.uint16) + 300
    rows, columns = np.indices(scan.shape)
    scan[(rows + columns) // 24 % 5 == 0] = 0
    scan[np.hypot(rows - 128, columns - 128) > 100] = 0
    chosen = size(scan)
    monkeypatch.setattr(graphics, "suits", lambda part: False)
    assert chosen <= size(scan)
