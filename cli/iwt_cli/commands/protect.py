"""The command that gives archives parity."""

from functools import partial
from typing import Any

import click

import iwt
from iwt_cli.batch.in_place import keeping_folder_times, plan_in_place
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import parity_option, reading, working
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


@click.command(
    epilog=epilog(
        {
            "iwt protect -r archive --parity 5": "Let each file survive the loss of 3% of it",
            "iwt protect scan.tif.iwt --parity 0": "Remove its parity",
        }
    )
)
@reading
@working
@parity_option(required=True)
def protect(parity: float, **values: Any) -> int:
    """Add, change or remove the parity of .iwt files, in place and without recoding."""
    settings = Settings(**values)
    reporter = FileReporter(verb="protected", line=lines.protected_line, sizes=lines.own_sizes)
    with keeping_folder_times(plan_in_place(settings.inputs(), ())) as tasks:
        return settings.run(partial(iwt.protect, parity=parity), tasks, reporter)
