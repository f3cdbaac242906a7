"""The options that the commands on files share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any, TypeVar

import click

import iwt
from iwt_cli.commands.completion import complete_path

Command = TypeVar("Command", bound=Callable[..., int])
_MAX_CORES = 1024


def _limits(_: click.Context, __: click.Parameter, settings: tuple[str, ...]) -> "iwt.Limits":
    limits = iwt.Limits()
    for setting in settings:
        name, _equals, value = setting.partition("=")
        if name not in asdict(limits):
            raise click.BadParameter(f"NAME must be one of {', '.join(asdict(limits))}")
        power = "KMGT".find(value[-1:].upper()) + 1
        digits = value[:-1] if power else value
        if not digits.isdecimal() or len(digits) > 20:
            raise click.BadParameter("VALUE must be a whole number, which K, M, G or T may follow")
        limits = replace(limits, **{name: int(digits) << 10 * power})
    return limits


def together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_flag = partial(click.option, is_flag=True)
_patterns = partial(click.option, multiple=True, metavar="PATTERN")

reading = together(
    click.argument("paths", nargs=-1, metavar="PATH...", shell_complete=complete_path),
    _flag("-r", "--recursive", help="Walk directories."),
    click.option(
        "--files-from",
        metavar="LIST|-",
        shell_complete=complete_path,
        help="Read more paths, one on each line.",
    ),
    _flag("-0", "--null", help="Paths in the list end in nulls, as from find -print0."),
    _patterns("--include", help="Take only the files that match."),
    _patterns("--exclude", help="Skip the files and directories that match."),
    click.option(
        "--limit",
        "limits",
        multiple=True,
        callback=_limits,
        metavar="NAME=VALUE",
        help="Change a limit on what a file may claim.",
    ),
    _flag("--json", "as_json", help="Print a line of JSON for each file."),
)
quietly = together(
    _flag("-q", "--quiet", help="Print no result lines and no summary."),
    _flag("-v", "--verbose", help="Name each skipped file, and say why."),
)
running = together(
    quietly,
    click.option(
        "-j",
        "--jobs",
        "cores",
        type=click.IntRange(1, _MAX_CORES),
        metavar="N",
        help="Cores to share between files and tiles; by default, all that are usable.",
    ),
)
working = together(
    running,
    _flag("--dry-run", help="List the work, with what it would delete or set aside."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster."),
)
placing = together(
    click.option(
        "-o",
        "--output",
        metavar="FILE|DIR|-",
        shell_complete=complete_path,
        help="Where to write. End a new directory with /.",
    ),
    _flag(
        "-f",
        "--force",
        help="Overwrite outputs that exist. An archive that may be an only copy is set aside.",
    ),
    _flag(
        "--resume",
        help="Keep the outputs that are already right, set others aside, and do the rest.",
    ),
)


def writing(archive: str, remove: str) -> Callable[[Command], Command]:
    """With the help of `-a` and of `--rm`."""
    return together(
        _flag("-a", "--archive", help=archive), placing, _flag("--rm", "remove", help=remove)
    )


def _percent(_: click.Context, __: click.Parameter, value: str | None) -> float | None:
    with suppress(ValueError):
        if (
            value is None
            or (percent := float(value.removesuffix("%"))) == 0
            or 0.5 <= percent <= 100
        ):
            return None if value is None else percent
    raise click.BadParameter("P must be 0, or from 0.5 to 100")


parity_option = partial(
    click.option,
    "--parity",
    metavar="P",
    callback=_percent,
    help="Grow each file by at most P% so that it can be repaired; a small one gets enough for "
    "one bad sector. 0 is none.",
)
