"""The options that the commands on files share."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, TypeVar

import click

import iwt
from iwt_cli.batch import Resources, rehearse, run_batch
from iwt_cli.jobs import Task, Work
from iwt_cli.planning import Inputs
from iwt_cli.reporter import PlanReporter, Reporter
from iwt_cli.selecting import Selection

Command = TypeVar("Command", bound=Callable[..., int])
_MAX_CORES = 1024


@dataclass(frozen=True)
class Shared:
    """The values of `reading` and `working`."""

    paths: tuple[str, ...]
    recursive: bool
    files_from: str | None
    null: bool
    include: tuple[str, ...]
    exclude: tuple[str, ...]
    limits: "iwt.Limits"
    as_json: bool
    quiet: bool = False
    dry_run: bool = False
    cores: int | None = None
    scheduler: str | None = None

    def inputs(self, encoding: bool = False) -> Inputs:
        selection = Selection(self.include, self.exclude)
        return Inputs(self.paths, self.recursive, encoding, self.files_from, self.null, selection)

    def run(self, work: Work, tasks: Iterable[Task], reporter: Reporter[Any]) -> int:
        if self.dry_run:
            verb = f"would be {reporter.verb}"
            return rehearse(tasks, PlanReporter(verb=verb, quiet=self.quiet, as_json=self.as_json))
        reporter.quiet, reporter.as_json = self.quiet, self.as_json
        work = partial(work, threads=self.cores, limits=self.limits)
        return run_batch(work, tasks, reporter, Resources(self.cores, self.scheduler))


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


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


_flag = partial(click.option, is_flag=True)
_patterns = partial(click.option, multiple=True, metavar="PATTERN")

reading = _together(
    click.argument("paths", nargs=-1, metavar="PATH..."),
    _flag("-r", "--recursive", help="Walk directories."),
    click.option("--files-from", metavar="LIST|-", help="Read more paths, one on each line."),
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
running = _together(
    _flag("-q", "--quiet", help="Print only warnings and failures."),
    click.option(
        "-j",
        "--jobs",
        "cores",
        type=click.IntRange(1, _MAX_CORES),
        metavar="N",
        help="Cores to share between files and tiles; by default, all that are usable.",
    ),
)
working = _together(
    running,
    _flag("--dry-run", help="List the work, and do none of it."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask cluster."),
)
placing = _together(
    click.option(
        "-o", "--output", metavar="FILE|DIR|-", help="Where to write. End a new directory with /."
    ),
    _flag("-f", "--force", help="Overwrite outputs that exist."),
    _flag("--resume", help="Keep the outputs that are already right, and do the rest."),
)
writing = _together(
    placing,
    _flag("--rm", "remove", help="Delete each input once its output is verified and on disk."),
)
transforming = _together(
    click.option(
        "--variant",
        type=click.Choice(iwt.VARIANTS),
        help="How the wavelet maps integers to integers; by default, lifting.",
    ),
    click.option(
        "--expansion",
        type=click.Choice(iwt.EXPANSIONS),
        help="The kind of expansion factor. It implies --variant expansion.",
    ),
    click.option(
        "--colour",
        "--color",
        type=click.Choice(("auto", *iwt.COLOURS)),
        help="The colour transform; by default, chosen for each image.",
    ),
)
