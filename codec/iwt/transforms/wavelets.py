"""The lifting wavelets of Calderbank, Daubechies, Sweldens and Yeo, sections 3 and 4."""

from math import sqrt

from iwt.transforms.steps import FRACTION_BITS, HIGH, LOW, Step, Wavelet, add, fixed, subtract

_S = (subtract(HIGH, 0, [1], 0), Step(LOW, 0, (1,), shift=1, rounding=0))
_PREDICT_2 = subtract(HIGH, 0, [1, 1], 1)
_PREDICT_4 = subtract(HIGH, -1, [-1, 9, 9, -1], 4)
_PREDICT_6 = subtract(HIGH, -2, [3, -25, 150, 150, -25, 3], 8)
_UPDATE_2 = add(LOW, -1, [1, 1], 2)

# The paper prints the two index shifts mirrored, which leaves one vanishing moment.
_D4 = (
    subtract(HIGH, 0, fixed(sqrt(3)), FRACTION_BITS),
    add(LOW, 0, fixed(sqrt(3) / 4, (sqrt(3) - 2) / 4), FRACTION_BITS),
    add(HIGH, -1, [1], 0),
)
_NINE_SEVEN = (
    add(HIGH, 0, fixed(-1.586134342) * 2, FRACTION_BITS),
    add(LOW, -1, fixed(-0.05298011854) * 2, FRACTION_BITS),
    add(HIGH, 0, fixed(0.8829110762) * 2, FRACTION_BITS),
    add(LOW, -1, fixed(0.4435068522) * 2, FRACTION_BITS),
)

LIFTING_WAVELETS = (
    Wavelet("s", _S, "S transform (Haar)"),
    Wavelet("ts", (*_S, add(HIGH, -1, [1, 0, -1], 2)), "TS transform"),
    Wavelet("s+p", (*_S, add(HIGH, -1, [2, 1, -3], 3, ahead=2)), "Said and Pearlman's S+P"),
    Wavelet("2-2", (_PREDICT_2, _UPDATE_2), "(2,2) interpolating, JPEG 2000's 5/3"),
    Wavelet("4-2", (_PREDICT_4, _UPDATE_2), "(4,2) interpolating"),
    Wavelet("2-4", (_PREDICT_2, add(LOW, -2, [-3, 19, 19, -3], 6)), "(2,4) interpolating"),
    Wavelet("6-2", (_PREDICT_6, _UPDATE_2), "(6,2) interpolating"),
    Wavelet("4-4", (_PREDICT_4, add(LOW, -2, [-1, 9, 9, -1], 5)), "(4,4) interpolating"),
    Wavelet(
        "2+2-2",
        (_PREDICT_2, _UPDATE_2, subtract(HIGH, -1, [-1, 1, 1, -1], 4)),
        "(2,2) with a second prediction",
    ),
    Wavelet("d4", _D4, "Daubechies' orthogonal 4-tap"),
    Wavelet("9-7", _NINE_SEVEN, "Cohen, Daubechies and Feauveau's 9/7"),
)
