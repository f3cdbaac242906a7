"""Codes the planes of bands, one after another, into one stream."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from iwt.basics import backend
from iwt.coders.coefficients.blocks import LARGEST, NOTHING, ZIGZAG, Coded, Plane, reference
from iwt.coders.coefficients.contexts import Around, Contexts
from iwt.coders.coefficients.network import CHANCES, Forecast, Network
from iwt.coders.streams import POINTS, Answers, Decoders, Encoders

_ENDS, _IS_ZERO, _IS_NEGATIVE, _MAGNITUDES = range(4)
_TOP_BITS, _SECOND_BITS, _NODES_PER_SIGN = 12, 20, 32
"""Each sign has nodes for a magnitude's length, then for the two bits below its leading one."""


def code_planes(coders: Encoders | Decoders, network: Network, planes: Sequence[Plane]) -> None:
    """The network learns. When decoding, the planes are zeros, and are filled."""
    for number, plane in enumerate(planes):
        earlier = list(reversed(planes[:number]))[:2]
        if coders.native:
            is_decoding = isinstance(coders, Decoders)
            tables = network.design, network.rows, network.outputs, CHANCES
            flat = [(p.blocks.reshape(-1, 64), len(p.blocks), p.steps) for p in (plane, *earlier)]
            backend.native.code_coefficients(coders.native, is_decoding, flat, *tables)
        else:
            answers = Answers(coders)
            _PlaneCoder(answers, network, plane, earlier).code()
            answers.finish()


class _PlaneCoder:
    def __init__(self, answers: Answers, network: Network, plane: Plane, earlier: list[Plane]):
        self._answers, self._network, self._plane, self._earlier = answers, network, plane, earlier
        self._learns = True

    def code(self) -> None:
        coded: dict[tuple[int, int], Coded] = {}
        trend = NOTHING.values
        for y, x in np.ndindex(self._plane.blocks.shape[:2]):
            self._learns = not y % self._network.design.period
            places = (y - 1, x), (y, x - 1), (y - 1, x - 1), (y - 1, x + 1), (y - 2, x), (y, x - 2)
            neighbours = (coded.get(place, NOTHING) for place in places)
            above, left, corner, right, far_above, far_left = neighbours
            others = [reference(each, self._plane, y, x) for each in self._earlier]
            first, second, *_ = *others, NOTHING.values, NOTHING.values
            around = Around(above, left, corner, right, far_above, far_left, (first, second), trend)
            error = self._code_block(Contexts(around, len(others), y, x), y, x)
            values = self._plane.values(y, x)
            sizes = abs(values)
            sizes[0, 0] = error
            spread = 8 * sizes + 3 * above.spread + 2 * (left.spread + right.spread) >> 3
            nonzero = sum(1 << k for k in range(1, 64) if values[ZIGZAG[k]])
            coded[y, x] = Coded(values, nonzero, spread, error)
            trend = trend + sizes - (trend >> 6)
            coded.pop((y - 2, x), None)

    def _code_block(self, contexts: Contexts, y: int, x: int) -> int:
        """Returns how far DC was from what was expected."""
        block, steps = self._plane.blocks[y, x], self._plane.steps
        for k in range(1, 64):
            forecast = self._forecast(contexts, k)
            if not contexts.zeros and self._ask(forecast, _ENDS, not block[k:].any()):
                forecast.finish()
                break
            block[k] = contexts.flip * self._code_value(forecast, contexts.flip * int(block[k]))
            contexts.note(k, steps[k], int(block[k]))
        forecast = self._forecast(contexts, 0)
        error = self._code_value(forecast, contexts.flip * (int(block[0]) - contexts.base))
        block[0] = (contexts.base + contexts.flip * error + 32768) % 65536 - 32768
        return min(abs(error) * steps[0], LARGEST)

    def _forecast(self, contexts: Contexts, k: int) -> Forecast:
        rows = islice(contexts.rows(k, self._plane.steps[k]), self._network.design.contexts)
        output_set = (2 if self._earlier else 0) + (1 if k == 0 else 0)
        return Forecast(self._network, list(rows), output_set)

    def _ask(self, forecast: Forecast, node: int, answer: object) -> bool:
        chance = forecast.chance(node)
        is_yes = self._answers.code(256 * chance, bool(answer))
        if self._learns:
            forecast.learn(node, (is_yes << 16) - chance)
        return is_yes

    def _code_value(self, forecast: Forecast, value: int) -> int:
        if self._ask(forecast, _IS_ZERO, not value):
            forecast.finish()
            return 0
        is_negative = self._ask(forecast, _IS_NEGATIVE, value < 0)
        nodes = _MAGNITUDES + (_NODES_PER_SIGN if is_negative else 0)
        size, bits, found = abs(value), 0, 1
        while bits < 14 and self._ask(forecast, nodes + min(bits, _TOP_BITS - 1), size >> bits + 1):
            bits += 1
        for bit in reversed(range(bits)):
            is_set = bool(size >> bit & 1)
            if found == 1:
                is_set = self._ask(forecast, nodes + _TOP_BITS + min(bit, 7), is_set)
            elif found < 4:
                node = nodes + _SECOND_BITS + 2 * min(bit, 5) + found - 2
                is_set = self._ask(forecast, node, is_set)
            else:  # lower bits are as good as random
                is_set = self._answers.code(POINTS // 2, is_set)
            found = 2 * found + is_set
        forecast.finish()
        return -found if is_negative else found
