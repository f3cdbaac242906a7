"""Files of lossless JPEG and JPEG-LS."""

import numpy as np
from pydicom import uid

from fuzz.seeds import tiff
from golden.sources import Case
from golden.sources.jpeg_choices import fast_by_default, in_segments
from golden.sources.jpeg_lossless_writer import BY_LINE, BY_SAMPLE, jpeg_ls, lossless
from golden.sources.jpeg_setups import encapsulated


def samples_of(top, height, width, channels=1, seed=0):
    """A slope with grain, a flat part with specks, noise, and steps of half the range."""
    rng, shape = np.random.default_rng(seed), (height, width, channels)
    samples = np.indices(shape).sum(0) * top // (2 * (height + width))
    samples += rng.integers(0, top // 40 + 2, shape)
    flat = samples[: height // 3]
    flat[...] = top // 3
    flat += (rng.random(flat.shape) < 0.1 / channels) * rng.choice([-1, 1, 1, 2], flat.shape)
    samples[-3:, : width // 2] = rng.integers(0, top + 1, (3, width // 2, channels))
    samples[-4, ::2], samples[-4, 1::2] = 0, (top + 1) // 2
    return samples.clip(0, top)


def lossless_jpeg():
    for predictor, bits in enumerate((8, 12, 16, 16, 8, 16, 16), 1):
        channels = 3 if bits == 8 else 1
        yield Case(
            f"lossless-predictor-{predictor}",
            lossless(samples_of((1 << bits) - 1, 12, 15, channels), bits, predictor),
            f"Predictor {predictor} at {bits} bits, in segments that start inside a byte.",
            patches=in_segments(90),
        )
    yield Case(
        "lossless-restarts",
        lossless(samples_of(4095, 36, 9, 2), 12, 4, restart_rows=3),
        "Eleven restarts, inside segments and at their starts, in several bundles.",
        patches=in_segments(4 * 36, bundle=3 * 4 * 36),
    )
    yield Case(
        "lossless-point-transform",
        lossless(samples_of(511, 12, 15) << 3, 12, 6, low=3, restart_rows=5),
        "A point transform of 3, which also lowers the first prediction.",
        patches=in_segments(90),
    )
    yield Case(
        "lossless-scans",
        lossless(samples_of(3, 12, 15, 4), 2, 7, scans=[[3], [0, 1], [2]]),
        "Three scans of a frame with 2 bits. Each stream is the last scan of its setup.",
    )
    frames = [lossless(samples_of(255, 12, 15, seed=seed), 8, 1) for seed in range(3)]
    yield Case(
        "lossless-dicom",
        encapsulated(frames, (3, 12, 15, 1), "u2", uid.JPEGLosslessSV1, 3),
        "Frames of 8 bits in plain words of two bytes, whose streams have several spans.",
        patches=in_segments(120),
    )
    tiles = [lossless(samples_of(16383, 16, 8, 2, seed), 14, 1) for seed in range(4)]
    yield Case(
        "lossless-tiff-tiles",
        tiff(iter(tiles), shape=(20, 24), dtype="u2", tile=(16, 16), compression="jpeg"),
        "Tiles whose streams have two components and half the width, as in DNG.",
    )


def _with_runs(channels):
    """Specks in a flat picture, so that runs of many lengths end in each way."""
    rng, samples = np.random.default_rng(0), samples_of(255, 18, 40, channels)
    samples[:9] = 0
    specks = rng.random((9, 40, channels)) < np.array([0.03, 0.1, 0.01, 0.05][:channels])
    samples[:9][specks] = rng.choice([1, 1, 2, 255, 255, 128], specks.sum())
    samples[3:6, 20:] = 7
    return samples


def ls_modes():
    yield Case(
        "ls-by-scan",
        jpeg_ls(_with_runs(3), 8),
        "JPEG-LS with a scan for each component, and runs that end in both contexts.",
    )
    yield Case(
        "ls-by-line",
        jpeg_ls(_with_runs(3), 8, BY_LINE),
        "JPEG-LS interleaved by line, where each component has its own run index.",
    )
    yield Case(
        "ls-by-sample",
        jpeg_ls(_with_runs(4), 8, BY_SAMPLE),
        "JPEG-LS interleaved by sample, with runs of whole pixels of four components.",
    )
    frames = [jpeg_ls(samples_of(255, 12, 15, 3, seed), 8, BY_LINE) for seed in range(2)]
    yield Case(
        "ls-dicom",
        encapsulated(frames, (2, 12, 15, 3), "u2", uid.JPEGLSLossless, 2),
        "Frames of JPEG-LS with 8 bits in plain words of two bytes, in fragments.",
    )


def ls_parameters():
    for bits in 2, 4, 7, 10, 12, 16:
        yield Case(
            f"ls-{bits}-bits",
            jpeg_ls(samples_of((1 << bits) - 1, 24, 24), bits),
            f"The default thresholds, first counts and code limit of JPEG-LS at {bits} bits.",
        )
    for name, (bits, presets, what) in {
        "thresholds": (8, (255, 2, 5, 9, 0), "thresholds of its own"),
        "first-threshold": (8, (0, 9, 0, 0, 0), "a T1 above the default T2"),
        "reset": (8, (0, 0, 0, 0, 5), "a RESET of 5"),
        "low-reset": (8, (0, 0, 0, 0, 1), "a RESET of 1, which counts as 3"),
        "maximum": (12, (1000, 0, 0, 0, 0), "a MAXVAL of 1000 at 12 bits"),
        "maximum-128": (8, (128, 0, 0, 0, 0), "a MAXVAL of 128"),
        "maximum-158": (8, (158, 0, 0, 0, 0), "the largest MAXVAL whose counts A start at 2"),
        "maximum-383": (9, (383, 0, 0, 0, 0), "the largest MAXVAL that has the 8-bit thresholds"),
        "maximum-2": (2, (2, 0, 0, 0, 0), "the lowest MAXVAL"),
    }.items():
        yield Case(
            f"ls-{name}",
            jpeg_ls(samples_of(presets[0] or 255, 24, 24), bits, presets=presets),
            f"JPEG-LS with {what}.",
        )


def ls_extremes():
    y, x = np.mgrid[:16, :16]
    slopes = np.vstack([200 * (x + 1) * (17 - y), 300 * (x + y)])
    yield Case(
        "ls-corrections",
        jpeg_ls(slopes, 16, presets=(0, 2, 3, 4, 0)),
        "Steep slopes, on which the corrections of JPEG-LS stop at -128 and at 127.",
    )
    specks = np.random.default_rng(1).choice([7, 8, 9], (30, 60), p=[0.035, 0.92, 0.045])
    yield Case(
        "ls-run-ends",
        jpeg_ls(specks, 4, presets=(0, 0, 0, 0, 8)),
        "Many runs that end one step up or down, so that their codes follow the count of signs.",
    )
    rows = np.zeros((2, 33100), int)
    rows[1, -9:] = 1
    yield Case(
        "ls-longest-runs",
        jpeg_ls(rows, 8),
        "Runs that take the run index of JPEG-LS through all of its table.",
    )


def cases():
    return fast_by_default(lossless_jpeg, ls_modes, ls_parameters, ls_extremes)
