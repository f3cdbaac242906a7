"""The logistic curve in integers."""

import numpy as np

from iwt.basics.planes import Plane

LOGIT_LIMIT = 8191
"""Logits are in 768ths."""
TAIL = np.array(
    [
        *(32768, 27357, 22233, 17625, 13671, 10412, 7812, 5793, 4258, 3108, 2257, 1633, 1179, 849),
        *(611, 439, 315, 226, 162, 116, 83, 60, 43, 31, 22, 16, 11, 8, 6, 4, 3, 2, 0),
    ]
)
"""65536 / (1 + exp(i / 3)): the logistic's tail, which is linear between these knots."""


def _squashed() -> Plane:
    logits = np.arange(-LOGIT_LIMIT, LOGIT_LIMIT + 1)
    knots, fractions = np.divmod(np.abs(logits), 256)
    tails = np.maximum(TAIL[knots] - (((TAIL[knots] - TAIL[knots + 1]) * fractions) >> 8), 1)
    chances: Plane = np.where(logits < 0, tails, 65536 - tails).astype(np.int32)
    return chances


SQUASH = _squashed()
"""From `logit + LOGIT_LIMIT` to a probability in 65536ths."""
