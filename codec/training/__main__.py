"""From the `codec` folder: python -m training FOLDER"""

import logging
from pathlib import Path

import click
import torch

from iwt.coders.weights import WEIGHTS_FOLDER
from training import examples
from training.recipes import RECIPES, make_model, prepare


@click.command()
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--model", "names", type=click.Choice(list(RECIPES)), multiple=True)
@click.option("--output", type=click.Path(file_okay=False, path_type=Path), default=WEIGHTS_FOLDER)
@click.option("--seed", default=0, show_default=True)
def main(folder: Path, names: tuple[str, ...], output: Path, seed: int) -> None:
    """Train the models, by default all of them, on the PNG photographs in FOLDER."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    torch.set_num_threads(1)  # sums then have one order, so a run repeats
    photographs = examples.photographs(folder, held_out=False)
    for name in names or RECIPES:
        recipe = RECIPES[name]
        model = make_model(recipe, prepare(recipe, photographs, seed), seed)
        (output / f"{name}.bin").write_bytes(model.pack())


main()
