"""What previews cost: `python tests/benchmarks/previews.py CORPUS`. Times are CPU, one thread."""

import io
import sys
from bisect import bisect_left
from collections.abc import Callable
from functools import partial
from itertools import cycle
from pathlib import Path
from time import process_time

import numpy as np
from PIL import Image

import iwt

MOSAIC = 4000, 5000
REDUCE = 3


def seconds(work: Callable[[], object], repeat: int) -> float:
    def once() -> float:
        start = process_time()
        work()
        return process_time() - start

    return min(once() for _ in range(repeat))


def mosaic(photographs: list[np.ndarray]) -> np.ndarray:
    height, width = (min(each.shape[axis] for each in photographs) for axis in (0, 1))
    pieces = cycle(each[:height, :width] for each in photographs)
    rows = [
        np.hstack([next(pieces) for _ in range(0, MOSAIC[1], width)])
        for _ in range(0, MOSAIC[0], height)
    ]
    return np.vstack(rows)[: MOSAIC[0], : MOSAIC[1]]


def time_reducing(picture: np.ndarray) -> None:
    for effort in "fast", "normal":
        decode = partial(iwt.decode, iwt.encode(picture, effort=effort, verify=False), threads=1)
        full, small = seconds(decode, 1), seconds(partial(decode, reduce=REDUCE), 3)
        print(f"{effort}: full {full:.3f} s, reduce={REDUCE} {small:.3f} s, {small / full:.1%}")


def report_prefix(name: str, data: bytes) -> bool:
    """Whether the first twentieth gives the exact reduced picture."""
    exact = iwt.decode(data, reduce=REDUCE)

    def suffices(length: int) -> bool:
        try:
            return np.array_equal(iwt.decode(data[:length], reduce=REDUCE, partial=True), exact)
        except iwt.TruncatedError:
            return False

    enough = suffices(len(data) // 20)
    lengths = range(0, len(data), len(data) // 2000)
    needed = lengths[bisect_left(lengths, True, hi=len(lengths) - 1, key=suffices)] / len(data)
    print(f"{name}: needs {needed:.1%}; a twentieth is {'enough' if enough else 'NOT enough'}")
    return enough


def time_spiht(picture: np.ndarray) -> None:
    for wavelet in "2-2", "spline-3-3":
        encode = partial(iwt.encode, picture, wavelet=wavelet, coder="spiht", threads=1)
        first = seconds(partial(encode, verify=False), 1)
        best = seconds(partial(encode, verify=False), 3)
        back = seconds(partial(iwt.decode, encode(), threads=1), 3)
        print(f"spiht {wavelet}: encode {best:.3f} s (first {first:.3f} s), decode {back:.3f} s")


def main(corpus: Path) -> int:
    paths = sorted((corpus / "large").glob("*.png"))
    photographs = [np.asarray(Image.open(path).convert("RGB")) for path in paths]
    iwt.decode(iwt.encode(photographs[0][:64, :64], coder="spiht"))  # loads the modules
    time_spiht(np.asarray(Image.open(corpus / "classic" / "barbara.bmp").convert("L")))
    enough = []
    for path, photograph in zip(paths, photographs, strict=True):
        file = io.BytesIO()
        iwt.encode_file(path, file, verify=False)
        enough.append(report_prefix(f"{path.name} as a file", file.getvalue()))
        array = iwt.encode(photograph, verify=False)
        enough.append(report_prefix(f"{path.name} as an array", array))
    time_reducing(mosaic(photographs))
    return 0 if all(enough) else 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])) if len(sys.argv) == 2 else __doc__)
