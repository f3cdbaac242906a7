"""The commands that only read."""

from functools import partial
from typing import Any

import click

import iwt
from iwt_cli import reports
from iwt_cli.batch import run_batch
from iwt_cli.batch_options import quietly, reading, working
from iwt_cli.completion import complete_path
from iwt_cli.planning import plan_reading
from iwt_cli.reporter import FileReporter, InfoReporter
from iwt_cli.shared import Shared


@click.command()
@reading
@working
@click.option(
    "--against",
    metavar="FILE|DIR",
    shell_complete=complete_path,
    help="Compare with the originals too.",
)
def verify(against: str | None, **values: Any) -> int:
    """Decode .iwt files and check their hashes, keeping nothing."""
    shared = Shared(**values)
    reporter = FileReporter(
        verb="verified", line=reports.verified_line, sizes=reports.decoding_sizes
    )
    return shared.run(partial(iwt.verify), plan_reading(shared.inputs(), against), reporter)


@click.command()
@reading
@quietly
@click.option("--manifest", is_flag=True, help="Print the sources' hashes as sha256sum does.")
def info(manifest: bool, **values: Any) -> int:
    """Describe .iwt files without decoding them."""
    shared = Shared(**values)
    if manifest and shared.as_json:
        raise click.UsageError("choose either --manifest or --json")
    describe = reports.show_info_json if shared.as_json else reports.show_info
    show = reports.show_manifest_line if manifest else describe
    reporter = InfoReporter(verb="described", show=show, quiet=shared.quiet or not shared.recursive)
    work = partial(iwt.info, partial=not manifest, limits=shared.limits)
    return run_batch(work, plan_reading(shared.inputs()), reporter)


@click.command()
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each wavelet.")
def wavelets(as_json: bool) -> int:
    """List the wavelets, with their variants and expansions."""
    if as_json:
        reports.show_wavelets_json()
    else:
        reports.show_wavelets()
    return 0
