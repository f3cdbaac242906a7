"""The logistic curve in integers, for the mixture and the graphics coders."""

import numpy as np

TAIL = np.array(
    [
        *(32768, 27357, 22233, 17625, 13671, 10412, 7812, 5793, 4258, 3108, 2257, 1633, 1179, 849),
        *(611, 439, 315, 226, 162, 116, 83, 60, 43, 31, 22, 16, 11, 8, 6, 4, 3, 2, 0),
    ]
)
"""65536 / (1 + exp(i / 3)): the logistic's tail, which is linear between these knots."""
