"""From the `codec` folder: python -m training.coefficients FOLDER

The coder of JPEG's coefficients trains itself, by coding many small JPEGs ever more calmly.
"""

from dataclasses import replace
from pathlib import Path

import click
import numpy as np
from PIL import Image

from iwt.bitstreams.jpeg.bands import BandReader
from iwt.bitstreams.streams import Codestream, Span
from iwt.coders.coefficients.blocks import Plane
from iwt.coders.coefficients.coding import code_planes
from iwt.coders.coefficients.network import NODES, OUTPUT_SETS, STARTS, Design, Network
from iwt.coders.streams import Encoders
from iwt.coders.weights import WEIGHTS_FOLDER
from iwt.storage.sources import MemorySource
from training.jpegs import jpeg_of

DESIGNS = {
    "jpeg-fast-1": Design(8, 16, 7, 0, 16),
    "jpeg-normal-1": Design(18, 16, 7, 0, 3),
    "jpeg-max-1": Design(32, 64, 8, 2, 1),
}
_SCHEDULE = (5, 0), (6, 0), (6, 1), (7, 1), (7, 2), (8, 2), (9, 3), (10, 5)
"""The shifts of each pass."""


def planes_of(jpeg: bytes) -> list[Plane]:
    reader = BandReader(MemorySource(jpeg), Codestream((Span(0, len(jpeg)),)))
    ((_, blocks),) = reader.bands()
    assert reader.geometry
    return list(map(Plane, reader.geometry.planes(blocks), reader.geometry.frame.steps))


def trained(design: Design, jpegs: list[bytes], rng: np.random.Generator) -> Network:
    rows = np.zeros((STARTS[design.contexts], design.hidden), np.int32)
    rows[: STARTS[1]] = rng.integers(1 << 22, 1 << 24, design.hidden)
    reach = int((1 << 28) / design.hidden**0.5)
    outputs = rng.integers(-reach, reach, (NODES, design.hidden), np.int32)
    network = Network(design, rows, np.tile(outputs, (OUTPUT_SETS, 1))).copy()
    for row_shift, output_shift in _SCHEDULE:
        eager = replace(network, design=Design(*design[:2], row_shift, output_shift, 1))
        for number in rng.permutation(len(jpegs))[: len(jpegs) // 2]:
            code_planes(Encoders(1), eager, planes_of(jpegs[number]))
    return network


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--output", type=click.Path(file_okay=False, path_type=Path), default=WEIGHTS_FOLDER)
@click.option("--count", default=3000, show_default=True, help="Of JPEGs to make.")
@click.option("--seed", default=0, show_default=True)
def main(folder: Path, output: Path, count: int, seed: int) -> None:
    """Train the JPEG models on the PNG photographs in FOLDER."""
    rng = np.random.default_rng(seed)
    photographs = [Image.open(path).convert("RGB") for path in sorted(folder.glob("*.png"))]
    jpegs = [jpeg_of(photographs[number % len(photographs)], rng) for number in range(count)]
    for name, design in DESIGNS.items():
        (output / f"{name}.bin").write_bytes(trained(design, jpegs, rng).pack())


if __name__ == "__main__":
    main()
