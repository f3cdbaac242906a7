"""The restorer, which follows docs/format/, reads the arrays that iwt writes."""

import hashlib
import io
import re
import runpy
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from PIL import Image

import draw
import iwt
import screens
from documents import PAGES, table
from fuzz.mutations import Opened
from fuzz.seeds import TRANSFORMS
from iwt.basics.shapes import SAMPLE_TYPES
from iwt.bitstreams.deflate.models import PRESETS
from iwt.coders.coefficients.network import GROUPS
from iwt.coders.mixture import taps
from iwt.coders.weights import full_name
from iwt.images.channels import split_channels
from iwt.images.options import COLOURS
from iwt.images.parts.graphics import Inset
from iwt.images.parts.survey import Kind, Survey
from iwt.images.tiles import encode_tile
from iwt.transforms.catalogue import WAVELETS
from restorer.images import spiht
from restorer.images.mixture import network
from restorer.images.parts import Part, Plane
from restorer.images.wavelets import COMBINATIONS, steps_of
from restorer.notation import Field, Reader, Refusal
from restorer_arrays import restore_array


def textured(*shape, noise=4):
    ramp = np.indices(shape).sum(0) * 3
    return ramp + np.random.default_rng(1).integers(0, noise, shape)


def decoded_fields(array, effort="fast", **options):
    """Checks the restorer's result, and returns the values of the fields that it read."""
    log, values = [], {}
    image, samples = restore_array(iwt.encode(array, effort=effort, **options), log)
    assert (image.shape, image.type) == (array.shape, array.dtype.str)
    little = array.byteswap() if array.dtype.str[0] == ">" else array
    assert samples == little.tobytes()
    for entry in log:
        if isinstance(entry, Field):
            values.setdefault(entry.name, []).append(entry.value)
    return values


@pytest.mark.usefixtures("never_plain")
@pytest.mark.parametrize("wavelet", WAVELETS)
@pytest.mark.parametrize("shape", [(13, 18), (1, 90), (50, 3)])
def test_wavelets(wavelet, shape):
    array = textured(*shape).astype(np.uint16)
    assert decoded_fields(array, wavelet=wavelet, levels=3)["way"] == [1]


@pytest.mark.parametrize("wavelet", WAVELETS)
def test_the_steps_are_the_librarys(wavelet):
    assert steps_of(wavelet) == [
        (s.target, s.first, tuple(s.weights), s.ahead, s.rounding, s.shift)
        for s in WAVELETS[wavelet].steps
    ]


@pytest.fixture
def never_plain(monkeypatch):
    monkeypatch.setattr("iwt.images.parts.plain.size", lambda part: 1 << 30)


def test_the_combinations_are_the_librarys():
    assert {":".join(filter(None, names)) for names in COMBINATIONS} == set(TRANSFORMS)


@pytest.mark.usefixtures("never_plain")
@pytest.mark.parametrize("name", TRANSFORMS)
def test_every_transform(name):
    random = np.random.default_rng(6)
    for shape, levels in ((11, 9), 4), ((2, 9, 3), 3), ((1, 5), 0):
        array = random.integers(0, 1 << 16, shape, np.uint16)
        values = decoded_fields(array, levels=levels, colour="rct", **TRANSFORMS[name])
        assert values["way"] == [1]
        assert ":".join(values["wavelet"] + values["variant"] + values["expansion"]).startswith(
            name
        )


@pytest.mark.usefixtures("never_plain")
@pytest.mark.parametrize("colour", COLOURS)
def test_modular_ranges(colour):
    array = np.random.default_rng(7).integers(0, [9, 40, 200, 3, 500], (5, 7, 5)).astype(np.uint16)
    assert decoded_fields(array, variant="modular", colour=colour, levels=2)["way"] == [1]


@pytest.mark.usefixtures("never_plain")
def test_coefficients_that_outgrow_their_levels():
    array = (65535 - textured(129, 65)).astype(np.uint16)
    array[0, :2] = 0, 1
    assert 0 < decoded_fields(array, variant="precoder", levels=9)["depth"][0] < 9


@pytest.mark.usefixtures("never_plain")
@pytest.mark.parametrize("name", ["d6:expansion:split", "d4:expansion:upward"])
@pytest.mark.parametrize(("limit", "depths"), [(1, [0]), (4000, [1, 2, 3])])
def test_a_shallow_expansion(name, limit, depths, monkeypatch):
    for module in "growing", "plonka":
        monkeypatch.setattr(f"iwt.transforms.{module}.fits", lambda band: (abs(band) < limit).all())
    values = decoded_fields(textured(11, 13).astype(np.uint8), levels=4, **TRANSFORMS[name])
    assert values["depth"][0] in depths


