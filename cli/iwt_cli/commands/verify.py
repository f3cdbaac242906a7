"""The command that checks archives."""

import re
from typing import Any

import click

from iwt.batch.work import Work
from iwt.plans.audits import plan_audit
from iwt.trees.auditing import WHOLE, Part
from iwt_cli import usage
from iwt_cli.commands.completion import complete_path
from iwt_cli.commands.epilogs import epilog
from iwt_cli.commands.options import reading, working
from iwt_cli.commands.sections import SectionedCommand
from iwt_cli.commands.settings import Settings
from iwt_cli.reporting import lines
from iwt_cli.reporting.reporters import FileReporter


def _parse_part(_: click.Context, __: click.Parameter, value: str | None) -> Part:
    if value is None:
        return WHOLE
    found = re.fullmatch("([0-9]{1,9})/([0-9]{1,9})", value)
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise click.BadParameter("write K/N with K from 1 to N, such as 3/7")
    return Part(int(found[1]), int(found[2]))


@click.command(
    cls=SectionedCommand,
    epilog=epilog(
        {
            "iwt verify -r archive": "Check it against its catalogue",
            "iwt verify -r archive --part 3/7": "Check part 3 of 7, such as on night 3",
            "iwt verify -r archive --against scans": "Check that it has every original",
        }
    ),
)
@reading
@working
@click.option(
    "--against",
    metavar="FILE|DIR",
    shell_complete=complete_path,
    help="Compare with the originals too. With -r, an original without an archive fails.",
)
@click.option(
    "--part",
    callback=_parse_part,
    metavar="K/N",
    help="Split the files into N parts and check only part K, so that N nights cover them all. "
    "Every part reports the files that are missing.",
)
def verify(against: str | None, part: Part, **values: Any) -> int:
    """Check that .iwt files still restore their originals. Nothing is written.

    With -r, it also compares a directory with its catalogue. It fails if an archive is missing,
    holds another file's content or is not listed, and if there is nothing to verify.
    """
    settings = Settings(**values)
    reporter = FileReporter(verb="verified", line=lines.verified_line, sizes=lines.decoding_sizes)
    inputs = settings.inputs()
    usage.check_against(inputs, against)
    tasks = plan_audit(inputs, against, settings.limits, part)
    return settings.run(Work("verify", {}), tasks, reporter)
