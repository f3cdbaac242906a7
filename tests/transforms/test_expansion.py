"""Expansion factors against the numbers of Calderbank et al. and Plonka, and explicit matrices."""

from itertools import product
from math import sqrt

import numpy as np
import pytest
import pywt

import iwt
from iwt.transforms import blocks, dct, plonka

R2, R3, R6 = sqrt(2), sqrt(3), sqrt(6)
K = (R3 + 1) / R2

# Plonka's Tables 1 to 5, from level 1 on.
TABLES = {
    ("2-2", "normalized"): "2.12132 2.41421 2.79810 3.00704 3.17689 3.28917 3.37133",
    ("2-2", "alternating"): "1.50000 2.00000 2.12500 2.43750 2.48438 2.64844 2.66992",
    ("2-2", "downward"): "2.00000 2.50000 3.25000 3.87500 4.56250 5.21875 5.89062",
    ("4-2", "normalized"): "2.29810 2.64468 3.09875 3.34674 3.54811 3.68132 3.77877",
    ("4-2", "alternating"): "1.62500 2.23047 2.37421 2.75128 2.80337 3.00084 3.02444",
    ("4-2", "downward"): "2.25000 2.83594 3.74670 4.49418 5.32305 6.11113 6.91959",
    ("4-4", "normalized"): "2.29810 2.64468 3.09867 3.34658 3.54791 3.68109 3.77852",
    ("4-4", "alternating"): "1.62500 2.25000 2.37415 2.75116 2.80321 3.00066 3.02424",
    ("4-4", "downward"): "2.25000 2.87500 3.74659 4.49394 5.32268 6.11064 6.91897",
    ("2+2-2", "normalized"): "2.27600 2.58078 2.99047 3.21355 3.39470 3.51450 3.60215",
    ("2+2-2", "alternating"): "1.60938 2.16656 2.28906 2.63280 2.67667 2.85640 2.87613",
    ("2+2-2", "downward"): "2.21875 2.73743 3.56502 4.24502 4.99919 5.71625 6.45188",
    ("d4", "normalized"): "1.67303 2.16464 2.51781 2.76950 2.94816 3.07474 3.16434",
}

# A step is the parity of the samples that it changes, and its taps by distance in samples.
P2, U2 = (1, {-1: -1 / 2, 1: -1 / 2}), (0, {-1: 1 / 4, 1: 1 / 4})
P4 = (1, {-3: 1 / 16, -1: -9 / 16, 1: -9 / 16, 3: 1 / 16})
STEPS = {
    "2-2": [P2, U2],
    "4-2": [P4, U2],
    "4-4": [P4, (0, {-3: -1 / 32, -1: 9 / 32, 1: 9 / 32, 3: -1 / 32})],
    "2+2-2": [P2, U2, (1, {-3: 1 / 16, -1: -1 / 16, 1: -1 / 16, 3: 1 / 16})],
    "d4": [(1, {-1: -R3}), (0, {1: R3 / 4, 3: (R3 - 2) / 4}), (1, {-3: 1})],
}
GLOBAL = [*TABLES, ("d4", "upward")]
BLOCK = list(product(("s", "d4", "d6", "2-2"), ("uniform", "split")))
BLOCK.remove(("s", "split"))  # the S transform


def level_matrix(wavelet, expansion, level, length, periodic=False):
    """One level along one axis, with the bands interleaved."""
    matrix = np.eye(length)
    if length == 1:
        return matrix
    extended = np.pad(np.arange(length), 3, "wrap" if periodic else "reflect")
    for parity, taps in STEPS[wavelet]:
        for i, (distance, tap) in product(range(parity, length, 2), taps.items()):
            matrix[i] += tap * matrix[extended[3 + i + distance]]
    unit = K if wavelet == "d4" else R2
    low, high = {
        "normalized": (1, 1),
        "downward": (1 / R2, R2),
        "alternating": (1 / R2, 1 / R2) if level % 2 else (R2, R2),
        "upward": (K, 1 / K),
    }[expansion]
    return matrix * np.resize([low * unit, high / unit], length)[:, None]


def plane_matrix(wavelet, expansion, levels, size, periodic=False):
    """All levels, from the flattened plane to the flattened mosaic."""
    count = size[0] * size[1]
    whole = np.eye(count).reshape(*size, count)
    for level in range(levels):
        corner = whole[: -(-size[0] >> level), : -(-size[1] >> level)]
        for view in corner, corner.swapaxes(0, 1):
            matrix = level_matrix(wavelet, expansion, level, len(view), periodic)
            view[:] = np.tensordot(np.vstack([matrix[::2], matrix[1::2]]), view, 1)
    return whole.reshape(count, count)


