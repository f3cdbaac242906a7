"""The command that compares transforms."""

from collections.abc import Iterable, Iterator
from typing import Any

import click

import iwt
from iwt.batch.tasks import Job, Task
from iwt.batch.work import Work
from iwt.plans.files import to_one_target
from iwt.storage.stores import is_same
from iwt.storage.streams import STANDARD
from iwt_cli.commands.completion import complete_path, complete_wavelet
from iwt_cli.commands.options import reading, running
from iwt_cli.commands.settings import Settings
from iwt_cli.commands.transform_options import transforming
from iwt_cli.reporting.analysis_tables import FORMATS, AnalysisReporter
from iwt_cli.reporting.rate_tables import RateReporter


def _numbers(_: click.Context, __: click.Parameter, value: str | None) -> tuple[float, ...]:
    try:
        return () if value is None else tuple(map(float, value.split(",")))
    except ValueError:
        raise click.BadParameter("give numbers with commas between them") from None


@click.command()
@reading
@running
@click.option(
    "--wavelet",
    "wavelets",
    multiple=True,
    shell_complete=complete_wavelet,
    metavar="NAME[:VARIANT|:EXPANSION]",
    help="A wavelet to compare; repeat it for each. The default is the eight that Calderbank et "
    "al. compared.",
)
@transforming
@click.option(
    "--levels",
    type=click.IntRange(0, iwt.MAX_LEVELS),
    metavar="N",
    help="How many times to apply each wavelet. The default is 5, or 6 with --rates.",
)
@click.option(
    "--rates",
    is_flag=True,
    help="Measure picture quality (PSNR) at several file sizes instead, with the SPIHT coder. By "
    "default, it compares 9-7 and the spline wavelets.",
)
@click.option(
    "--ratios",
    callback=_numbers,
    metavar="R,...",
    help="The compression ratios at which --rates measures. The default is 10,20,30,40,50.",
)
@click.option(
    "--bpp",
    callback=_numbers,
    metavar="R,...",
    help="The bits per pixel at which --rates measures, in place of --ratios.",
)
@click.option(
    "--format", type=click.Choice(FORMATS), help="How to print the results. The default is a table."
)
@click.option("--csv", "as_csv", is_flag=True, help="The same as --format csv.")
@click.option(
    "--plot",
    metavar="FILE",
    shell_complete=complete_path,
    help="Also draw the results in this PNG, SVG or PDF file.",
)
@click.option("-f", "--force", is_flag=True, help="Overwrite a plot that exists.")
def analyze(
    wavelets: tuple[str, ...],
    variant: str | None,
    expansion: str | None,
    colour: str | None,
    levels: int | None,
    rates: bool,
    ratios: tuple[float, ...],
    bpp: tuple[float, ...],
    format: str | None,
    as_csv: bool,
    as_json: bool,
    plot: str | None,
    force: bool,
    **values: Any,
) -> int:
    """Compare how well wavelet transforms compress your images.

    For each transform, it prints the entropy and the real coded size, in bits for each sample.
    Lower is better. No archive is written.
    """
    asked = {name for name in (format, "csv" * as_csv, "json" * as_json) if name}
    if len(asked) > 1:
        raise click.UsageError(f"choose either {' or '.join(sorted(asked))}")
    format = next(iter(asked), "table")
    settings = Settings(as_json="json" in asked, **values)
    options: dict[str, Any] = {"colour": colour} | ({} if levels is None else {"levels": levels})
    reporter: AnalysisReporter | RateReporter
    if rates or ratios or bpp:
        if expansion or variant not in (None, "lifting"):
            raise click.UsageError("--rates needs the variant lifting")
        ratios, bpp = iwt.check_rates(ratios, bpp)
        names = iwt.embedded_names(wavelets)
        reporter = RateReporter(verb="analyzed", format=format)
        work = Work("analyze_rates", options).having(wavelets=names, ratios=ratios, bpp=bpp)
    else:
        names = iwt.transform_names(wavelets, variant=variant, expansion=expansion)
        reporter = AnalysisReporter(verb="analyzed", format=format)
        work = Work("analyze", options).having(transforms=names)
    tasks = to_one_target(settings.inputs(encoding=True))
    if plot is None:
        return settings.run(work, tasks, reporter)
    with iwt.open_plot(plot, overwrite=force) as figure:
        failures = settings.run(work, _sparing(tasks, plot), reporter)
        if not reporter.succeeded:
            raise iwt.UnsupportedError("no image was analyzed, so there is no plot")
        if isinstance(reporter, RateReporter):
            iwt.draw_rates(figure, reporter.mean())
        else:
            iwt.draw_analysis(figure, reporter.mean())
    return failures


def _sparing(tasks: Iterable[Task], plot: str) -> Iterator[Task]:
    for task in tasks:
        if isinstance(task, Job) and is_same(
            "/dev/stdin" if task.source == STANDARD else task.source, plot
        ):
            raise click.UsageError(f"the plot, {plot}, is also an input")
        yield task
