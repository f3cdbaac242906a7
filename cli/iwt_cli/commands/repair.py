"""The command that repairs damaged archives."""

from typing import Any

import click

from iwt.batch.settling import Supervisor
from iwt.batch.work import Work
from iwt.plans.repairs import plan_repair
from iwt.trees.repairing import REPAIR
from iwt_cli import usage
from iwt_cli.commands.completion import complete_path
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import reading, working
from iwt_cli.commands.sections import SectionedCommand
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


@click.command(
    cls=SectionedCommand,
    epilog=epilog(
        {
            "iwt repair -r archive": "Repair from parity",
            "iwt repair -r archive --from /mnt/backup/archive": "Use a backup as well",
        }
    ),
)
@reading
@working
@click.option(
    "--from",
    "copies",
    multiple=True,
    metavar="COPY",
    shell_complete=complete_path,
    help="Another copy of the file or directory, which may be damaged too. It may be repeated.",
)
def repair(copies: tuple[str, ...], **values: Any) -> int:
    """Repair damaged .iwt files in place, from their parity and from other copies.

    A file that cannot get all its bytes back is left as it is. With -r, it fails if the catalogue
    lists an archive that is missing or holds other content. With --from, it brings those back, and
    repairs the catalogue too.
    """
    settings = Settings(**values)
    reporter = FileReporter(
        verb="sound", line=lines.repaired_line, sizes=lines.own_sizes, repairs=True
    )
    inputs = settings.inputs()
    usage.check_in_place(inputs, copies)
    supervisors: list[Supervisor] = []
    tasks = plan_repair(inputs, copies, settings.limits, supervisors)
    return settings.run(Work(REPAIR, {}), tasks, reporter, supervisors=supervisors)