def inverse_norm(matrix):
    return np.linalg.norm(np.linalg.inv(matrix), np.inf)


@pytest.mark.parametrize(("wavelet", "expansion"), TABLES)
def test_plonkas_tables(wavelet, expansion):
    published = [float(number) for number in TABLES[wavelet, expansion].split()]
    computed = [iwt.expansion_factor(wavelet, levels, expansion) for levels in range(1, 8)]
    # Tables 3 and 4 are exact up to level 3, and a little low after it.
    assert computed[:3] == pytest.approx(published[:3], abs=1e-5)
    assert computed == pytest.approx(published, abs=2.5e-4 if wavelet in ("4-4", "2+2-2") else 1e-5)


def test_the_misprinted_row_of_table_2():
    assert iwt.expansion_factor("4-2", 8, "normalized") == pytest.approx(3.846, abs=1e-3)
    assert iwt.expansion_factor("4-2", 9, "normalized") == pytest.approx(3.8948449, abs=1e-6)


def test_the_upward_column_holds_at_level_1_and_is_too_large_after_it():
    first, *later = (iwt.expansion_factor("d4", levels, "upward") for levels in (1, 2, 3))
    assert first == pytest.approx(1 / 2 + R3)
    assert all(np.array(later) < np.array([3.293231463, 3.419382798]) - 0.1)


@pytest.mark.parametrize(("wavelet", "expansion"), GLOBAL)
def test_the_periodic_factor_is_the_inverse_matrixs_norm(wavelet, expansion):
    for levels in (1, 2, 3):
        matrix = plane_matrix(wavelet, expansion, levels, (1, 12 << levels), periodic=True)
        assert iwt.expansion_factor(wavelet, levels, expansion) == pytest.approx(
            inverse_norm(matrix)
        )


@pytest.mark.parametrize(("wavelet", "expansion"), GLOBAL)
def test_a_plane_is_its_matrix_times_its_factor_rounded(wavelet, expansion):
    for size, levels in product([(1, 1), (1, 7), (6, 1), (2, 3), (5, 8), (9, 7)], (1, 2, 4)):
        matrix = plane_matrix(wavelet, expansion, levels, size)
        norm = inverse_norm(matrix)
        assert plonka.plane_factor(wavelet, levels, expansion, size) == pytest.approx(norm)
        plane = np.random.default_rng(1).integers(0, 256, size)
        bands = iwt.forward(plane, wavelet, levels, expansion=expansion)
        assert norm < bands.factor < norm * 1.001
        linear = bands.factor * matrix @ plane.ravel()
        assert np.abs(bands.mosaic().ravel() - linear).max() <= 0.5 + 1e-6


def cosine_matrix(length):
    frequency, place = np.ogrid[:length, :length]
    matrix = np.cos(np.pi * frequency * (2 * place + 1) / (2 * length))
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


@pytest.mark.parametrize(
    ("length", "published"),
    [(2, R2), (4, 1.923879532), (8, 2.641845989), (16, 3.671595601), (32, 5.143712179)],
)
def test_the_integer_dct(length, published):
    assert iwt.expansion_factor(f"dct-{length}") == pytest.approx(published)
    samples = np.random.default_rng(1).integers(-65535, 65536, (50, length))
    coefficients = iwt.integer_dct(samples)
    linear = published * blocks.MARGIN * samples @ cosine_matrix(length).T
    assert np.abs(coefficients - linear).max() < 0.501
    assert np.array_equal(iwt.inverse_integer_dct(coefficients), samples)


def test_the_longer_dcts_factors():
    computed = [iwt.expansion_factor(f"dct-{1 << bits}") for bits in range(6, 11)]
    published = [7.238780613, 10.21167688, 14.42332168, 20.38476090, 28.81926938]
    assert computed == pytest.approx(published)


@pytest.mark.parametrize("samples", [[], [1, 2, 3], [0.5, 1], 4, [[1], [1, 2]], [1 << 40] * 2])
def test_what_the_dct_cannot_invert_is_refused(samples):
    with pytest.raises(iwt.IwtError):
        iwt.integer_dct(samples)


def test_the_block_dcts_factor_covers_every_block_size():
    assert max(inverse_norm(cosine_matrix(n)) for n in range(1, 9)) ** 2 < dct.BLOCK_FACTOR
    block = np.random.default_rng(1).integers(0, 256, (8, 8))
    linear = dct.BLOCK_FACTOR * cosine_matrix(8) @ block @ cosine_matrix(8).T
    mosaic = iwt.forward(block, "dct-8", 3).mosaic()
    assert np.abs(mosaic[0] - linear[0]).max() <= 0.5 + 1e-6
    # The finest bands hold their frequencies in another order.
    assert np.abs(np.sort(mosaic, None) - np.sort(linear, None)).max() <= 0.5 + 1e-6


