"""The options that choose a transform."""

import click

import iwt
from iwt_cli.commands.options import together

transforming = together(
    click.option(
        "--variant",
        type=click.Choice(iwt.VARIANTS),
        help="How the wavelet maps integers to integers; by default, lifting.",
    ),
    click.option(
        "--expansion",
        type=click.Choice(iwt.EXPANSIONS),
        help="The kind of expansion factor. It implies --variant expansion.",
    ),
    click.option(
        "--colour",
        "--color",
        type=click.Choice(("auto", *iwt.COLOURS)),
        help="The colour transform; by default, chosen for each image.",
    ),
)
