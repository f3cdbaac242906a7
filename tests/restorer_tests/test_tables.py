"""The constants of the restorer's image coders are those that the documents print."""

import re
from itertools import product
from math import sqrt

import pytest

from documents import PAGES, table, text
from restorer import squash
from restorer.images import (
    expansions,
    fixed_point,
    lifting,
    parts,
    range_decoder,
    record,
    sp25,
    spiht,
    tiles,
    wavelets,
)
from restorer.images.graphics import bilevel, colour
from restorer.images.graphics import part as graphics_part

SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


def integers(cell):
    return tuple(int(word) for word in cell.split())


def reals(cell):
    return tuple(float(word) for word in cell.split())


def test_the_combinations():
    splines = " ".join(f"spline-{r}-{p}" for r, p in product("1234", repeat=2))
    listed = {}
    for variant, names, kinds, link in table("| Variant | Wavelets |"):
        for wavelet in names.replace("spline-R-P", splines).split():
            for expansion in kinds.split() or [""]:
                listed[wavelet, variant, expansion] = re.match(r"\[(.*)\]", link)[1]
    assert {names: inverse.value for names, inverse in wavelets.COMBINATIONS.items()} == listed


def test_the_steps_and_wavelets():
    targets = {"LOW": wavelets.LOW, "HIGH": wavelets.HIGH}
    steps = {
        name: (targets[target], int(first), integers(weights), *map(int, others))
        for name, target, first, weights, *others in table("| Step | target |")
    }
    assert steps == wavelets.STEPS
    listed = {name: tuple(cell.split()) for name, cell in table("| Wavelet | Steps |")}
    assert listed == wavelets.WAVELETS


def test_the_splines():
    listed = {
        int(order): (int(gain), [integers(pair) for pair in sections.split(";") if pair])
        for order, gain, sections in table("| Order | gain |")
    }
    assert listed == lifting.SPLINES


def test_the_block_expansions():
    filters = {
        name: (reals(h), reals(h if dual == "h" else dual), int(delay), reals(region))
        for name, h, dual, delay, region in table("| Wavelet | `h` |")
    }
    assert filters == expansions.FILTERS
    factors = {(name, kind): reals(cell) for name, kind, cell in table("| Wavelet | Expansion |")}
    assert factors == expansions.FACTORS


def test_the_exact_steps_of_d4_round_to_the_listed_ones():
    for (target, first, weights), step in zip(
        expansions.EXACT_D4, wavelets.steps_of("d4"), strict=True
    ):
        rounded = tuple(round(weight * 2**step.shift) for weight in weights)
        assert (target, first, rounded) == (step.target, step.first, step.weights)
    assert expansions.EXACT_D4[0][2] == [-sqrt(3)]


def test_the_classes():
    bases, raw_bits = table("| `k` | 0 | 1 |")
    assert (bases[13:], raw_bits[13]) == (["2^(k − 6)", "2²⁵"], "k − 5")
    middle = range(12, 31)
    assert (*map(int, bases[1:13]), *(2 ** (k - 6) for k in middle), 2**25) == sp25.CLASS_BASE
    assert (*map(int, raw_bits[1:13]), *(k - 5 for k in middle), int(raw_bits[14])) == sp25.RAW_BITS


def test_the_tail():
    assert integers(re.search(r"^TAIL = ([\d\s]+)", text(), re.MULTILINE)[1]) == squash.TAIL


def test_the_templates():
    names, *columns = zip(*table("| Template |"), strict=True)
    assert names == bilevel.Template._fields
    assert tuple(tuple(map(int, column)) for column in columns) == bilevel.TEMPLATES


def test_the_neighbours_are_the_nearest_of_all():
    before = [(v, u) for v, u in product(range(-30, 1), range(-30, 31)) if v < 0 or u < 0]
    before.sort(key=lambda offset: (offset[0] ** 2 + offset[1] ** 2, -offset[0], offset[1]))
    assert before[:30] == colour.NEIGHBOURS


def test_the_floats():
    pattern = r"`P` = (\d+), (\d+) or (\d+) mantissa bits, and `X` = (\d+), (\d+) or (\d+)"
    listed = [int(n) for n in re.search(pattern, " ".join(text().split())).groups()]
    assert [*fixed_point.MANTISSA_BITS.values(), *fixed_point.EXPONENTS.values()] == listed


NAMED = [
    ("container", record, "MAX_TILE_SIDE MAX_TILE_SAMPLES MAX_LEVELS"),
    ("container", wavelets, "MAX_STEPS MAX_TAPS MAX_WEIGHT"),
    ("tiles", parts, "PLANE_BITS"),
    ("sp25", range_decoder, "PRECISION"),
    ("sp25", sp25, "MAX_SHIFT MAGNITUDE_LIMIT CONTEXTS TABLE_BITS INCREMENT PRIOR_WEIGHT"),
    ("sp25", sp25, "COUNT_LIMIT FIRST_INTERVAL LAST_INTERVAL"),
    ("spiht", spiht, "MAX_PASSES"),
    ("graphics", graphics_part, "MAX_INSETS"),
]


@pytest.mark.parametrize(
    ("page", "module", "name"),
    [(page, module, name) for page, module, names in NAMED for name in names.split()],
)
def test_named_constants(page, module, name):
    words = (PAGES / f"{page}.md").read_text("utf-8")
    base, power = re.search(rf"`{name}`\s=\s([0-9]+)([⁰¹²³⁴-⁹]*)", words).groups()
    assert getattr(module, name) == int(base) ** int(power.translate(SUPERSCRIPTS) or 1)


def test_the_limits_that_are_written_otherwise():
    assert f"`MAX_TABLE` − 1 = {tiles.MAX_TABLE - 1} " in text()
    assert f"−`MAX_REACH` = −{wavelets.MAX_REACH} " in text()
    assert f"`MAX_STREAMS` = {max(sp25.STREAM_COUNTS)} " in text()
