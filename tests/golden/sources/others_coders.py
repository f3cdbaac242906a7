"""Small images that reach what the coders and transforms otherwise do only for large ones."""

import numpy as np

import draw
import iwt
from fuzz.seeds import DRAWN, noise, picture, tiff
from golden.sources import Case
from golden.sources.others_choices import (
    AS_PHOTOGRAPH,
    NEVER_PLAIN,
    NO_TABLES,
    as_graphics,
    in_tiles,
)
from golden.sources.others_forms import npy
from iwt.images.parts.graphics import Inset


def _small_changes(band, usual, care):
    """Taps of their own for two bands in three, as a least-squares fit gives large bands."""
    if (band.plane + band.number) % 3 == 1:
        return None
    return np.arange(len(usual) - 1 - band.references) * 37 % 41 - 20


def mixtures():
    for effort in "normal", "max":
        yield Case(
            f"mixture-{effort}-stripes",
            tiff(draw.grey(140, 12)),
            f"Bands of three stripes, with enough samples for the networks of {effort} to learn.",
            {"effort": effort, "levels": 1},
            AS_PHOTOGRAPH,
        )
        yield Case(
            f"mixture-{effort}-taps",
            tiff(draw.textured(12, 14)),
            f"Fitted taps in some bands of each plane at {effort}, with green subtracted.",
            {"effort": effort, "levels": 1, "colour": "green"},
            AS_PHOTOGRAPH
            | {
                "iwt.coders.mixture.levels.is_fitted": lambda size: True,
                "iwt.coders.mixture.levels.fit_changes": _small_changes,
            },
        )
    for count in 4, 16:
        yield Case(
            f"mixture-{count}-streams",
            tiff(picture(shape=(38, 70)) // 2),
            f"The mixture coder with {count} interleaved streams.",
            {"levels": 1},
            AS_PHOTOGRAPH | {"iwt.coders.mixture.levels._stream_count": lambda _, n=count: n},
        )
    for channels in 2, 6, 7:
        yield Case(
            f"mixture-{channels}-channels",
            npy(picture(shape=(3, 6, 8, channels))),
            f"Which earlier planes a plane leans on, in frames of {channels} channels.",
            {"levels": 1, "colour": "green"},
            AS_PHOTOGRAPH,
        )
    for name, shape in ("column", (70, 1)), ("row", (1, 70)):
        yield Case(
            f"mixture-{name}",
            npy(picture(shape=shape)),
            f"Ten levels of a single {name}, in which most bands are empty.",
            {"levels": 10},
            AS_PHOTOGRAPH,
        )


def graphics():
    page = DRAWN[:, :48].copy()
    page[:9, 30:41], page[13:22, 8:20] = picture(shape=(9, 11, 3)), picture(shape=(9, 12, 3))
    for levels in 0, 2:
        yield Case(
            f"graphics-insets-{levels}-levels",
            tiff(page),
            f"Two insets, one of them at the top edge, with {levels} levels.",
            {"levels": levels},
            as_graphics(Inset(0, 30, 9, 11), Inset(13, 8, 9, 12)),
        )
    specks = np.zeros((6, 200), "u2")
    specks[[1, 3, 4], [50, 140, 75]] = 1, 700, 65535
    specks[5, :40] = np.arange(40) ** 3
    yield Case(
        "graphics-refused-stretches",
        npy(specks),
        "Stretches that are offered and refused, because a speck lies in them.",
        {"levels": 1},
        as_graphics(),
    )


def _with_spikes(shape):
    samples = picture("u2", shape, 20)
    samples[::17, ::13] = 65535 - samples[::17, ::13]
    samples[0, :3] = 40000, 20001, 9002
    return samples


def wavelets():
    usual = {"effort": "fast", "wavelet": "2-2", "colour": "none"}
    for name, array in ("narrow", picture(shape=(8, 140))), ("wide", _with_spikes((8, 140))):
        yield Case(
            f"sp25-32-streams-{name}",
            npy(array),
            f"The 25-context coder with 32 interleaved streams, on {name} coefficients.",
            usual | {"levels": 1},
            NO_TABLES | {"iwt.coders.subbands.stream_count": lambda symbols: 32},
        )
    flat = np.zeros((100, 120), "u2")
    flat[3, 3:6] = 65535, 1, 300
    yield Case(
        "sp25-halved-counts",
        npy(flat),
        "A context of wide coefficients that is used so often that its counts are halved.",
        usual | {"levels": 1},
        NO_TABLES,
    )
    far_reaching = iwt.Step(1, -16, (1 << 20, *[0] * 30, -(1 << 20)), 2, 1)
    steps = far_reaching, iwt.Step(0, -64, (1, 1), 24, 5), iwt.Step(0, 62, (1, 1), 24, 9)
    corner = np.zeros((40, 70), "u2")
    corner[:2, :4] = noise("u2", (2, 4))
    yield Case(
        "custom-wavelet-extremes",
        npy(corner),
        "Steps of 32 weights and of the greatest reach, whose coefficients wrap at 32 bits.",
        usual | {"wavelet": iwt.Wavelet("custom", steps), "levels": 1},
        NO_TABLES,
    )
    for name, options in {
        "lifting": {"wavelet": "9-7"},
        "modular": {"wavelet": "s+p", "variant": "modular"},
        "precoder": {"wavelet": "s", "variant": "precoder"},
        "spline": {"wavelet": "spline-3-3"},
        "block-expansion": {"wavelet": "d4", "expansion": "split"},
        "global-expansion": {"wavelet": "4-2", "expansion": "normalized"},
        "spiht": {"wavelet": "s+p", "coder": "spiht"},
    }.items():
        yield Case(
            f"thin-{name}",
            npy(picture("u2", (3, 150), 3000)),
            f"Five levels of three rows, so that the coarser ones have one row, for {name}.",
            usual | options | {"levels": 5},
            NEVER_PLAIN,
        )
    for name, options in {
        "sp25": usual,
        "expansion": usual | {"expansion": "uniform"},
        "spiht": {"coder": "spiht"},
        "mixture": {},
    }.items():
        yield Case(
            f"no-levels-{name}",
            tiff(picture(shape=(12, 14, 3))),
            f"An image of {name} that is all coarse band.",
            options | {"levels": 0},
            AS_PHOTOGRAPH,
        )
    yield Case("no-channels", np.zeros((4, 5, 0), "u1"), "An image without channels has no tiles.")


def tiles():
    mixed = picture(shape=(21, 37, 3))
    mixed[:8, :16], mixed[:8, 16:32], mixed[16:, :16] = 7, noise("u1", (8, 16, 3)), DRAWN[:5, :16]
    yield Case(
        "tiles-of-several-ways",
        tiff(mixed),
        "Tiles that are cut short at two edges, and are constant, plain or coded.",
        {"levels": 2},
        in_tiles(16),
    )
    yield Case(
        "tiles-of-frames",
        npy(picture("i2", (5, 6, 20, 1))),
        "Tiles of two frames side by side, of which the last have one frame.",
        {"levels": 1},
        in_tiles(12, frames=2),
    )
    yield Case(
        "tiles-in-frames",
        npy(picture("u2", (2, 20, 22, 2), 900)),
        "A grid of tiles in each of two frames.",
        {"effort": "fast", "levels": 2},
        NEVER_PLAIN | in_tiles(12),
    )


def cases():
    for family in mixtures, graphics, wavelets, tiles:
        yield from family()
