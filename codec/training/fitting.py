"""Trains one network in floating point, and rounds it to the codec's integers."""

import logging
import math

import numpy as np
import torch

from iwt.coders.mixture.features import ONE
from iwt.coders.mixture.model import OUTPUTS
from iwt.coders.mixture.network import SIGNAL_LIMIT, WEIGHT_BITS, WEIGHT_LIMIT
from training.examples import Examples
from training.variations import Array

log = logging.getLogger("training")

BATCH = 2048
PEAK_RATE = 6e-3
DECAY = 0.01
_LARGEST_WEIGHT = 0.9 * WEIGHT_LIMIT / (1 << WEIGHT_BITS)


class RotatedAdam:
    """Adam in the eigenbasis of a layer's gradients (SOAP, Vyas et al. 2024). Neighbouring samples
    are so alike that plain Adam needs several times the steps."""

    def __init__(self, weights: torch.Tensor) -> None:
        self.weights = weights
        self.mean, self.square = torch.zeros_like(weights), torch.zeros_like(weights)
        self.spreads = [torch.zeros(side, side) for side in weights.shape]
        self.bases = [torch.eye(side) for side in weights.shape]

    def step(self, gradient: torch.Tensor, number: int, rate: float) -> None:
        self.spreads[0].addmm_(gradient, gradient.T, beta=0.99)
        self.spreads[1].addmm_(gradient.T, gradient, beta=0.99)
        if number % 40 == 1:
            self._turn(first=number == 1)
        left, right = self.bases
        self.mean.lerp_(gradient, 0.05)
        self.square.lerp_((left.T @ gradient @ right).square_(), max(0.01, 1 / number))
        direction = (left.T @ self.mean @ right) / (self.square.sqrt() + 1e-8)
        self.weights.addmm_(left, direction @ right.T, beta=1 - rate * DECAY, alpha=-rate)
        self.weights.clamp_(-_LARGEST_WEIGHT, _LARGEST_WEIGHT)

    def _turn(self, first: bool) -> None:
        for axis, (spread, basis) in enumerate(zip(self.spreads, self.bases, strict=True)):
            if first:
                self.bases[axis] = torch.linalg.eigh(spread.double())[1].flip(1).float()
                continue
            image = spread @ basis
            order = (basis * image).sum(0).argsort(descending=True)
            self.square = self.square.index_select(axis, order)
            self.bases[axis] = torch.linalg.qr(image[:, order] + 1e-12 * basis[:, order])[0]


def _first_weights(widths: tuple[int, ...], components: int) -> list[torch.Tensor]:
    """Unit 0 of each layer starts as a constant, which stands in for biases."""
    shapes = zip(widths, (*widths[1:-1], 3 * components), strict=False)
    layers = [torch.randn(inputs, outputs) / math.sqrt(2 * inputs) for inputs, outputs in shapes]
    for layer in layers[:-1]:
        layer[:, 0] = torch.eye(len(layer))[0]
    layers[-1] *= 0.1
    layers[-1][0, components : 2 * components] = torch.linspace(-0.7, 0.7, components)
    return layers


def _cost_gradient(
    outputs: torch.Tensor, targets: torch.Tensor
) -> tuple[torch.Tensor, torch.Tensor]:
    """Each sample's probability, and the gradient of its cost in nats. Written out, with samples
    along rows, since autograd on such narrow arrays takes longer than the network itself."""
    means, widths, logits = outputs.chunk(3)
    sharpness = torch.exp2(-widths.clamp(-8, 8)) / 0.75
    low, high = ((edge - means) * sharpness for edge in targets)
    low, high = low.clamp(-30, 29), high.clamp(-29, 30)
    below, above = torch.sigmoid(low), torch.sigmoid(-high)
    span = ((targets[1] - targets[0]) * sharpness).clamp_(1e-6, 30)
    inside = -torch.expm1(-span)
    weights = (logits * math.log(2)).softmax(0)
    masses = weights * torch.sigmoid(high) * torch.sigmoid(-low) * inside
    total = masses.sum(0)
    blame = masses / (total + 1e-12)
    spread = high * above - low * below + span * (1 - inside) / inside
    gradients = [
        (blame * (above - below) * sharpness).clamp_(-16, 16),
        blame * spread.clamp_(-16, 16) * (widths > -7.5) * math.log(2),
        (weights - blame) * math.log(2),
    ]
    return total, torch.cat(gradients)


@torch.no_grad()
def train(
    examples: Examples,
    widths: tuple[int, ...],
    components: int,
    steps: int,
    seed: int,
) -> tuple[Array, float]:
    """The network's integer weights, and its bits per sample over the last tenth of the steps."""
    torch.manual_seed(seed)
    inputs, targets = torch.from_numpy(examples.inputs), torch.from_numpy(examples.targets.T.copy())
    layers = _first_weights(widths, components)
    optimisers = [RotatedAdam(layer) for layer in layers]
    costs = []
    for number in range(1, steps + 1):
        start = number * BATCH % (len(inputs) - BATCH)
        signals = [inputs[start : start + BATCH].float().div_(ONE)]
        for layer in layers[:-1]:
            signals.append((signals[-1] @ layer).clamp_(0, SIGNAL_LIMIT / ONE))
        outputs = layers[-1].T @ signals[-1].T
        chances, blame = _cost_gradient(outputs, targets[:, start : start + BATCH])
        blame = blame.T / BATCH
        rate = PEAK_RATE * min(number / 100, 1 - number / (steps + 1))
        for index in reversed(range(len(layers))):
            gradient = signals[index].T @ blame
            if index:
                blame = (blame @ layers[index].T).mul_(signals[index].sign_())
            optimisers[index].step(gradient, number, rate)
        if number > 0.9 * steps:
            costs.append(-torch.log2(chances + 2**-24).mean().item())
    layers[-1] = torch.nn.functional.pad(layers[-1], (0, OUTPUTS - 3 * components))
    weights = torch.cat([layer.ravel() for layer in layers]).numpy()
    return np.rint(weights * (1 << WEIGHT_BITS)).astype(np.int32), float(np.mean(costs))
