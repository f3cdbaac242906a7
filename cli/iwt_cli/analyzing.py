"""The command that compares transforms."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import click

import iwt
from iwt_cli.batch_options import Shared, reading, running, transforming
from iwt_cli.comparisons import FORMATS, AnalysisReporter
from iwt_cli.jobs import Job, Task
from iwt_cli.planning import plan_reading
from iwt_cli.streams import STANDARD, is_same


@click.command()
@reading
@running
@click.option(
    "--wavelet",
    "wavelets",
    multiple=True,
    metavar="NAME[:VARIANT|:EXPANSION]",
    help="A transform to compare; repeat it. By default, the eight of Calderbank et al.",
)
@transforming
@click.option(
    "--levels",
    type=click.IntRange(0, iwt.MAX_LEVELS),
    default=5,
    show_default=True,
    metavar="N",
    help="Levels of each transform.",
)
@click.option("--format", type=click.Choice(FORMATS), help="Of the report; by default, a table.")
@click.option("--csv", "as_csv", is_flag=True, help="The same as --format csv.")
@click.option("--plot", metavar="FILE", help="Draw the comparison and subbands: PNG, SVG or PDF.")
@click.option("-f", "--force", is_flag=True, help="Overwrite a plot that exists.")
def analyze(
    wavelets: tuple[str, ...],
    variant: str | None,
    expansion: str | None,
    colour: str | None,
    levels: int,
    format: str | None,
    as_csv: bool,
    as_json: bool,
    plot: str | None,
    force: bool,
    **values: Any,
) -> int:
    """Compare transforms on images, by entropy and by real bit rate."""
    asked = {name for name in (format, "csv" * as_csv, "json" * as_json) if name}
    if len(asked) > 1:
        raise click.UsageError(f"choose either {' or '.join(sorted(asked))}")
    reporter = AnalysisReporter(verb="analyzed", format=next(iter(asked), "table"))
    shared = Shared(as_json="json" in asked, **values)
    transforms = iwt.transform_names(wavelets, variant=variant, expansion=expansion)
    work = partial(iwt.analyze, transforms=transforms, levels=levels, colour=colour)
    tasks = plan_reading(shared.inputs(encoding=True))
    if plot is None:
        return shared.run(work, tasks, reporter)
    with iwt.open_plot(plot, overwrite=force) as figure:
        failures = shared.run(work, _sparing(tasks, plot), reporter)
        if not reporter.succeeded:
            raise iwt.UnsupportedError("no image was analyzed, so there is no plot")
        iwt.draw_analysis(figure, reporter.mean())
    return failures


def _sparing(tasks: Iterable[Task], plot: str) -> Iterator[Task]:
    for task in tasks:
        source = task.source if task.source != STANDARD else "/dev/stdin"
        if isinstance(task, Job) and is_same(source, plot):
            raise click.UsageError(f"the plot, {plot}, is also an input")
        yield task