@pytest.mark.parametrize("colour", ["rct", "ycocg"])
def test_both_decoders_refuse_a_mixture_with(colour):
    opened = Opened(iwt.encode(textured(5, 7, 3).astype(np.uint8), colour="none"))
    image = opened.directory.images[0]
    opened.directory.images[0] = replace(image, method=replace(image.method, colour=colour))
    with pytest.raises(Refusal, match="colour"):
        restore_array(opened.close())
    with pytest.raises(iwt.IwtError, match=colour):
        iwt.decode(opened.close())


@pytest.mark.usefixtures("never_plain")
@pytest.mark.parametrize("colour", COLOURS)
def test_colour_with_alpha_and_frames(colour):
    values = decoded_fields(textured(2, 13, 14, 4).astype(np.uint8), colour=colour)
    assert values["colour"] == [colour]
    assert set(values["way"]) == {1}


def test_channel_maps():
    base = textured(40, 24)
    sparse = (base // 16) ** 3
    array = np.dstack([base * 5 - 300, sparse, sparse, base * 0 + 7, base]).astype(np.int16)
    values = decoded_fields(array)
    assert values["map kind"] == [1, 2, 0, 1, 1]
    assert (values["step"][0], values["maximum"][2]) == (5, 0)


@pytest.mark.parametrize("dtype", SAMPLE_TYPES)
def test_sample_types(dtype):
    decoded_fields((textured(17, 18) - 50).astype(dtype))


def test_wide_codes_and_scaled_contexts():
    values = decoded_fields((textured(32, 32) * 999_983 + textured(32, 32, noise=99)).astype("u4"))
    assert len(values["way"]) == 2
    values = decoded_fields((textured(32, 32) * 300 + textured(32, 32, noise=1500)).astype("u2"))
    assert max(values["band header"]) >= 32


def test_several_tiles():
    assert len(decoded_fields(textured(1, 4100).astype(np.uint16))["map kind"]) == 2


def test_a_band_long_enough_to_halve_its_counts():
    array = (np.random.default_rng(2).random((92, 92)) < 0.02).astype(np.uint8)
    assert decoded_fields(array, levels=0)["stream count"] == [16]


def test_noise_is_plain_and_has_a_spare_copy():
    array = np.random.default_rng(3).integers(0, 1 << 64, (91, 92), np.uint64)
    assert len(iwt.encode(array, effort="fast")) > 1 << 16
    assert decoded_fields(array)["way"] == [0] * 4


@settings(max_examples=25)
@given(
    arrays.arrays(
        st.sampled_from(list(SAMPLE_TYPES)),
        arrays.array_shapes(min_dims=2, max_dims=4, min_side=0, max_side=5),
    ),
    st.integers(0, 3),
    st.sampled_from(["sp25", "spiht"]),
)
def test_any_small_array(array, levels, coder):
    decoded_fields(array, levels=levels, coder=coder)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((22, 26), {"wavelet": "spline-3-3", "levels": 3}),
        ((3, 37), {"wavelet": "9-7", "levels": 7}),
        ((14, 1), {"wavelet": "s+p", "levels": 2}),
        ((2, 6, 10, 4), {"colour": "ycocg", "levels": 2}),
        ((9, 6, 3), {"colour": "rct", "levels": 10, **TRANSFORMS["custom:lifting"]}),
    ],
)
def test_spiht(shape, options):
    values = decoded_fields(textured(*shape, noise=40).astype(np.uint8), coder="spiht", **options)
    assert (values["coder"], set(values["way"])) == (["spiht"], {1})


@pytest.mark.parametrize("missing", [1, 4, 7, 100])
def test_a_cut_spiht_stream(missing, monkeypatch):
    array = textured(18, 22, noise=40).astype(np.uint8)
    data, log = iwt.encode(array, coder="spiht", wavelet="9-7", levels=3), []
    image, _ = restore_array(data, log)

    class CutWalk(spiht.Walk):
        """What previews.md says of the end of a SPIHT stream. The restorer has no need of it."""

        def ask(self, *question):
            whole_words = (len(self.stream.data) - missing) // 4
            if self.stream.position >= 4 * whole_words:
                raise EOFError
            return super().ask(*question)

        def run(self, passes):
            with suppress(EOFError):
                super().run(passes)
            for node in self.found:
                self.low[node] += 7 * self.width[node] >> 4

    monkeypatch.setattr(spiht, "Walk", CutWalk)
    names = "words", "passes", "band weight", "stream"
    joined = b"".join(field.data for field in log if field.name in names)
    blobs = [Reader(layer) for layer in (joined[:-missing] + bytes(missing), b"", b"", b"")]
    part = Part([Plane(frame=0, channel=0, width=8, maximum=255)], *array.shape)
    (plane,) = spiht.decode_spiht_part(part, blobs, image.colour, image.method)
    expected = np.clip(plane, 0, np.ptp(array)) + array.min()
    assert np.array_equal(iwt.decode(data[:-missing], partial=True), expected)


