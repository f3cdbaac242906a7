"""The options that choose a transform."""

import click

import iwt
from iwt_cli.commands.options import together

transforming = together(
    click.option(
        "--variant",
        type=click.Choice(iwt.VARIANTS),
        help="The method that makes the wavelet exact on integers. The default is lifting.",
    ),
    click.option(
        "--expansion",
        type=click.Choice(iwt.EXPANSIONS),
        help="How the variant expansion scales the values before it rounds them. It implies "
        "--variant expansion.",
    ),
    click.option(
        "--colour",
        "--color",
        type=click.Choice(("auto", *iwt.COLOURS)),
        help="The colour transform. By default, it is chosen for each image.",
    ),
)
