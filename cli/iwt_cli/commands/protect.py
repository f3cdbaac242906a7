"""The command that gives archives parity."""

from typing import Any

import click

from iwt.batch.settling import Supervisor, supervised
from iwt.batch.work import Work
from iwt.plans.files import to_one_target
from iwt.trees.in_place import InPlace
from iwt_cli import usage
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import parity_option, reading, working
from iwt_cli.commands.sections import SectionedCommand
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


@click.command(
    cls=SectionedCommand,
    epilog=epilog(
        {
            "iwt protect -r archive --parity 5": "Let each file survive the loss of 3% of it",
            "iwt protect scan.tif.iwt --parity 0": "Remove its parity",
        }
    ),
)
@reading
@working
@parity_option(required=True)
def protect(parity: float, **values: Any) -> int:
    """Add, change or remove parity: the extra bytes with which iwt repair undoes damage.

    The files are changed in place, and are not compressed again.
    """
    settings = Settings(**values)
    reporter = FileReporter(verb="protected", line=lines.protected_line, sizes=lines.own_sizes)
    inputs, in_place = settings.inputs(), InPlace()
    usage.check_in_place(inputs)
    work = Work("api.repairing:protect_file", {"parity": parity})
    supervisors: list[Supervisor] = []
    tasks = supervised(in_place, in_place.noting(to_one_target(inputs)), supervisors)
    return settings.run(work, tasks, reporter, supervisors=supervisors)