mixture_efforts = pytest.mark.parametrize("effort", ["normal", "max"])


def surveyed(kind, *insets):
    """Whatever the picture, the encoder takes it for `kind`."""
    found = Survey(kind, [Inset(*inset) for inset in insets], smooth_bytes=1e9)
    return mock.patch("iwt.images.parts.selection.survey", return_value=found)


def mixture_fields(array, effort, **options):
    with surveyed(Kind.PHOTOGRAPH):
        values = decoded_fields(array, effort, **options)
    assert (values["coder"], set(values["way"])) == (["mixture"], {1})
    return values


@mixture_efforts
@pytest.mark.usefixtures("never_plain")
@pytest.mark.parametrize("colour", ["none", "green"])
def test_mixture_with_colour_alpha_and_frames(effort, colour):
    array = (textured(2, 5, 7, 4) * 9 + textured(2, 5, 7, 4, noise=3)).astype(np.uint16)
    mixture_fields(array, effort, colour=colour, levels=2)


@mixture_efforts
def test_mixture_with_two_stripes_and_learning(effort, monkeypatch):
    design = network.read_weights(full_name(f"{effort}-1"))[0]
    columns = 2 * design.stride * (design.batch + 32) // 34 + 2
    updates, learn = [], network.Network.learn

    def counted(self, lessons):
        learn(self, lessons)
        updates.append(self.updates)

    monkeypatch.setattr(network.Network, "learn", counted)
    mixture_fields(textured(67, 2 * columns - 1).astype(np.uint16), effort, levels=1)
    assert max(updates) >= 2


def test_mixture_with_a_bands_own_taps(monkeypatch):
    monkeypatch.setattr(taps, "_SMALLEST_FITTED", 100)
    monkeypatch.setattr("iwt.images.forms.general.promising", lambda *_: ())
    noise = np.random.default_rng(4).integers(0, 4000, 80)
    y, x = np.mgrid[:40, :40]
    assert any(mixture_fields(noise[y + x].astype(np.uint16), "normal", levels=1)["tap change"])


@mixture_efforts
@pytest.mark.usefixtures("never_plain")
def test_mixture_with_the_largest_errors(effort):
    random = np.random.default_rng(5)
    array = random.integers(0, 1 << 16, (9, 16, 3), np.uint16)
    array[:, :8] = random.integers(0, 2, (9, 8, 3)) * 65535
    assert mixture_fields(array, effort, colour="green", levels=1)["maximum"] == [65535] * 3


WEIGHTS = Path(__file__).parents[2] / "codec/iwt/weights"
JPEG_WEIGHTS = sorted(WEIGHTS.glob("jpeg-*.bin"))
MIXTURE_WEIGHTS = sorted(set(WEIGHTS.glob("*.bin")) - set(JPEG_WEIGHTS))


@pytest.mark.parametrize("path", MIXTURE_WEIGHTS, ids=lambda path: path.stem)
def test_weight_files_keep_to_the_ranges_that_the_bounds_assume(path):
    design, kinds = network.read_weights(full_name(path.stem))
    assert design.reference_errors <= 16
    assert design.batch <= 256
    assert design.rate < 1 << 20
    assert design.components <= 4
    for usual, layers in kinds:
        assert sum(map(abs, usual)) <= 32767
        assert all(max(layer.shape) <= 112 and abs(layer).max() <= 8191 for layer in layers)


def test_the_document_lists_the_shipped_weights():
    files = {full_name(path.stem): path.read_bytes() for path in MIXTURE_WEIGHTS}
    assert sorted(table("| Weights | Bytes |")) == sorted(
        [name, str(len(data)), hashlib.sha256(data).hexdigest()] for name, data in files.items()
    )
    names, *columns = zip(*table("| Design | `normal-1` | `max-1` |"), strict=True)
    assert names[:-1] == network.Design._fields
    for stem, column in zip(("normal-1", "max-1"), columns, strict=True):
        design, kinds = network.read_weights(full_name(stem))
        hidden = " ".join(str(len(matrix)) for matrix in kinds[0][1][1:])
        assert column == (*map(str, design), hidden)


def test_the_document_lists_the_jpeg_weights_and_their_groups():
    files = {full_name(path.stem): path.read_bytes() for path in JPEG_WEIGHTS}
    assert sorted(table("| JPEG weights |")) == sorted(
        [name, str(len(data)), " ".join(map(str, data[:5])), hashlib.sha256(data).hexdigest()]
        for name, data in files.items()
    )
    assert tuple(int(row[1]) for row in table("| Context | Groups |")) == GROUPS


