"""The command that checks archives."""

from functools import partial
from typing import Any

import click

import iwt
from iwt_cli.batch.planning import plan_reading
from iwt_cli.commands.completion import complete_path
from iwt_cli.commands.options import reading, working
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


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
    settings = Settings(**values)
    reporter = FileReporter(verb="verified", line=lines.verified_line, sizes=lines.decoding_sizes)
    return settings.run(partial(iwt.verify), plan_reading(settings.inputs(), against), reporter)
