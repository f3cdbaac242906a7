"""The command that lists the wavelets."""

import click

from iwt_cli.reporting import lines


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each wavelet.")
def wavelets(as_json: bool) -> int:
    """List the wavelets, with their variants and expansions."""
    if as_json:
        lines.show_wavelets_json()
    else:
        lines.show_wavelets()
    return 0
