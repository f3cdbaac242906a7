"""The lifting wavelets of Calderbank, Daubechies, Sweldens and Yeo, sections 3 and 4."""

from math import sqrt

from iwt.transforms.steps import FRACTION_BITS, HIGH, LOW, Step, Wavelet, add, fixed, subtract

_S = (subtract(HIGH, 0, [1], 0), Step(LOW, 0, (1,), shift=1, rounding=0))
_PREDICT_2 = subtract(HIGH, 0, [1, 1], 1)
_PREDICT_4 = subtract(HIGH, -1, [-1, 9, 9, -1], 4)
_PREDICT_6 = subtract(HIGH, -2, [3, -25, 150, 150, -25, 3], 8)
_UPDATE_2 = add(LOW, -1, [1, 1], 2)

_ROOT_3, _ROOT_10 = sqrt(3), sqrt(10)
_NESTED = sqrt(5 + 2 * _ROOT_10)
D4_FILTER = tuple(tap / sqrt(32) for tap in (1 + _ROOT_3, 3 + _ROOT_3, 3 - _ROOT_3, 1 - _ROOT_3))
_D6_TERMS = (1, 1, 1), (5, 1, 3), (10, -2, 2), (10, -2, -2), (5, 1, -3), (1, 1, -1)
D6_FILTER = tuple((a + b * _ROOT_10 + c * _NESTED) / sqrt(512) for a, b, c in _D6_TERMS)


def d4_steps(bits: int) -> tuple[Step, ...]:
    """The paper prints the two index shifts mirrored, which leaves one vanishing moment."""
    return (
        subtract(HIGH, 0, fixed(_ROOT_3, bits=bits), bits),
        add(LOW, 0, fixed(_ROOT_3 / 4, (_ROOT_3 - 2) / 4, bits=bits), bits),
        add(HIGH, -1, [1], 0),
    )


# As `factor_filters` factors D6_FILTER.
_D6 = (
    add(LOW, -1, [216157], 19),
    add(HIGH, 0, [-489430, -369505], 20),
    add(LOW, 0, [516059, -100065], 20),
    add(HIGH, -1, [121837], 20),
)
_NINE_SEVEN = (
    add(HIGH, 0, fixed(-1.586134342) * 2, FRACTION_BITS),
    add(LOW, -1, fixed(-0.05298011854) * 2, FRACTION_BITS),
    add(HIGH, 0, fixed(0.8829110762) * 2, FRACTION_BITS),
    add(LOW, -1, fixed(0.4435068522) * 2, FRACTION_BITS),
)

LIFTING_WAVELETS = (
    Wavelet("s", _S, "S transform (Haar)", (1, 1)),
    Wavelet("ts", (*_S, add(HIGH, -1, [1, 0, -1], 2)), "TS transform", (3, 1)),
    Wavelet("s+p", (*_S, add(HIGH, -1, [2, 1, -3], 3, ahead=2)), "Said and Pearlman's S+P", (2, 1)),
    Wavelet("2-2", (_PREDICT_2, _UPDATE_2), "(2,2) interpolating, JPEG 2000's 5/3", (2, 2)),
    Wavelet("4-2", (_PREDICT_4, _UPDATE_2), "(4,2) interpolating", (4, 2)),
    Wavelet("2-4", (_PREDICT_2, add(LOW, -2, [-3, 19, 19, -3], 6)), "(2,4) interpolating", (2, 4)),
    Wavelet("6-2", (_PREDICT_6, _UPDATE_2), "(6,2) interpolating", (6, 2)),
    Wavelet("4-4", (_PREDICT_4, add(LOW, -2, [-1, 9, 9, -1], 5)), "(4,4) interpolating", (4, 4)),
    Wavelet(
        "2+2-2",
        (_PREDICT_2, _UPDATE_2, subtract(HIGH, -1, [-1, 1, 1, -1], 4)),
        "(2,2) with a second prediction",
        (4, 2),
    ),
    Wavelet("d4", d4_steps(FRACTION_BITS), "Daubechies' orthogonal 4-tap", (2, 2)),
    Wavelet("d6", _D6, "Daubechies' orthogonal 6-tap", (3, 3)),
    Wavelet("9-7", _NINE_SEVEN, "Cohen, Daubechies and Feauveau's 9/7", (4, 4)),
)
