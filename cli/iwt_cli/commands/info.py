"""The command that describes archives."""

from typing import Any

import click

from iwt.batch.runner import run
from iwt.batch.work import Work
from iwt.plans.files import to_one_target
from iwt_cli.commands.options import quietly, reading
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import InfoReporter


@click.command()
@reading
@quietly
@click.option(
    "--manifest",
    is_flag=True,
    help="Print the originals' hashes as sha256sum does. With -r, it fails if files are missing.",
)
def info(manifest: bool, **values: Any) -> int:
    """Describe .iwt files without decoding them."""
    settings = Settings(**values)
    if manifest and settings.as_json:
        raise click.UsageError("choose either --manifest or --json")
    describe = lines.show_info_json if settings.as_json else lines.show_info
    show = lines.show_manifest_line if manifest else describe
    quiet = settings.quiet or not settings.recursive
    reporter = InfoReporter(verb="described", show=show, quiet=quiet, verbose=settings.verbose)
    work = Work("info", {"partial": not manifest}, settings.limits)
    inputs = settings.inputs()
    if manifest:
        from iwt.plans.audits import plan_manifest

        tasks = plan_manifest(inputs, settings.limits)
    else:
        tasks = to_one_target(inputs)
    return reporter.tell(run(work, tasks, ignored=settings.own_outputs))
