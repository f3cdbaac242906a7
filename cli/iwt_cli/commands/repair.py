"""The command that mends damaged archives."""

from typing import Any

import click

from iwt.batch.work import Work
from iwt.plans.in_place import InPlace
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
            "iwt repair -r archive": "Mend what is damaged, from its parity",
            "iwt repair -r archive --from /mnt/backup/archive": "And from another copy",
        }
    )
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
    """Give damaged .iwt files their very bytes again, in place.

    A file that cannot be mended whole is left as it is.
    """
    settings = Settings(**values)
    reporter = FileReporter(verb="sound", line=lines.repaired_line, sizes=lines.own_sizes)
    inputs, in_place = settings.inputs(), InPlace()
    usage.check_in_place(inputs, copies)
    work = Work("repair", {})
    return settings.run(work, in_place.tasks(inputs, copies), reporter, supervisors=[in_place])
