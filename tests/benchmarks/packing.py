"""Times packed against unpacked lifting, as Lin, Zhang and Zheng do, and prints a Markdown table.

python tests/benchmarks/packing.py [WAVELET...]
"""

import sys
import time

import numpy as np

import iwt
from iwt.transforms.catalogue import WAVELETS, choose
from iwt.transforms.ranges import Lanes
from iwt.transforms.separable import LiftingTransform

SIDE, RUNS, TOP = 512, 25, 255
LANES = {
    "Unpacked": Lanes(np.int32, packed=False),
    "32-bit packed": Lanes(np.int32, packed=True),
    "16-bit packed": Lanes(np.int16, packed=True),
}


def in_lanes(steps, lanes):
    """One level in these lanes, or None where they could overflow."""
    transform = LiftingTransform(steps, 1, TOP)
    (proven,) = transform.lanes
    if lanes.packed > proven.packed or np.iinfo(lanes.dtype).bits < np.iinfo(proven.dtype).bits:
        return None
    transform.lanes = (lanes,)
    return transform


def seconds(transform, plane, expected):
    """CPU time, there and back."""
    start = time.process_time()
    pyramid = transform.forward(plane)
    restored = transform.inverse(pyramid)
    taken = time.process_time() - start
    if not all(map(np.array_equal, [restored, *pyramid.bands()], [plane, *expected])):
        sys.exit(f"{transform.lanes} gives other values")
    return taken


def least_seconds(steps, plane):
    """For each of `LANES`. They take turns, so that a busy spell hits all alike."""
    transforms = [in_lanes(steps, lanes) for lanes in LANES.values()]
    expected = transforms[0].forward(plane).bands()
    runs = [[t and seconds(t, plane, expected) for t in transforms] for _ in range(RUNS)]
    return [times[0] and min(times) for times in zip(*runs, strict=True)]


def cell(taken, unpacked):
    if taken is None:
        return "would overflow"
    change = "" if taken is unpacked else f" ({taken / unpacked - 1:+.0%})"
    return f"{taken / SIDE**2 * 1e9:.2f}{change}"


def main(names):
    plane = np.random.default_rng(0).integers(0, TOP + 1, (SIDE, SIDE), np.int16)
    print(f"| Wavelet | Back end | {' | '.join(LANES)} |\n|---|---|{'--:|' * len(LANES)}")
    for name in names:
        steps = WAVELETS[choose(name, None, None).wavelet].steps
        for backend in iwt.available_backends()[1:]:  # the reference never packs
            iwt.select_backend(backend)
            times = least_seconds(steps, plane)
            print(f"| `{name}` | {backend} | {' | '.join(cell(t, times[0]) for t in times)} |")


if __name__ == "__main__":
    main(sys.argv[1:] or ["ts", "2-2"])