@pytest.mark.parametrize(
    ("wavelet", "uniform", "split"),
    [
        ("s", R2, (1 / R2, R2)),
        ("d4", R2, ((1 + R3) / R6, (2 + R3) / R6)),
        ("d6", 1.5965, (1.4437, 1.6147)),
        ("2-2", 3 / 2, (6 / 5, 3 / 2)),
    ],
)
def test_calderbanks_factors(wavelet, uniform, split):
    tolerance = 4e-4 if wavelet == "d6" else 1e-9  # The paper goes on from a rounded a = 0.3425.
    assert iwt.expansion_factor(wavelet, 1, "uniform") == pytest.approx(uniform, abs=tolerance)
    assert iwt.band_expansion_factors(wavelet) == pytest.approx(split, abs=tolerance)


def synthesis_blocks(wavelet):
    """As [pair, sample of the pair, band]."""
    if wavelet == "2-2":
        filters = (0, 1 / 2, 1, 1 / 2, 0, 0), (0, 1 / 8, 1 / 4, -3 / 4, 1 / 4, 1 / 8)
    else:
        filters = pywt.Wavelet({"s": "haar", "d4": "db2", "d6": "db3"}[wavelet]).filter_bank[2:]
    return np.transpose(filters).reshape(-1, 2, 2)


def worst_decoding_error(wavelet, rounding):
    """By the decoding region's measure, with each pair's error at the worst corner of its own."""
    spread = blocks.regions(wavelet).decoding @ synthesis_blocks(wavelet) @ np.linalg.inv(rounding)
    return np.abs(spread).sum((0, 2)).max()


def covering_radius(region):
    """How far by the region's measure a point can be from the nearest integer pair."""
    points = np.array(list(product(np.linspace(0, 1, 121), repeat=2)))
    corners = np.array(list(product((0, 1), repeat=2)))
    return np.abs((points[:, None] - corners) @ region.T).max(2).min(1).max()


@pytest.mark.parametrize(("wavelet", "expansion"), BLOCK)
def test_the_regions_cover_the_plane_and_hold_the_worst_errors(wavelet, expansion):
    rounding, decoding = blocks.regions(wavelet)
    assert covering_radius(rounding / blocks.factors(wavelet, expansion)) < 1 + 1e-9
    assert worst_decoding_error(wavelet, rounding) < 1 + 1e-9
    others = np.array([point for point in product(range(-5, 6), repeat=2) if any(point)])
    assert np.abs(others @ decoding.T).max(1).min() > 2 - 1e-9


@pytest.mark.parametrize(("wavelet", "expansion"), BLOCK)
def test_the_decoder_survives_every_choice_of_extreme_rounding_errors(wavelet, expansion):
    scale = np.array(blocks.factors(wavelet, expansion))
    corners = np.array(list(product((-1, 1), repeat=2)))
    corners = corners @ np.linalg.inv(blocks.regions(wavelet).rounding / scale).T
    errors = np.array(list(product(corners, repeat=4))).reshape(-1, 8).T
    bank = blocks.BlockExpansion(wavelet, expansion)
    within, beyond = errors.copy(), errors * 1.05
    bank.merge(within)
    bank.merge(beyond)
    assert not within.any()
    assert beyond.any()


@pytest.mark.parametrize("expansion", ["uniform", "split"])
def test_the_published_six_tap_factors_fall_short(expansion):
    h = pywt.Wavelet("db3").rec_lo
    ratio = h[4] / h[1]
    published = np.array(iwt.band_expansion_factors("d6", expansion))
    assert blocks.factors("d6", expansion) == pytest.approx(published * (1 + ratio**2))
    # The paper's region, for its a = b = 0.3425, has sides a (1 + lambda^2) where B gives a.
    b = np.array([[ratio, 1], [1, -ratio]])
    assert worst_decoding_error("d6", b / 0.3425) == pytest.approx(1, abs=1e-3)
    assert worst_decoding_error("d6", b / (0.3425 * (1 + ratio**2))) > 1.01
    assert covering_radius(b / 0.3425 / published) > 1.005


@pytest.mark.parametrize(
    "arguments",
    [("9-7",), ("dct-6",), ("dct-0",), ("d4", 0), ("d4", 17), ("d4", 1, "downward"), ("nope",)],
)
def test_factors_that_do_not_exist_are_refused(arguments):
    with pytest.raises(iwt.OptionError):
        iwt.expansion_factor(*arguments)