def graphics_fields(array, *insets, **options):
    with (
        surveyed(Kind.GRAPHICS, *insets),
        mock.patch(
            "iwt.images.coding.encode_formed", lambda tile, method, _: encode_tile(tile, method)
        ),
        mock.patch("iwt.images.parts.plain.size", return_value=1 << 30),
    ):
        values = decoded_fields(array, "normal", **options)
    assert set(values["way"]) == {2}
    return values


def has_both_answers(values, *decisions):
    return all(set(values[name]) == {0, 1} for name in decisions)


@pytest.mark.parametrize("levels", [0, 1, 3])
def test_graphics_with_flat_runs_and_text(levels):
    array = np.full((30, 150, 3), 250, np.uint8)
    array[4:20, :30] = draw.text(40, 30)[-16:]
    array[24, 75] = 1, 20, 90
    values = graphics_fields(array, levels=levels)
    assert has_both_answers(values, "repeated row", "stretch", "calm", "offer", "spelled bit")


def test_graphics_with_trusted_copies():
    array = np.tile(np.random.default_rng(0).integers(0, 200, (5, 7), np.uint8), (4, 45))
    array[14, 290] = 201
    assert has_both_answers(graphics_fields(array), "trusted copy")


def test_graphics_with_repeated_words():
    graphics_fields(
        np.tile(screens.page(70, 130, 3), (2, 2)).astype(np.uint8) * 2
        + np.eye(140, 260, dtype=np.uint8)
    )


def test_bilevel_graphics():
    values = graphics_fields(screens.page(70, 90, 1, scanned=True))
    assert has_both_answers(values, "repeated row", "calm bit", "voted bit")


@pytest.mark.parametrize(("levels", "colour"), [(0, "none"), (2, "green")])
def test_graphics_with_frames_alpha_and_overlapping_insets(levels, colour):
    array = textured(2, 11, 14, 4).astype(np.uint8)
    values = graphics_fields(array, (0, 1, 5, 6), (3, 5, 8, 3), levels=levels, colour=colour)
    assert values["inset count"] == [2, 2]


@settings(max_examples=25)
@given(
    size=st.tuples(st.integers(1, 2), st.integers(2, 7), st.integers(1, 12)),
    tops=st.sampled_from(
        [[1], [2], [1, 1], [65535], [20, 2000, 5], [65535, 0, 65535, 0, 0], [255] * 4 + [0]]
    ),
    seed=st.integers(0, 99),
)
def test_graphics_of_any_widths(size, tops, seed):
    random = np.random.default_rng(seed)
    array = random.integers(0, np.add(tops, 1), (*size, len(tops))).astype(np.uint16)
    array[:, 0, 0], array[:, 1, 0] = 0, tops
    with surveyed(Kind.GRAPHICS):
        decoded_fields(array.repeat(3, axis=2), "normal", levels=seed % 3)


def test_a_palettes_table_wraps():
    indices = (textured(9, 12) % 5 * 60).astype(np.uint8)
    shades = np.arange(256)[::-1]

    def by_shade(samples, keep_scale, *_):
        return split_channels(samples, keep_scale, shades)

    with mock.patch("iwt.images.tiles.split_channels", by_shade):
        values = decoded_fields(indices)
    assert (values["map kind"], values["offset"], values["maximum"]) == ([2], [240], [4])


def test_the_examples_are_fresh_and_true():
    script = runpy.run_path(str(PAGES.with_name("example.py")))
    pages = script["pages"]()
    assert "| way | `01` | 1 |" in pages["example.md"]
    for name, text in pages.items():
        assert (PAGES / name).read_text("utf-8") == text, "run python docs/example.py"
    for format, size in ("PNG", (6, 4)), ("JPEG", (16, 8)):
        dump = pages[f"example-{format.lower()}.md"].split("```")[-2]
        shown = bytes.fromhex(re.sub(r"\d+:", "", dump))
        iwt.decode_file(script[f"{format}_ARCHIVE"], restored := io.BytesIO())
        assert restored.getvalue() == shown
        with Image.open(restored) as image:
            assert (image.format, image.convert("L").size) == (format, size)


def test_the_presets_are_the_librarys():
    rows = (
        (Path(__file__).parents[2] / "docs/format/deflate.md")
        .read_text("utf-8")
        .partition("## Presets")[2]
        .strip()
        .splitlines()
    )
    listed = [[int(word, 0) for word in row.split("|")[3].split()] for row in rows[2:]]
    assert listed == [list(model) for model in PRESETS.values()]
