"""The command that checks archives."""

from typing import Any

import click

from iwt.batch.work import Work
from iwt.plans.audits import plan_audit
from iwt_cli import usage
from iwt_cli.commands.completion import complete_path
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import reading, working
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


@click.command(
    epilog=epilog(
        {
            "iwt verify -r archive": "Check it against its catalogue",
            "iwt verify -r archive --against scans": "Check that it has every original",
        }
    )
)
@reading
@working
@click.option(
    "--against",
    metavar="FILE|DIR",
    shell_complete=complete_path,
    help="Compare with the originals too. With -r, name each that has no archive.",
)
def verify(against: str | None, **values: Any) -> int:
    """Decode .iwt files and check their hashes, keeping nothing.

    With -r, a tree fails if it holds nothing to verify, or if files are missing, swapped or
    unlisted by its catalogue.
    """
    settings = Settings(**values)
    reporter = FileReporter(verb="verified", line=lines.verified_line, sizes=lines.decoding_sizes)
    inputs = settings.inputs()
    usage.check_against(inputs, against)
    tasks = plan_audit(inputs, against, settings.limits)
    return settings.run(Work("verify", {}), tasks, reporter)
